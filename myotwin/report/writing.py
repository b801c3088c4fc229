"""From a result on disk to its `report.html`."""

from os import PathLike
from pathlib import Path

from hal import InputError
from hal.files import check_free, open_run, replacing
from myotwin.output.folder import CALIBRATION, REPORT, RUN, SWEEP

GENERATOR = b'<meta name="generator" content="myotwin'


def write_report(source: str | PathLike[str], out: Path | None = None, overwrite: bool = False) -> Path:
    """Build the report of a run or a sweep.

    Args:
        source: A run file, or the folder of a run or a sweep.
        out: The HTML file. By default it goes beside the source, and replaces an earlier report there.
        overwrite: Replace any other file, or one that `out` names.

    Returns:
        The report's path.

    Raises:
        InputError: The source is no run or sweep, or the report cannot be written or would replace a file.
    """
    source = _find(Path(source))
    if out is None:
        out = source.with_name(REPORT) if source.name in (RUN, SWEEP) else source.with_suffix(".html")
        overwrite = overwrite or _is_report(out)
    check_free(out, overwrite, [source])
    with replacing(out, overwrite) as partial:
        partial.write_text(_page(source), encoding="utf-8", errors="replace")
    return out


def _find(source: Path) -> Path:
    if not source.exists():
        raise InputError(f"{source} does not exist. Give the --out folder of a run, a demo or a sweep.")
    if not source.is_dir():
        return source
    for name in (SWEEP, RUN, CALIBRATION):
        if (source / name).is_file():
            return source / name
    raise InputError(f"{source} holds no {RUN} or {SWEEP}. Give the --out folder of a run, a demo or a sweep.")


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return GENERATOR in file.read(1000)


def _page(source: Path) -> str:
    from myotwin.pages.drawing import house_style

    with house_style():
        if source.name == SWEEP:
            from myotwin.sweep.page import sweep_page
            from myotwin.sweep.store import read_sweep

            return sweep_page(*read_sweep(source.parent))
        from myotwin.report.run_page import run_page

        with open_run(source) as run:
            return run_page(run)
