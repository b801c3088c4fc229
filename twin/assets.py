"""Where the twin's models and subjects are kept."""

from pathlib import Path

from hal.errors import InputError


def asset(name: str) -> Path:
    """A file or folder of `assets/`, which is installed inside this package and lies beside it in a checkout."""
    package = Path(__file__).parent
    folder = package / "assets" if (package / "assets").is_dir() else package.parent / "assets"
    if not (folder / name).exists():
        raise InputError(f"{name!r} is not among the twin's assets in {folder}. Check the name, or reinstall myotwin.")
    return folder / name
