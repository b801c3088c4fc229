"""`myotwin info`: what a file holds."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myotwin.commands.shared.options import Json, reads_files

if TYPE_CHECKING:
    from hal.files import ReadOptions

Plain = dict[str, Any]


@reads_files
def info(
    file: Annotated[Path, typer.Argument(help="A recording in any format that myotwin reads, or a folder.")],
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Show a file's columns by number, its classes, and the health of its EMG."""
    from hal.files import summarise

    summary = summarise(file, reading)
    if as_json:
        print(json.dumps(summary, allow_nan=False))
    else:
        print("\n".join(_folder_lines(summary) if "folder" in summary else _file_lines(summary)))


def _file_lines(summary: Plain) -> list[str]:
    title = "{file}: {format}, {duration_s:.6g} s at {rate_hz:.6g} Hz, from {start_s:.10g} s".format(**summary)
    lines = [title, *_column_lines(summary), *_class_lines(summary["classes"], summary["classes_in"])]
    advised: dict[str, list[str]] = {}
    for channel in summary["emg"]:
        advised.setdefault(channel["advice"], []).append(channel["name"])
    remarks = [f"{', '.join(names)}: {advice}" for advice, names in advised.items() if advice]
    remarks += [f"Note: {note}." for note in summary["notes"]]
    return [*lines, "", *remarks] if remarks else lines


def _folder_lines(summary: Plain) -> list[str]:
    files = summary["files"]
    rows = []
    for file in files:
        name = Path(file["file"]).relative_to(summary["folder"])
        classes = ", ".join(entry["name"] for entry in file["classes"])
        faults = sorted({fault for channel in file["emg"] for fault in channel["faults"]})
        duration, rate = f"{file['duration_s']:.6g} s", f"{file['rate_hz']:.6g} Hz"
        rows.append((name, duration, rate, len(file["emg"]), classes, ", ".join(faults) or "ok"))
    lines = [f"{summary['folder']}: {len(files)} files"]
    lines += _table(("File", "Length", "Rate", "EMG", "Classes", "Health"), rows)
    lines += _class_lines(summary["classes"], "all files")
    lines += ["", f"The columns of {files[0]['file']}:", *_column_lines(files[0])]
    notes = [f"Note: {file['file']}: {note}." for file in files for note in file["notes"]]
    return [*lines, "", *notes] if notes else lines


def _column_lines(summary: Plain) -> list[str]:
    emg = [
        (*_identity(channel), _amount(channel["rms"], channel["unit"]), ", ".join(channel["faults"]) or "ok")
        for channel in summary["emg"]
    ]
    partial = summary["health_s"] < 0.99 * summary["samples"] / summary["rate_hz"]
    health = f"Health (first {summary['health_s']:.0f} s)" if partial else "Health"
    kind = "Envelope" if summary["envelopes"] else "EMG"
    lines = _table(("No.", kind, "Rate", "RMS", health), emg) or ["", "No EMG."]
    if any(not channel["unit"] for channel in summary["emg"]):
        lines.append("An RMS without a unit is in the file's own numbers; --unit gives the scale.")
    targets = [
        (*_identity(target), _amount(target["min"], target["unit"]), _amount(target["max"], target["unit"]))
        for target in summary["targets"]
    ]
    lines += _table(("No.", "Target", "Rate", "From", "To"), targets)
    others = [(*_identity(other), other["unit"], other["reason"]) for other in summary["other"]]
    lines += _table(("No.", "Other column (see --channels)", "Rate", "Unit", "Why"), others)
    if summary["markers"]:
        lines += ["", f"{len(summary['markers'])} markers: {', '.join(summary['markers'])}"]
    return lines


def _class_lines(classes: list[Plain], origin: str | None) -> list[str]:
    rows = [
        (entry["name"], entry["repetitions"], f"{entry['duration_s']:.4g} s", entry["cue"] or "none (see --classes)")
        for entry in classes
    ]
    return _table((f"Class in {origin}", "Repetitions", "In all", "Cue"), rows)


def _identity(column: Plain) -> tuple[int, str, str]:
    return column["number"], column["name"], f"{column['rate_hz']:.6g} Hz" if column["rate_hz"] else ""


def _amount(value: float | None, unit: str) -> str:
    return "missing" if value is None else f"{value:.4g} {unit}".strip()


def _table(head: tuple[str, ...], rows: list[tuple[Any, ...]]) -> list[str]:
    if not rows:
        return []
    texts = [[str(cell) for cell in row] for row in (head, *rows)]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in texts]
    return ["", *lines]
