"""`myotwin run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myotwin.commands.shared.arguments import (
    CONDITIONS,
    LIST_SETTINGS,
    TASK_SETTINGS,
    Duration,
    Electrodes,
    Hand,
    Options,
    Practice,
    Protocol,
    Train,
    Trials,
    flag,
)
from myotwin.commands.shared.options import Json, Overwrite, reads_files
from myotwin.inputs.parsing import one_condition_each, pairs

if TYPE_CHECKING:
    from hal.files import ReadOptions


@reads_files
def run(
    scenario: Annotated[
        str, typer.Argument(help="A name, such as reach, tac, cursor, rest or clothespin, or a Python file.")
    ],
    decoder: Annotated[
        str,
        typer.Option(
            metavar="D",
            help="A name or mine.py:make, which is first calibrated, undisturbed; or a fitted D.json or mine.py:load. "
            "Add aids, such as +clean or +aids.",
        ),
    ] = "nms",
    option: Options = None,
    train: Train = None,
    rig: Annotated[str, typer.Option(metavar="R", help="twin, or a rig file.")] = "twin",
    subject: Annotated[
        str, typer.Option(metavar="S", help="il1, il2, il3, tr1, tmr1, random-N, a TOML file, or a recorded P.h5.")
    ] = "tr1",
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same results.")] = 0,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help=f"Disturb the twin: {CONDITIONS}. {TASK_SETTINGS}"),
    ] = None,
    duration: Duration = None,
    protocol: Protocol = "static",
    practice: Practice = 0.0,
    electrodes: Electrodes = None,
    hand: Hand = None,
    rate: Annotated[
        float | None,
        typer.Option(
            metavar="HZ", help="The sample rate of the twin (2048), and of any --train files, which it follows."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Record the run and write its report here.")] = None,
    overwrite: Overwrite = False,
    view: Annotated[bool, typer.Option("--view", help="Watch and operate the run in a browser.")] = False,
    view_port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The view's port on 127.0.0.1; 0 takes any free one.")
    ] = 0,
    json: Json = False,
    *,
    trials: Trials = None,
    calibration_seed: Annotated[
        int | None, flag("N", "That of the calibration; by default --seed. A sweep's is 0.")
    ] = None,
    reading: "ReadOptions",
) -> None:
    """Run a scenario in closed loop, on the twin or on a lab's rig."""
    from hal import InputError
    from hal.files import ReadOptions
    from myotwin.commands.shared.printing import run_and_print

    if not train and reading != ReadOptions(rate_hz=rate):
        raise InputError(
            "--channels, --unit and their like are for the files of --train. Give some, or leave them out."
        )
    run_and_print(
        scenario,
        json,
        decoder=decoder,
        options=pairs("--option", option),
        train=train or (),
        reading=reading,
        rig=rig,
        subject=subject,
        seed=seed,
        calibration_seed=calibration_seed,
        conditions=one_condition_each(settings, LIST_SETTINGS),
        duration_s=duration,
        trials=trials,
        protocol=protocol,
        practice_s=practice,
        electrodes=electrodes,
        hand=hand,
        rate_hz=None if train else rate,
        out=out,
        overwrite=overwrite,
        view_port=view_port if view or view_port else None,
    )
