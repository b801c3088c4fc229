"""Other labs' tools, in files built from their layouts or written by their own libraries."""

import json
import struct

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import eye

from hal import InputError
from hal.files import ReadOptions, read, read_trials, summarise

EMG = np.random.default_rng(0).normal(0, 100, (400, 4)).round(1)


def lines(rows, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def text(tmp_path):
    def read_text(content):
        (tmp_path / "t.txt").write_text(content, encoding="cp1252")
        return read(tmp_path / "t.txt")

    return read_text


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("decimal", ".,")
def test_labchart_in_two_blocks_with_another_range(text, timed, decimal):
    def block(emg, span, comment):
        rows = [[row / 2048] * timed + [*values, 5.5] + [comment] * (row == 50) for row, values in enumerate(emg)]
        settings = f"ChannelTitle=\tFCR\tECR\tGrip\nRange=\t{span}\t{span}\t10.0 V\nUnitName=\t*\t*\tN\n"
        return f"Interval=\t0.000488281 s\nTimeFormat=\tStartOfBlock\n{settings}{lines(rows)}\n".replace(".", decimal)

    recording = text(block(EMG[:200, :2], "500.0 µV", "#* rest") + block(EMG[200:, :2] / 1000, "2.0 mV", "#1 fist "))
    assert (recording.info.rate_hz, recording.info.names) == (2048, ("FCR", "ECR"))
    np.testing.assert_allclose(recording.emg, EMG[:, :2] / 1000)
    np.testing.assert_array_equal(recording.cues["grip"], np.repeat([np.nan, 0, 1], [50, 200, 150]))


def test_openbci_before_it_had_a_header(text):
    preamble = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 200.0 Hz\n%Other Columns = EEG data, then Accel, in G, too\n"
    rows = [[row % 200, *values, 0.0, 0.0, 0.0, "18:51:16.059", 1557936053329] for row, values in enumerate(EMG)]
    recording = text(preamble + lines(rows, ", "))
    assert recording.info.rate_hz == 200
    np.testing.assert_allclose(recording.emg, EMG / 1000)


def test_opensignals_with_two_devices_and_other_sensors(text):
    def device(position, sensors):
        names = ["CH1", "CH2"]
        return {"position": position, "sensor": sensors, "label": names, "column": ["nSeq", "DI", *names]}

    devices = {"b": device(1, ["EMG", "RAW"]), "a": device(0, ["ECG", "EMG"])}
    header = json.dumps({key: value | {"sampling rate": 700} for key, value in devices.items()})
    rows = [[row, 0, *values[:2], row, 0, *values[2:], ""] for row, values in enumerate(EMG)]
    recording = text(f"# OpenSignals Text File Format. Version 1\n# {header}\n# EndOfHeader\n{lines(rows)}")
    assert recording.info.rate_hz == 700 and np.array_equal(recording.emg, EMG[:, 1:3])
    assert "its sensor is ECG" in recording.notes[0]


@pytest.mark.parametrize("names", ["min\tCH1\tCH2\t\n\t400\t400\t\n", ""])
def test_acqknowledge(text, names):
    preamble = "a.acq\n0.5 msec/sample\n2 channels\nEMG (5 - 250 Hz w/notch)\nmV\nClench Force\nkg\n"
    recording = text(
        preamble + names + lines([row / 120_000, *values[:2] / 1000, ""] for row, values in enumerate(EMG))
    )
    assert recording.info.rate_hz == 2000
    np.testing.assert_allclose(recording.emg, EMG[:, :1] / 1000)


def test_a_long_wfdb_record_with_annotations_and_another_sensor(tmp_path, monkeypatch):
    import wfdb

    monkeypatch.setattr("hal.files.untrusted.limits.BLOCK_VALUES", 99)
    layout = {"units": ["uV", "mV", "N"], "sig_name": ["FCR", "ECR", "grip"], "fmt": ["16"] * 3}
    wfdb.wrsamp("r", 1000, p_signal=EMG[:, :3] / [1, 1000, 1], write_dir=tmp_path, **layout)
    wfdb.wrann("r", "atr", np.array([100, 300]), ['"', '"'], aux_note=["(fist", "(rest"], write_dir=str(tmp_path))
    (recording,) = read_trials([tmp_path])
    np.testing.assert_allclose(recording.emg, EMG[:, :2] / 1000, atol=2e-5)
    np.testing.assert_array_equal(recording.cues["grip"], np.repeat([np.nan, 1, 0], [100, 200, 100]))
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:1000])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "r.hea")
    (tmp_path / "r.dat").unlink()
    with pytest.raises(InputError, match=r"r\.dat, which is not beside it"):
        read(tmp_path / "r.hea")


def test_xdf_with_markers_another_stream_and_a_cut_off_end(tmp_path, xdf):
    (tmp_path / "a.xdf").write_bytes(xdf(EMG[:, :2]) + b"\x04" + struct.pack("<I", 999) + b"\x03\x00")
    recording = read(tmp_path / "a.xdf")
    assert (recording.info.rate_hz, recording.info.names) == (1000, ("FCR", "ECR"))
    np.testing.assert_allclose(recording.emg, EMG[:, :2] / 1000, rtol=1e-6)
    assert np.array_equal(recording.cues["grip"], np.repeat([0, 1], [101, 299]))
    assert "cut off" in recording.notes[0]
    (tmp_path / "a.xdf").write_bytes(xdf(EMG[:, :2], prologue='<!DOCTYPE a [<!ENTITY b "c">]>'))
    with pytest.raises(InputError, match="DOCTYPE"):
        read(tmp_path / "a.xdf")


def test_bids_sidecars(tmp_path):
    edfio = pytest.importorskip("edfio")
    folder = tmp_path / "sub-01" / "emg"
    folder.mkdir(parents=True)
    edfio.Edf([edfio.EdfSignal(EMG[:, n], 200, label=f"E{n}") for n in range(4)]).write(
        folder / "sub-01_task-a_run-1_emg.edf"
    )
    channels = [["name", "type", "units", "status", "target_muscle"], ["E0", "EMG", "uV", "good", "FCR"]]
    channels += [["E1", "EMG", "mV", "n/a", "ECR"], ["E2", "REF", "uV", "good", "n/a"], ["E3", "EMG", "uV", "bad"]]
    (folder.parent / "sub-01_channels.tsv").write_text(lines(channels))
    (folder / "sub-01_task-a_run-1_events.tsv").write_text("onset\tduration\ttrial_type\n0.5\t1\twrist_extension\n")
    (folder / "sub-01_task-b_events.tsv").write_text("onset\tduration\ttrial_type\n0\t2\tfist\n")
    (tmp_path / "task-a_emg.json").write_text('{"SamplingFrequency": 200.01}')
    (recording,) = read_trials([tmp_path])
    assert (recording.info.rate_hz, recording.info.names) == (200.01, ("E0", "E1"))
    np.testing.assert_allclose(recording.emg * [1000, 1], EMG[:, :2], atol=0.01)
    assert np.array_equal(recording.cues["flexion"], np.repeat([0, -1, 0], [101, 200, 99]))
    assert "--channels 'FCR=E0,ECR=E1'" in recording.notes[0] and "E3 (marked bad" in recording.notes[1]


def test_edf_annotations_from_edfio(tmp_path):
    edfio = pytest.importorskip("edfio")
    marks = [edfio.EdfAnnotation(0.25, 0.5, "Pinch"), edfio.EdfAnnotation(1.5, None, "öffnen")]
    edfio.Edf([edfio.EdfSignal(EMG[:, 0], 200, label="FCR")], annotations=marks).write(tmp_path / "a.edf")
    recording = read(tmp_path / "a.edf", ReadOptions(classes="pinch=0.5*grip,Öffnen=-grip"))
    assert np.array_equal(recording.cues["grip"], np.repeat([0, 0.5, 0, -1], [50, 100, 150, 100]))


def test_c3d_events_from_ezc3d(tmp_path):
    file = pytest.importorskip("ezc3d").c3d()
    for group, rate_hz, name in (("POINT", 100, "STR"), ("ANALOG", 1000, "FCR")):
        file["parameters"][group]["RATE"]["value"] = [rate_hz]
        file["parameters"][group]["LABELS"]["value"] = [name]
    file["data"]["points"], file["data"]["analogs"] = np.ones((4, 1, 40)), EMG.T[None, :1] / 1e6
    file.add_event([0, 0.25], label="Supination")
    file.write(str(tmp_path / "a.c3d"))
    assert np.array_equal(read(tmp_path / "a.c3d").cues["pronation"], np.repeat([0, -1], [250, 150]))


def test_biopatrec_with_one_movement_and_a_field_that_cannot_be_read(tmp_path):
    session = {"sF": 200, "cT": 0.75, "rT": 0.25, "mov": np.array(["Open Hand + Pronation"], object), "tdata": EMG}
    savemat(tmp_path / "a.mat", {"recSession": {"odd": eye(3).tocsc(), **session}}, do_compression=True)
    recording = read(tmp_path / "a.mat")
    assert np.array_equal(recording.emg, EMG) and "passed over" in recording.notes[0]
    assert np.array_equal(recording.cues["pronation"], np.repeat([1, 0, 1, 0], [150, 50] * 2))
    assert np.array_equal(recording.cues["grip"], -recording.cues["pronation"])


def test_arrays_that_are_not_understood_are_named(tmp_path):
    savemat(tmp_path / "a.mat", {"trials": EMG.reshape(100, 4, 4), "date": np.arange(6.0), "fs": 200})
    with pytest.raises(InputError, match=r"trials has shape \(100, 4, 4\)"):
        read(tmp_path / "a.mat")
    cells = np.empty(2, object)
    cells[:] = [EMG, EMG[:100]]
    savemat(tmp_path / "a.mat", {"trials": cells, "fs": 200})
    with pytest.raises(InputError, match=r"passed over.*trials"):
        summarise(tmp_path / "a.mat")
