"""The options that `run`, `sweep`, `assess` and `compare` share."""

from pathlib import Path
from typing import Annotated, Any

import typer

CONDITIONS = (
    "posture (e0s0, e90s0, e90s90, e90f90 or e0f90); load_kg; brace; shift_mm; day; delay_ms; "
    "cable, stretch, taps, mains and fatigue (0 to 1); mains_hz; lift_off and dead (a channel)"
)
TASK_SETTINGS = (
    "Or set the task: distance_deg, width_deg, dwell_s, limit_s, repeats and difficulties in tac and fitts; "
    "movements (waves, ramps or cycles) in mirror; dofs, directions, distances, layout, places, shape, radius, gain, "
    "dwell_s, limit_s, pause_s and repeats in cursor."
)
LIST_SETTINGS = ("dofs", "distances", "places")
RUNS_FAILED = 3  # the exit code


def flag(metavar: str, text: str, *names: str, **more: Any) -> Any:
    """An option that takes a value."""
    return typer.Option(*names, metavar=metavar, help=text, **more)


Duration = Annotated[
    float | None,
    typer.Option("--duration", metavar="S", help="Start no trial after so many seconds.", show_default=False),
]
Trials = Annotated[int | None, typer.Option("--trials", metavar="N", help="End after so many.", show_default=False)]
FirstSubject = Annotated[
    int | None, typer.Option(metavar="N", min=0, help="Count subjects from random-N, not 500.", show_default=False)
]
Electrodes = Annotated[
    str | None,
    typer.Option(
        "--electrodes",
        metavar="LAYOUT",
        help="The twin's: targeted, ring, ring-6, grid-1 to grid-3, envelopes or ring-envelopes. "
        "By default, what the decoder needs.",
        show_default=False,
    ),
]
Hand = Annotated[
    str | None,
    typer.Option(
        "--hand",
        metavar="NAME",
        help="The twin's prosthesis: michelangelo, transhumeral, multigrip, or cursor, a point on a screen. "
        "By default, the one that suits the scenario and the amputation.",
        show_default=False,
    ),
]
Rate = Annotated[float, typer.Option("--rate", metavar="HZ", help="The sample rate of the twin's EMG.")]
Options = Annotated[
    list[str] | None,
    typer.Option(
        "--option", metavar="KEY=VALUE", help="A setting of the decoder, such as dofs=pronation,grip; repeat for more."
    ),
]
OptionValues = Annotated[
    list[str] | None,
    typer.Option(
        "--option",
        metavar="[DECODER:]KEY=V1,V2",
        help="A setting of one decoder, or of every one that has it. The decoder is run with each value.",
    ),
]
Train = Annotated[
    list[Path] | None,
    typer.Option("--train", metavar="FILE", help="Fit the decoder to this, not to a new calibration; repeat for more."),
]
Protocol = Annotated[
    str,
    typer.Option(
        "--protocol",
        metavar="static|dynamic",
        help="Calibrate in one arm position, or while the arm moves under a load.",
    ),
]
Practice = Annotated[
    float, typer.Option("--practice", metavar="S", help="Seconds that the virtual user practises before the task.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes; by default one for each core.", show_default=False)
]
Timeout = Annotated[
    float | None,
    typer.Option(metavar="S", help="Fail a local run or calibration that computes for longer.", show_default=False),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster: tcp://HOST:PORT.", show_default=False)
]
Afresh = Annotated[bool, typer.Option("--overwrite", help="Discard what DIR holds and start afresh.")]
