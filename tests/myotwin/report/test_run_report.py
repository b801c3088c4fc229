from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoders.saved import DecoderFile, Fit
from hal import Command, EmgBlock, EmgInfo, Frame, Goal, InputError, ProsthesisState, Scheme
from hal.files import open_run
from hal.motion import from_workspace
from hal.rig import info_of
from myotwin.report import traces, write_report
from scenarios import Result
from scenarios.recorder import Recorder

HOSTILE = "<script>$x^{$</script>"


def record(path, frames, names=("FCR", "ECR"), fit=None, fault=None, label="reach", emg=None):
    """A real run file of a made-up run: in each second, the cursor goes in a straight line to a target."""
    info = EmgInfo(200, names)
    text = DecoderFile(decoder="nms", emg=info, fit=fit, parameters={}).to_json() if fit else ""
    decoder = SimpleNamespace(to_json=lambda: text, signals=lambda: {"moment_flexion": 1.5})
    rig = SimpleNamespace(emg=SimpleNamespace(info=info), prosthesis=SimpleNamespace(dofs=("flexion", "pronation")))
    settings = {"scenario": label, "decoder": label, "rig": label, "simulated": {"emg": False, "prosthesis": True}}
    settings["subject"] = "tr1"
    emg = np.random.default_rng(0).normal(size=(2 * frames, len(names))) if emg is None else emg
    recorder = Recorder(path)
    stage = SimpleNamespace(rig=rig, twin=None, decoder=decoder, scheme=Scheme(), settings=settings)
    stage.prosthesis_info = info_of(rig.prosthesis)
    recorder.begin(stage)
    for n in range(frames):
        share = n % 100 / 99
        state = ProsthesisState(from_workspace("flexion", 0.5 * share), from_workspace("pronation", -0.25 * share))
        goal = Goal(label, state, {"flexion": 0.5, "pronation": -0.25}, trial=n // 100)
        recorder.see(Frame(EmgBlock(emg[2 * n : 2 * n + 2]), state, Command(), Command(share), goal))
    trials = [{"trial": n, "success": n != 1, label: label} for n in range(frames // 100)]
    recorder.end(Result(settings, {"success_rate": 0.875, label: None}, trials, frames / 100, fault))
    return path


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href", "xlink:href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_users_text_stays_text_and_the_page_needs_nothing_else(tmp_path):
    maps = {HOSTILE: {"G1r2c3": 1.0, "G2r8c8": 0.5}, "empty": {}}
    fit = Fit(r2={HOSTILE: 0.5}, suspect_channels={HOSTILE: HOSTILE}, notes=[HOSTILE], details={"cluster_maps": maps})
    record(tmp_path / "run.h5", 200, (HOSTILE, "=1+1", "肌\x1b"), fit, fault=HOSTILE, label=HOSTILE)
    page = Page(write_report(tmp_path))
    assert "script" not in page.tags
    assert {HOSTILE, "=1+1", "87.5 ", "Cluster maps", "grid 2", "The run ended early"} <= set(page.texts)
    assert "the EMG of the rig file drove the twin's prosthesis" in page.text
    assert page.links
    assert all(link.startswith(("data:", "#")) for link in page.links)


def test_paths_are_the_recorded_cursor_in_workspace_units(tmp_path):
    with open_run(record(tmp_path / "run.h5", 300)) as run:
        paths = list(traces.cursor_paths(run))
    assert [(path.trial, path.target) for path in paths] == [
        (n, {"flexion": 0.5, "pronation": -0.25}) for n in range(3)
    ]
    np.testing.assert_allclose(paths[2].cursor["flexion"], np.linspace(0, 0.5, 100), atol=1e-12)


def test_a_long_run_is_thinned_without_losing_a_spike(tmp_path):
    emg = np.zeros((40_000, 20))
    emg[30_001, 19] = 9.0
    with open_run(record(tmp_path / "run.h5", 20_000, [f"e{n}" for n in range(20)], emg=emg)) as run:
        thinned = traces.traces(run, 0, run.frames)
        assert len(list(traces.cursor_paths(run))) == traces.MAX_PATHS
    band = thinned.emg["e19"]
    assert (len(thinned.emg), len(band.time), band.high.max()) == (traces.MAX_CHANNELS, traces.BINS, 9.0)
    assert band.time[band.high.argmax()] == pytest.approx(150, abs=200 / traces.BINS)


@given(rows=st.integers(1, 3000), start=st.integers(0, 50), width=st.integers(1, 2**16))
def test_extremes_do_not_depend_on_how_the_table_is_read(rows, start, width):
    table = np.random.default_rng(rows).normal(size=(start + rows, 2))
    low, high = traces.extremes(table.__getitem__, start, start + rows, width)
    bin_of = np.arange(rows) * len(low) // rows
    for number in (0, len(low) // 2, len(low) - 1):
        assert (low[number] == table[start:][bin_of == number].min(axis=0)).all()
        assert (high[number] == table[start:][bin_of == number].max(axis=0)).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("frames", [0, 1])
def test_a_run_with_next_to_nothing_in_it_has_a_report(tmp_path, frames):
    record(tmp_path / "run.h5", frames, fault="No EMG came.", emg=np.array([[np.nan, 0], [np.inf, 0]]))
    assert "No EMG came." in Page(write_report(tmp_path)).text


def test_a_persons_run_is_not_ascribed_to_the_twins_subject(tmp_path):
    assert "tr1" not in Page(write_report(record(tmp_path / "run.h5", 0))).text


def test_a_report_replaces_only_a_report(tmp_path):
    source = record(tmp_path / "run.h5", 0)
    page = write_report(tmp_path).read_bytes()
    assert write_report(source).read_bytes() == page
    (tmp_path / "report.html").write_text("my notes")
    with pytest.raises(InputError, match="--overwrite"):
        write_report(tmp_path)
    with pytest.raises(InputError, match="one of the inputs"):
        write_report(source, source, overwrite=True)
    assert (tmp_path / "report.html").read_text() == "my notes"


@pytest.mark.parametrize(("source", "message"), [(".", "holds no"), ("absent", "not exist"), ("mine.py", "not a run")])
def test_what_is_no_result_is_refused(command, source, message):
    ended = command(f"report {source}")
    assert (ended.code, message in ended.err) == (2, True)
