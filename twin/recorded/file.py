"""The recorded subject's file: self-contained, versioned HDF5. docs/recorded-subjects.md has its layout."""

import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import lru_cache
from operator import index
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hal import DOFS, GRASPS, EmgInfo, InputError, Recording
from hal.emg import Array
from hal.recording import Names
from twin.recorded.subject import Contraction, RecordedSubject
from twin.subject import SKILLS

FORMAT = "myotwin-subject"
VERSION = 1
SUFFIXES = (".h5", ".hdf5")
MAX_PIECES = 20_000
"""Of calibration recordings, and of played contractions."""
_GRASP_CODES = ("", *GRASPS)
_CURE = "Give a file written by `myotwin subject`."


def is_recorded(subject: object) -> bool:
    """Whether a subject argument stands for a recorded subject, by its type, its file's ending or its first bytes."""
    from hal.files.untrusted.hdf5 import MAGIC

    if not isinstance(subject, str | PathLike):
        return isinstance(subject, RecordedSubject)
    path = Path(subject)
    if path.suffix.lower() in SUFFIXES:
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except (OSError, ValueError):
        return False


def population(folder: str | PathLike[str]) -> list[str]:
    """The subjects in a folder: its recorded subjects and its TOML files, by name. Other files are passed over.

    Raises:
        InputError: The folder holds no subject.
    """
    paths = [path for path in sorted(Path(folder).glob("[!.]*")) if path.is_file()]
    subjects = [path for path in paths if path.suffix.lower() == ".toml" or _may_be_subject(path)]
    if not subjects:
        raise InputError(
            f"There is no subject in {folder}. Make one for each person: myotwin subject FILE... --out "
            f"{Path(folder) / 'p01.h5'}."
        )
    return [str(path) for path in subjects]


def _may_be_subject(path: Path) -> bool:
    """A file that cannot be opened counts, so that its damage is reported and nobody is silently left out."""
    from hal.files.untrusted import hdf5

    if path.suffix.lower() not in SUFFIXES:
        return False
    try:
        with hdf5.open_file(path) as file:
            return str(file.attrs.get("format")) == FORMAT
    except OSError:
        return True


def save(subject: RecordedSubject, path: str | PathLike[str], overwrite: bool = False) -> None:
    """Write a subject. The file appears whole or not at all.

    Raises:
        InputError: The file exists and `overwrite` is not set, or it cannot be written.
    """
    import h5py

    from hal.files import replacing

    with replacing(Path(path), overwrite) as temporary, h5py.File(temporary, "w") as file:
        file.attrs.update(format=FORMAT, version=VERSION, ring=subject.ring, emg=json.dumps(asdict(subject.info)))
        file.attrs["skill"] = subject.skill
        _write(file, "played/cues", np.array([contraction.cue for contraction in subject.played]))
        _write(file, "played/lengths", np.array([len(contraction.emg) for contraction in subject.played]))
        _write(file, "played/emg", np.vstack([contraction.emg for contraction in subject.played]))
        if any(contraction.grasp for contraction in subject.played):
            _write(file, "played/grasps", _codes([contraction.grasp or "" for contraction in subject.played]))
        for number, recording in enumerate(subject.calibration):
            group = file.create_group(f"calibration/{number}")
            # Only the last part of a path, which may hold a participant's name.
            group.attrs.update(name=Path(recording.name).name, rate_hz=recording.info.rate_hz)
            _write(group, "emg", recording.emg)
            for prefix, targets in (("cue", recording.cues), ("angle", recording.angles)):
                for dof, values in targets.items():
                    _write(group, f"{prefix}_{dof}", values)
            if recording.grasps is not None:
                _write(group, "grasps", _codes(recording.grasps))
        file.attrs["calibrations"] = len(subject.calibration)


def _codes(grasps: Iterable[str]) -> Array:
    return np.array([_GRASP_CODES.index(grasp) for grasp in grasps], np.int8)


def _write(group: Any, name: str, values: Array) -> None:
    group.create_dataset(name, data=values, compression="gzip", compression_opts=1, fletcher32=True, track_times=False)


def load(path: str | PathLike[str]) -> RecordedSubject:
    """Open a subject, which takes its file's name. A file that has not changed is read only once.

    Raises:
        InputError: The file is missing, damaged, too large, of a newer version, or not a recorded subject.
    """
    path = Path(path)
    if not path.is_file():
        raise InputError(
            f"There is no file {path}. Make a recorded subject with `myotwin subject FILE... --out {path}`."
        )
    status = path.stat()
    return _read(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=4)
def _read(path: Path, state: tuple[int, ...]) -> RecordedSubject:
    """`state` only keeps the cache from giving an older file's content."""
    from hal.files.untrusted import hdf5

    with path.open("rb") as raw:
        if raw.read(len(hdf5.MAGIC)) != hdf5.MAGIC:
            raise InputError(f"{path} is not a recorded subject. {_CURE}")
    with hdf5.layout_checked(path, "recorded subject"), hdf5.open_file(path) as file:
        _check_version(file.attrs, path)
        reader = _Reader(file, path)
        calibration = [reader.calibration(number) for number in range(reader.calibrations)]
        ring, skill = bool(file.attrs["ring"]), float(file.attrs.get("skill", 1.0))
        if not SKILLS[0] <= skill <= SKILLS[1]:
            raise ValueError(f"its skill is {skill}")
        subject = RecordedSubject(path.stem[:100], reader.info, calibration, reader.played(), ring, skill)
        if not (calibration and subject.directions and () in subject.motions):
            raise ValueError("it lacks its calibration, its motions or its rest")
    return subject


def _check_version(attributes: Any, path: Path) -> None:
    if str(attributes.get("format")) != FORMAT:
        raise InputError(f"{path} is not a recorded subject. If it is a recording, give it to `myotwin subject` first.")
    version = index(attributes["version"])
    if version > VERSION:
        raise InputError(
            f"{path} has version {version}, newer than this myotwin reads ({VERSION}). "
            "Upgrade myotwin, or run `myotwin subject` again."
        )


class _Reader:
    """Reads the parts of an open file, within the limit on memory. A misshapen part is a ValueError."""

    def __init__(self, file: Any, path: Path) -> None:
        self._file = file
        self._path = path
        self._bytes = 0
        self.info = EmgInfo(**json.loads(file.attrs["emg"]))
        self.calibrations = index(file.attrs["calibrations"])
        named = self.info.names and all(isinstance(name, str) for name in self.info.names)
        if not named or self.calibrations > MAX_PIECES:
            raise ValueError("its header is not valid")

    def played(self) -> list[Contraction]:
        cues, emg = self._array("played/cues"), self._array("played/emg")
        lengths = self._array("played/lengths").astype(int)
        shaped = cues.shape == (len(lengths), len(DOFS)) and emg.shape == (lengths.sum(), len(self.info.names))
        if not (shaped and len(lengths) <= MAX_PIECES and lengths.min() >= 0.1 * self.info.rate_hz):
            raise ValueError("the played EMG does not match its index")
        if not (np.isfinite(emg).all() and np.abs(cues).max() <= 1 + 1e-6):
            raise ValueError("the played EMG or its cues are out of range")
        pieces = np.split(emg, np.cumsum(lengths)[:-1])
        grasps = self._grasps("played/grasps")
        names = [""] * len(pieces) if grasps is None else grasps
        if len(names) != len(pieces):
            raise ValueError("the played grasps do not match its index")
        played = map(Contraction, map(tuple, cues.tolist()), pieces)
        return [contraction.with_grasp(name or None) for contraction, name in zip(played, names, strict=True)]

    def calibration(self, number: int) -> Recording:
        group = f"calibration/{number}"
        emg = self._array(f"{group}/emg")
        attributes = self._file[group].attrs
        info = replace(self.info, rate_hz=float(attributes["rate_hz"]))
        time = np.arange(len(emg)) / info.rate_hz
        name = f"{self._path.name} ({attributes['name']})"
        cues, angles = self._by_dof(f"{group}/cue"), self._by_dof(f"{group}/angle")
        return Recording(info, time, emg, cues, angles, name=name, grasps=self._grasps(f"{group}/grasps"))

    def _grasps(self, name: str) -> Names | None:
        if name not in self._file:
            return None
        codes = self._array(name)
        if codes.ndim != 1 or not np.isin(codes, range(len(_GRASP_CODES))).all():
            raise ValueError(f"{name} has a number that is no grasp's")
        return np.array(_GRASP_CODES, object)[codes.astype(int)]

    def _by_dof(self, prefix: str) -> dict[str, Array]:
        return {dof: self._array(f"{prefix}_{dof}") for dof in DOFS if f"{prefix}_{dof}" in self._file}

    def _array(self, name: str) -> Array:
        from hal.files.untrusted import hdf5, limits

        dataset = hdf5.dataset(self._file, name)
        if dataset is None:
            raise ValueError(f"{name} is missing")
        self._bytes += 8 * dataset.size
        limits.check_memory(self._path, self._bytes)
        values = np.asarray(dataset[()], np.float64)
        values.flags.writeable = False  # the cache shares it between runs
        return values
