"""`myotwin info`: what a file holds."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myotwin.options import Json, reads_files

if TYPE_CHECKING:
    from hal.files import ReadOptions


@reads_files
def info(
    file: Annotated[Path, typer.Argument(help="A recording, in any format that myotwin reads.")],
    as_json: Json = False,
    *,
    reading: "ReadOptions",
) -> None:
    """Show a file's channels, rates and units, and the health of its EMG."""
    from hal.files import summarise

    summary = summarise(file, reading)
    print(json.dumps(summary, allow_nan=False) if as_json else "\n".join(_lines(summary)))


def _lines(summary: dict[str, Any]) -> list[str]:
    lines = ["{file}: {format}, {duration_s:.6g} s at {rate_hz:.6g} Hz, from {start_s:.10g} s".format(**summary)]
    emg = [
        (c["number"], c["name"], f"{c['rate_hz']:.6g} Hz", _amount(c["rms"], c["unit"]), ", ".join(c["faults"]) or "ok")
        for c in summary["emg"]
    ]
    partial = summary["health_s"] < 0.99 * summary["samples"] / summary["rate_hz"]
    health = f"Health (first {summary['health_s']:.0f} s)" if partial else "Health"
    lines += _table(("No.", "EMG", "Rate", "RMS", health), emg) or ["", "No EMG."]
    if any(not channel["unit"] for channel in summary["emg"]):
        lines.append("An RMS without a unit is in the file's own numbers; --unit gives the scale.")
    targets = [
        (c["number"], c["name"], f"{c['rate_hz']:.6g} Hz", _amount(c["min"], c["unit"]), _amount(c["max"], c["unit"]))
        for c in summary["targets"]
    ]
    lines += _table(("No.", "Target", "Rate", "From", "To"), targets)
    lines += _table(
        ("No.", "Not used (see --channels)", "Unit"), [(c["number"], c["name"], c["unit"]) for c in summary["other"]]
    )
    if summary["markers"]:
        lines += ["", f"{len(summary['markers'])} markers: {', '.join(summary['markers'])}"]
    advised: dict[str, list[str]] = {}
    for channel in summary["emg"]:
        advised.setdefault(channel["advice"], []).append(channel["name"])
    remarks = [f"{', '.join(names)}: {advice}" for advice, names in advised.items() if advice]
    remarks += [f"Note: {note}." for note in summary["notes"]]
    return lines + ["", *remarks] * bool(remarks)


def _amount(value: float | None, unit: str) -> str:
    return "missing" if value is None else f"{value:.4g} {unit}".strip()


def _table(head: tuple[str, ...], rows: list[tuple[Any, ...]]) -> list[str]:
    if not rows:
        return []
    widths = [max(len(str(cell)) for cell in column) for column in zip(head, *rows, strict=True)]
    return ["", *("  ".join(map(str.ljust, map(str, row), widths)).rstrip() for row in (head, *rows))]
