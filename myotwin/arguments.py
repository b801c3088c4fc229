"""The options that `run` and `sweep` share."""

from typing import Annotated

import typer

CONDITIONS = (
    "posture (e0s0, e90s0 or e90s90); load_kg; shift_mm; day; cable, stretch, taps, mains and fatigue (0 to 1); "
    "mains_hz; lift_off and dead (a channel)"
)

Duration = Annotated[
    float | None, typer.Option("--duration", metavar="S", help="End a run after so many seconds.", show_default=False)
]
Electrodes = Annotated[
    str | None,
    typer.Option(
        "--electrodes",
        metavar="LAYOUT",
        help="The twin's: targeted, ring, grid-1, grid-2 or grid-3. By default, what the decoder needs.",
        show_default=False,
    ),
]
Rate = Annotated[float, typer.Option("--rate", metavar="HZ", help="The sample rate of the twin's EMG.")]
