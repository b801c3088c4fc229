"""Which myotwin this is. A version number alone does not tell two states of a clone apart."""

from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path

import decoders
import hal
import myotwin
import scenarios
import twin
from twin.assets import asset

_SUFFIXES = (".py", ".npz", ".json", ".toml", ".csv", ".xml", ".obj")


def fingerprint() -> str:
    """The version, and a digest of the code and data that a run's result rests on: `0.1.0+5d41402abc4b`."""
    folders = {package.__name__: Path(package.__path__[0]) for package in (hal, decoders, twin, scenarios)}
    folders |= {"sweep": Path(__file__).parent, "twin/assets": asset(".")}  # where a wheel has them
    return f"{myotwin.__version__}+{_digest(folders)[:12]}"


def _digest(folders: Mapping[str, Path]) -> str:
    files = {
        f"{name}/{path.relative_to(folder).as_posix()}": path
        for name, folder in folders.items()
        for path in folder.rglob("[!.]*")
        if path.suffix in _SUFFIXES and path.is_file()
    }
    whole = sha256()
    for name in sorted(files):
        content = files[name].read_bytes().replace(b"\r\n", b"\n")  # git changes line ends on Windows
        whole.update(name.encode() + sha256(content).digest())
    return whole.hexdigest()
