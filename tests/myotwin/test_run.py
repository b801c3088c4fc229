import pytest

from hal.files import open_run
from myotwin.runs import precompiling


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_json_is_alone_on_standard_output_and_nothing_is_written(command, lab):
    before = set(files(lab))
    ended = command("run quick.py --decoder mine.py:make --json")
    assert ended.code == 0
    assert ended.json["metrics"]["success_rate"] == 1
    assert [trial["success"] for trial in ended.json["trials"]] == [True, True]
    assert "a decoder may print" in ended.err
    assert {path.name for path in lab.iterdir()} == before | {"made.log"}


def test_a_recorded_run_is_kept_and_its_decoder_repeats_it(command, lab):
    flags = "--subject il2 --seed 3 --set cable=0.2 --duration 4 --rate 1000 --electrodes ring --json"
    first = command(f"run quick.py --decoder ridge {flags} --out a")
    saved = files(lab / "a")
    assert set(saved) == {"run.h5", "calibration.h5", "decoder.json", "report.html"}
    assert b'<img src="data:image/png' in saved["report.html"]
    with open_run(lab / "a/run.h5") as run:
        assert (run.info.rate_hz, run.info.names[0], run.settings["conditions"]) == (1000, "emg1", {"cable": 0.2})

    refused = command(f"run quick.py --decoder ridge {flags} --out a")
    assert (refused.code, "--overwrite" in refused.err, "Recording" in refused.err) == (2, True, False)
    assert files(lab / "a") == saved

    again = command(f"run quick.py --decoder a/decoder.json {flags}")
    timeless = {"realtime_factor": None, "step_ms": None}
    assert again.json["metrics"] | timeless == first.json["metrics"] | timeless


@pytest.mark.parametrize(
    ("decoder", "code", "cause"), [("raises", 3, "ZeroDivision"), ("interrupted", 130, "Keyboard")]
)
def test_a_run_that_ends_early_keeps_its_results(command, lab, decoder, code, cause):
    ended = command(f"run quick.py --decoder mine.py:{decoder} --set dead=BIC --out a --json")
    assert ended.code == code
    assert cause in ended.json["fault"]
    assert [trial["success"] for trial in ended.json["trials"]] == [True]
    assert cause in (lab / "a/report.html").read_text(encoding="utf-8")


def test_tables_name_the_metrics_and_say_that_they_are_simulated(command):
    lines = command("run quick.py --decoder mine.py:make").out.splitlines()
    assert ["Success", "rate", "100", "%", "success_rate"] in [line.split() for line in lines]
    assert lines[-1].startswith("Simulated")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("raech", "Did you mean 'reach'"),
        ("reach --decoder nsm", "Known: nms"),
        ("reach --decoder mine.py:absent", "no function 'absent'"),
        ("reach --set cable", "KEY=VALUE"),
        ("reach --set cable=2", "cable"),
        ("reach --set load_kg=1,5", "a point for decimals"),
        ("reach --set cable=0 --set cable=1", "several values"),
        ("reach --set dead=XYZ", "Known: BIC"),
        ("reach --duration nan", "duration"),
        ("reach --option gane=2", "option"),
        ("reach --unit mV", "--train"),
        ("reach --practice -1", "practice"),
        ("mirror --set movements=jumps", "waves"),
        ("reach --seed -1", "seed"),
        ("reach --rig absent.toml", "absent.toml"),
        ("reach --out mine.py", "is a file"),
        ("reach --out mine.py/below", "Cannot write"),
    ],
)
def test_bad_input_is_refused_before_any_work(command, lab, flags, message):
    ended = command(f"run {flags}" + " --out a" * ("--out" not in flags))
    assert (ended.code, ended.out) == (2, "")
    assert message in ended.err
    assert "Recording" not in ended.err
    assert not (lab / "a").exists()


def test_the_demo_reaches_its_targets_and_writes_a_report(command, lab, lost_keys):
    ended = command("demo --json")
    assert lost_keys("demo", ended.json) == []
    assert ended.json["metrics"]["success_rate"] >= 0.9
    page = (lab / "out/demo/report.html").read_text(encoding="utf-8")
    for part in ("The twin", "Cursor paths", "EMG (", "moment (Nm)", "command sent", "Calibration fit", "Simulated"):
        assert part in page


def test_a_second_demo_takes_a_new_folder(command, lab, monkeypatch):
    monkeypatch.setattr(
        "myotwin.commands.shared.printing.run_and_print", lambda *_, out, overwrite: out.mkdir(parents=True)
    )
    assert [command("demo").code for _ in range(3)] == [0, 0, 0]
    assert sorted(path.name for path in (lab / "out").iterdir()) == ["demo", "demo-2", "demo-3"]


def test_the_demos_helper_does_its_work():
    assert precompiling.start_helper().wait() == 0
