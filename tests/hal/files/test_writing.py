import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.io import loadmat

from hal import DOFS, EmgInfo, InputError, Recording
from hal.files import convert, read, replacing, summarise, table_writer, write
from hal.files.naming import labels

ENDINGS = ["csv", "csv.gz", "tsv", "sto", "mat", "npz", "edf", "bdf"]
AWKWARD = [
    "=1+1",
    "'=1",
    "<script>",
    "a,b",
    'say "x"',
    '"q',
    "7",
    "µ;1",
    "x (uV)",
    "y_mV",
    "-3",
    "# a",
    "nan",
    "s",
    "mV",
    "force",
    "trial",
]
NAMES = (st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6).map(labels.tidy)).filter(
    lambda name: name and labels.kind_of(name) == "emg"
)


@st.composite
def recordings(draw):
    names = draw(st.lists(NAMES, min_size=1, max_size=4, unique=True))
    units = [draw(st.sampled_from(["mV", ""])) for _ in names]
    rate_hz, count = draw(st.sampled_from([100, 460, 17 / 0.0135, 2048, 10240])), draw(st.integers(2, 300))
    time = draw(st.sampled_from([0, -0.2, 7.5])) + np.arange(count) / rate_hz
    emg = draw(arrays(float, (count, len(names)), elements=st.floats(-1e6, 1e6) | st.just(np.nan)))
    series = arrays(float, count, elements=st.floats(-1, 1))
    targets = [draw(st.dictionaries(st.sampled_from(DOFS), series, max_size=2)) for _ in range(3)]
    return Recording(EmgInfo(rate_hz, names, units), time, emg, *targets)


@pytest.mark.parametrize("ending", ENDINGS)
@settings(max_examples=25)
@given(recording=recordings())
def test_what_is_written_reads_back(tmp_path, ending, recording):
    write(recording, tmp_path / f"a.{ending}", overwrite=True)
    back = read(tmp_path / f"a.{ending}")
    assert (back.info.names, back.info.units) == (recording.info.names, recording.info.units)
    assert back.info.rate_hz == pytest.approx(recording.info.rate_hz, rel=1e-8)
    np.testing.assert_allclose(back.time, recording.time, atol=1e-13)
    pairs = [(*pair, 0) for pair in zip(back.emg.T, recording.emg.T, strict=True)]
    for kind in ("cues", "angles", "moments"):
        assert list(getattr(back, kind)) == list(getattr(recording, kind))
        pairs += [(getattr(back, kind)[d], v, 3e-16 * (kind == "angles")) for d, v in getattr(recording, kind).items()]
    half_step = {"edf": 0.56 / 2**15, "bdf": 0.56 / 2**23}.get(ending, 0)
    for got, wanted, rounding in pairs:
        np.testing.assert_allclose(
            got, wanted, rtol=0, atol=rounding + half_step * np.fmax.reduce([1e-30, *abs(wanted)])
        )


@pytest.mark.parametrize("kind", ["edf", "bdf"])
def test_edfio_reads_our_files(tmp_path, recording, kind):
    write(recording, tmp_path / f"a.{kind}")
    signals = getattr(pytest.importorskip("edfio"), f"read_{kind}")(tmp_path / f"a.{kind}").signals
    assert [(s.label, s.physical_dimension, s.sampling_frequency) for s in signals[::4]] == [
        ("FCR", "mV", 2000),
        ("angle_flexion", "deg", 2000),
    ]
    np.testing.assert_allclose(signals[1].data[:200], recording.emg[:, 1], atol=2e-5)


def test_edf_fills_a_gap_rather_than_closing_it(tmp_path, recording):
    write(replace(recording, time=recording.time + 0.01 * (recording.time >= 0.05)), tmp_path / "a.edf")
    back = read(tmp_path / "a.edf")
    assert np.flatnonzero(np.isnan(back.emg[:, 0])).tolist() == list(range(100, 120))
    np.testing.assert_allclose(back.emg[120:], recording.emg[100:], atol=2e-5)


def test_opensim_reads_our_storage(tmp_path, recording):
    opensim = pytest.importorskip("opensim")
    write(recording, tmp_path / "a.sto")
    table = opensim.TimeSeriesTable(str(tmp_path / "a.sto"))
    assert table.getColumnLabels()[:3] == recording.info.names
    np.testing.assert_allclose(table.getMatrix().to_numpy()[:, :3], recording.emg)


def test_a_matlab_user_finds_named_variables_in_degrees(tmp_path, recording):
    write(recording, tmp_path / "a.mat")
    found = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert (found["rate_hz"], list(found["emg_names"])) == (2000, ["FCR", "ECR", "ring 3"])
    np.testing.assert_allclose(found["angle_flexion"], np.degrees(recording.angles["flexion"]))


@pytest.mark.parametrize(("ending", "separator"), [("csv", ","), ("sto", "\t")])
def test_no_exported_cell_is_a_formula(tmp_path, recording, ending, separator):
    write(replace(recording, info=EmgInfo(2000, ("=1+1", "@x", "a,=2"))), tmp_path / f"a.{ending}")
    with (tmp_path / f"a.{ending}").open(encoding="utf-8") as file:
        header = next(row for row in csv.reader(file, delimiter=separator) if row[0] == "time")
    assert [cell.removesuffix(" (mV)") for cell in header[1:4]] == ["'=1+1", "'@x", "a,=2"]


@pytest.mark.parametrize("ending", ENDINGS)
def test_other_columns_are_kept_on_request_and_stay_apart_from_emg(tmp_path, archive, otb_plus, ending):
    source, target = archive(tmp_path / "trial", otb_plus()), tmp_path / f"a.{ending}"
    assert "--all" in convert(source, target)[0]
    assert convert(source, target, everything=True, overwrite=True) == []
    summary = summarise(target)
    assert (len(summary["emg"]), [other["name"] for other in summary["other"]]) == (3, ["AUX Force", "RampChannel"])


def test_a_newer_export_is_refused(tmp_path):
    np.savez(tmp_path / "a.npz", myotwin=2, emg=np.ones((9, 2)))
    with pytest.raises(InputError, match="Update myotwin"):
        read(tmp_path / "a.npz")


def test_nothing_is_overwritten_or_half_written(tmp_path, recording):
    path = tmp_path / "a.csv"
    write(recording, path)
    before = path.read_bytes()
    with pytest.raises(InputError, match="--overwrite"):
        write(recording, path)
    with pytest.raises(InputError, match="one of the inputs"):
        convert(path, path, overwrite=True)
    (alias := tmp_path / "b.csv").hardlink_to(path)  # as another letter case is, on macOS
    with pytest.raises(InputError, match="one of the inputs"):
        convert(path, alias, overwrite=True)
    alias.unlink()
    with pytest.raises(KeyboardInterrupt), table_writer(path, ["time"], overwrite=True) as table:
        table.write(np.ones((3, 1)))
        raise KeyboardInterrupt
    with pytest.raises(InputError, match="folder"), replacing(tmp_path):
        pass
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
