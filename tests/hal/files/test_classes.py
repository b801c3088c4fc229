"""Classes from a column, a path or annotations, as cues; and folders of labelled files."""

import numpy as np
import pytest
from scipy.io import savemat

from hal import InputError
from hal.files import ReadOptions, check_labelled, convert, list_recordings, read, read_chunks, read_trials, summarise
from hal.files.naming.cues import parse_class_map, usual_cue

CLASSES = np.repeat([0, 1, 0, 2, 0, 9], 100)
EMG = np.random.default_rng(0).integers(-100, 100, (600, 3))
MAP = "0=rest,1=flexion,2=-0.5*flexion,9=flexion+grip"
FLEXION = np.repeat([0, 1, 0, -0.5, 0, 1], 100)


def save(path, *columns, header=None):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *rows] if header else rows) + "\n")
    return path


def test_a_map_gives_directions_efforts_and_combinations():
    assert parse_class_map(" 00 = rest, 1.0=0.5*flexion - .25 * grip,Big Toe=extension,Open_Hand,") == {
        "0": {},
        "1": {"flexion": 0.5, "grip": -0.25},
        "big toe": {"flexion": -1},
        "open hand": {"grip": -1},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1=flexoin", "Unknown motion 'flexoin'"),
        ("1=50*flexion", "effort .* is 50"),
        ("1=flexion-flexion", "twice"),
        ("1=flexion,1=grip", "two different cues"),
        ("1=", "Cannot read"),
        ("7", "Cannot read"),
        (",", "empty"),
    ],
)
def test_a_bad_map_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        ReadOptions(classes=text)


@pytest.mark.parametrize(
    ("name", "cue"),
    [
        ("Wrist_Flexion", {"flexion": 1}),
        ("Extend Hand", {"flexion": -1}),
        ("HandOpen", {"grip": -1}),
        ("No_Motion", {}),
        ("Close Hand + Supination", {"grip": 1, "pronation": -1}),
        ("radial deviation", {"deviation": -1}),
        ("Flex Elbow", {"elbow": 1}),
        ("Index Flexion", None),
        ("Thumb Up", None),
        ("Chuck_Grip", {"grip": 1, "tripod": 1}),
        ("key pinch", {"grip": 1, "lateral": 1}),
        ("Pinch Grip", {"grip": 1, "pinch": 1}),
        ("Fine Grip + Pronation", {"grip": 1, "pinch": 1, "pronation": 1}),
        ("power + pinch", None),
        ("palmar flexion", None),
        ("3", None),
    ],
)
def test_usual_names(name, cue):
    assert usual_cue(name) == cue


@pytest.mark.parametrize("column", [None, 3, "3", "emg4"])
def test_a_column_without_a_header(tmp_path, column):
    path = save(tmp_path / "a.txt", *EMG.T, CLASSES)
    recording = read(path, ReadOptions(rate_hz=200, class_column=column, classes=MAP))
    assert np.array_equal(recording.emg, EMG) and recording.classes == ("0", "1", "2", "9")
    assert np.array_equal(recording.cues["flexion"], FLEXION)
    assert np.array_equal(recording.cues["grip"], CLASSES == 9)
    assert recording.notes == ()


def test_classes_that_the_map_leaves_out_are_skipped(tmp_path):
    path = save(tmp_path / "a.txt", *EMG.T, CLASSES)
    recording = read(path, ReadOptions(rate_hz=200, classes={0: "rest", 1: "flexion"}))
    assert np.array_equal(np.isnan(recording.cues["flexion"]), CLASSES > 1)
    assert "skipped" in recording.notes[0] and "classes 2, 9" in recording.notes[0]


def test_words_need_no_map_also_where_time_starts_again(tmp_path):
    words = np.repeat(["No_Motion", "Wrist_Flexion", "Thumb_Up", "Open Hand"], 150)
    time = np.tile(np.arange(300) / 200, 2)
    recording = read(save(tmp_path / "a.csv", time, *EMG.T, words, header="time,a,b,c,Gesture"))
    np.testing.assert_array_equal(recording.cues["flexion"], np.repeat([0, 1, np.nan, 0], 150))
    np.testing.assert_array_equal(recording.cues["grip"], np.repeat([0, 0, np.nan, -1], 150))


@pytest.mark.parametrize(("blank", "marks"), [("", ("flex", "rest")), ("0", ("1", "2"))])
def test_a_marker_holds_until_the_next(tmp_path, blank, marks):
    markers = [{200: marks[0], 450: marks[1]}.get(row, blank) for row in range(600)]
    path = save(tmp_path / "a.csv", *EMG.T, markers, header="a,b,c,Marker")
    recording = read(path, ReadOptions(rate_hz=200, classes="flex,1=flexion,2=rest"))
    np.testing.assert_array_equal(recording.cues["flexion"], np.repeat([np.nan, 1, 0], [200, 250, 150]))


def test_classes_in_a_slower_file_are_joined_on_time(tmp_path):
    emg = save(tmp_path / "a.csv", np.arange(600) / 200, *EMG.T, header="time,a,b,c")
    slow = save(tmp_path / "b.csv", np.arange(60) / 20, CLASSES[::10], header="time,class")
    assert np.array_equal(read(emg, ReadOptions(join=slow, classes=MAP)).cues["flexion"], FLEXION)


def test_a_class_that_starts_after_the_first_block_is_found(tmp_path):
    emg = np.random.default_rng(0).integers(-100, 100, (120_000, 3))
    path = save(tmp_path / "a.txt", *emg.T, (np.arange(120_000) >= 110_000).astype(int))
    chunks = list(read_chunks(path, ReadOptions(rate_hz=1000, classes="0=rest,1=grip")))
    assert len(chunks) > 1 and len(chunks[0].info.names) == 3
    assert np.concatenate([chunk.cues["grip"] for chunk in chunks]).nonzero()[0][0] == 110_000


def test_a_variable_of_words(tmp_path):
    savemat(tmp_path / "a.mat", {"emg": EMG, "fs": 200, "label": np.repeat(["rest", "fist"], 300).astype(object)})
    assert np.array_equal(read(tmp_path / "a.mat").cues["grip"], np.repeat([0, 1], 300))


@pytest.fixture
def folder(tmp_path):
    for name in ("rest/2.csv", "rest/10.csv", "Wrist_Extension/1.csv", "Hand_Close/1.csv"):
        save(tmp_path / "p" / name, *EMG.T)
    for name in ("README.txt", "LICENSE", ".DS_Store", "rest/._2.csv", "meta.json", ".git/config"):
        save(tmp_path / "p" / name, ["no recording"])
    return tmp_path / "p"


def test_a_folder_stands_for_its_recordings(folder):
    names = [path.relative_to(folder).as_posix() for path in list_recordings([folder])]
    assert names == ["Hand_Close/1.csv", "rest/2.csv", "rest/10.csv", "Wrist_Extension/1.csv"]
    options = ReadOptions(rate_hz=200, class_pattern=r"(\w+)/\d+\.csv")
    cues = [{dof: cue[0] for dof, cue in trial.cues.items()} for trial in read_trials([folder], options)]
    assert [(cue["flexion"], cue["grip"]) for cue in cues] == [(0, 1), (0, 0), (0, 0), (-1, 0)]
    assert [entry["repetitions"] for entry in summarise(folder, options)["classes"]] == [1, 2, 1]

    convert(folder, folder.parent / "all.csv", options)
    whole = read(folder.parent / "all.csv")
    np.testing.assert_allclose(whole.time, np.arange(2400) / 200)
    assert np.array_equal(whole.cues["grip"] - whole.cues["flexion"], np.repeat([1, 0, 0, 1], 600))


def test_what_is_wrong_with_labelled_files_is_named(folder, tmp_path):
    with pytest.raises(InputError, match=r"no labels.*--class-column.*--class-pattern"):
        check_labelled(read_trials([folder], ReadOptions(rate_hz=200)))
    with pytest.raises(InputError, match=r"classes 1, 2, 10.*--classes"):
        check_labelled(read_trials([folder], ReadOptions(rate_hz=200, class_pattern=r"(\d+)\.csv")))
    with pytest.raises(InputError, match="finds no class in"):
        read_trials([folder], ReadOptions(rate_hz=200, class_pattern=r"C_(\d)\.csv"))
    with pytest.raises(InputError, match=r"no column of .* 2 \(emg3\)"):
        read_trials([folder], ReadOptions(rate_hz=200, class_column=3))
    with pytest.raises(InputError, match="changes too often"):
        read_trials([folder], ReadOptions(rate_hz=200, class_column=2))
    save(folder / "rest" / "11.csv", *EMG.T[:2])
    with pytest.raises(InputError, match=r"channels differ.*has 3.*11\.csv has 2.*--channels"):
        read_trials([folder], ReadOptions(rate_hz=200))
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="holds no recordings"):
        read_trials([tmp_path / "empty"])


def test_real_sets_as_their_owners_keep_them(shared):
    labelled = shared / "data" / "labelled"
    options = ReadOptions(rate_hz=200, class_column=8, classes="0=rest,1=flexion,2=-flexion,7=grip")
    trials = read_trials([labelled / "by-column"], options)
    stored = np.loadtxt(labelled / "by-column" / "2.txt", delimiter=",")
    assert np.array_equal(trials[1].emg, stored[:, :8])
    assert np.array_equal(trials[1].cues["flexion"], -stored[:, 8] / 2)
    options = ReadOptions(rate_hz=200, class_pattern=r"C_(\d+)", classes="0=grip,1=-grip,2=rest,3=-flexion,4=flexion")
    trials = read_trials([labelled / "by-name"], options)
    assert [trial.cues["flexion"][0] + 2 * trial.cues["grip"][0] for trial in trials] == [2, -2, 0, -1, 1] * 2
