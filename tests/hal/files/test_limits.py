"""Files that are too large, too deep, or point outside themselves."""

import gzip
import io
import struct
import tarfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from hal import InputError
from hal.files import ReadOptions, read
from hal.files.untrusted import limits

LAUGHS = '<!DOCTYPE d [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]><Device>&b;</Device>'


@pytest.fixture(autouse=True)
def small_allowance(monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**18)


def refused(path, message, rate_hz=None):
    with pytest.raises(InputError, match=message):
        read(path, ReadOptions(rate_hz=rate_hz))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"a.xml": LAUGHS}, "DOCTYPE"),
        ({"a.xml": LAUGHS.encode("utf-16")}, "DOCTYPE"),
        ({"a.xml": '<!DOCTYPE d [<!ENTITY x SYSTEM "other.txt">]><Device>&x;</Device>'}, "DOCTYPE"),
        ({"a.xml": "<a>" * 1000}, "64 levels"),
        ({"../outside.sig": b""}, "leads outside"),
        ({"/outside.sig": b""}, "leads outside"),
        ({"C:\\outside.sig": b""}, "leads outside"),
        ({f"{n}": b"" for n in range(1001)}, "more than 1000 members"),
    ],
)
@pytest.mark.parametrize("zipped", [False, True])
def test_archives(tmp_path, archive, otb_plus, changes, message, zipped):
    refused(archive(tmp_path / "a", otb_plus() | changes, zipped), message)
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_a_link_in_an_archive(tmp_path):
    link = tarfile.TarInfo("a.sig")
    link.type, link.linkname = tarfile.SYMTYPE, "elsewhere"
    with tarfile.open(tmp_path / "a", "w") as tar:
        tar.addfile(link)
    refused(tmp_path / "a", "leads outside")


@pytest.mark.parametrize("name", ["../a.sig", "patient.xml"])
def test_a_track_that_names_something_else(tmp_path, archive, otb_4, name):
    members = otb_4 | {"Tracks_000.xml": otb_4["Tracks_000.xml"].replace("a.sig", name), "patient.xml": "x" * 100}
    refused(archive(tmp_path / "a", members), "not a signal in it")


def test_whatever_expands_too_far(tmp_path, archive, otb_plus):
    zeros = np.zeros((2**17, 2))
    archive(tmp_path / "a.otb+", otb_plus() | {"a.sig": zeros.tobytes()}, zipped=True)
    np.savez_compressed(tmp_path / "a.npz", emg=zeros)
    savemat(tmp_path / "a.mat", {"emg": zeros}, do_compression=True)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"a,b\n" + b"0,0\n" * 2**19))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update(format="myotwin run", version=1)
        file.create_dataset("emg", (10**12, 8), "f8", chunks=True)
    for path in tmp_path.iterdir():
        refused(path, "more than 200 times")


def test_a_long_gzip_file_is_judged_by_what_has_been_read(tmp_path):
    padding = gzip.compress(np.random.default_rng(0).bytes(2**20))
    (tmp_path / "a").write_bytes(gzip.compress(b"a,b\n" + b"0,0\n" * 2**21) + padding)
    refused(tmp_path / "a", "more than 200 times", rate_hz=1000)


def test_hdf5_that_points_to_other_files(tmp_path):
    for name in ("link", "external"):
        with h5py.File(tmp_path / name, "w") as file:
            file.attrs.update(format="myotwin run", version=1)
            if name == "link":
                file["emg"] = h5py.ExternalLink("other.h5", "emg")
            else:
                file.create_dataset("emg", (9, 1), "f8", external=[("other.bin", 0, 72)])
        refused(tmp_path / name, "not followed")


def test_pickles_and_false_shapes(tmp_path):
    np.savez(tmp_path / "a.npz", emg=np.array([{}]))
    refused(tmp_path / "a.npz", "pickled")
    np.save(tmp_path / "a.npy", np.ones((1, 2)))
    (tmp_path / "a.npy").write_bytes(
        (tmp_path / "a.npy").read_bytes().replace(b"(1, 2), }" + b" " * 12, b"(1000000000000, 2), }")
    )
    refused(tmp_path / "a.npy", "claims the shape")
    saved = io.BytesIO()
    savemat(saved, {"cells": np.array([[1.0, "a", 2.0]], dtype=object)})
    (tmp_path / "a.mat").write_bytes(saved.getvalue().replace(struct.pack("<2i", 1, 3), struct.pack("<2i", 2**30, 3)))
    refused(tmp_path / "a.mat", "shape does not match")


def test_deep_matlab_structs(tmp_path):
    nested = {"emg": np.ones(3)}
    for _ in range(70):
        nested = {"inner": nested}
    savemat(tmp_path / "a.mat", nested)
    refused(tmp_path / "a.mat", "64 levels")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1" * 2**21, "longer than the limit"),
        ("a," * 9000 + "\n" + "1," * 9000, "limit is 8192"),
        (f"time,{'a' * 300}\n0,1\n0.001,1\n", "longer than 256"),
        ("time,a\n0,1\n0.000001,1\n", "outside 100 to 100000 Hz"),
    ],
    ids=["line", "columns", "name", "rate"],
)
def test_tables(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    refused(tmp_path / "a", message)
