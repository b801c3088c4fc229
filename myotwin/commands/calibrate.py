"""`myotwin calibrate`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myotwin.commands.shared.arguments import Options
from myotwin.commands.shared.options import Json, Overwrite, reads_files, tell_notes
from myotwin.inputs.parsing import one_condition_each, pairs

if TYPE_CHECKING:
    from decoders import Decoder, Fit
    from hal import Recording
    from hal.files import ReadOptions
    from scenarios import Setup
    from scenarios.calibration.recording import Calibration

GUIDED = "Guided protocol, when no file is given"


@reads_files
def calibrate(
    out: Annotated[Path, typer.Option(metavar="D.json", help="The decoder file to write.")],
    files: Annotated[
        list[Path] | None, typer.Argument(help="Recordings with cues, classes, moments or angles, or folders of them.")
    ] = None,
    decoder: Annotated[
        str, typer.Option(metavar="NAME", help="The decoder to fit. Add aids, such as +clean or +aids.")
    ] = "nms",
    option: Options = None,
    rig: Annotated[str | None, typer.Option(help="twin (the default), or a rig file.", rich_help_panel=GUIDED)] = None,
    subject: Annotated[
        str | None,
        typer.Option(help="The twin's subject, simulated or recorded; tr1 by default.", rich_help_panel=GUIDED),
    ] = None,
    seed: Annotated[int, typer.Option(help="The twin's seed.", rich_help_panel=GUIDED)] = 0,
    electrodes: Annotated[
        str | None, typer.Option(help="The twin's layout, as for `run`.", rich_help_panel=GUIDED)
    ] = None,
    hand: Annotated[
        str | None,
        typer.Option(help="The twin's prosthesis, as for `run`. Its DOFs are calibrated.", rich_help_panel=GUIDED),
    ] = None,
    view: Annotated[
        bool, typer.Option("--view", help="Show the prompts in a browser.", rich_help_panel=GUIDED)
    ] = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
    protocol: Annotated[
        str | None,
        typer.Option(
            metavar="static|dynamic",
            help="In one arm position (the default), or while the arm moves under a load.",
            rich_help_panel=GUIDED,
        ),
    ] = None,
    *,
    earlier: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="D.json",
            help="Update this decoder after the electrodes were put on again, from a rest and one contraction; "
            "for nms-2018, from its maximal contractions.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A condition of the twin, as day=1.", rich_help_panel=GUIDED),
    ] = None,
    reading: "ReadOptions",
) -> None:
    """Fit a decoder to recordings. With none, record the guided protocol to D.h5 and fit to that."""
    import json

    import decoders
    from decoders.catalogue.own import is_own
    from decoders.donning.update import updatable
    from hal import InputError
    from hal.files import ReadOptions, check_free, list_recordings, read_trials
    from myotwin.inputs.updating import brief_calibration
    from myotwin.output.progress import bar
    from scenarios import Setup
    from scenarios.calibration.fitting import fit_to_files, fit_to_subject
    from scenarios.calibration.recording import Calibration

    if is_own(decoder):
        train = " --train ".join(map(str, files or ())) or "TRAIN"
        raise InputError(
            f"{decoder} cannot be saved, because a decoder file never runs code. It needs no `calibrate`; "
            "these commands make it afresh:\n"
            f"  myotwin run reach --decoder {decoder}    (from the guided protocol; so does `sweep`)\n"
            f"  myotwin decode TEST --decoder {decoder} --train {train} --out OUT.csv"
        )
    options = pairs("--option", option)
    if earlier and (decoder != "nms" or options or protocol):
        raise InputError("--from keeps the decoder's kind and options. Leave out --decoder, --option and --protocol.")
    known = updatable(decoders.load(earlier)) if earlier else None
    recipe = decoders.resolve(known or decoder, options)
    if recipe.fitted and not known:
        raise InputError(f"{decoder} is already calibrated. Give --decoder a name: {', '.join(decoders.NAMES)}.")
    check_free(
        out, overwrite, (*list_recordings(files or ()), *reading.join, rig, subject, earlier, options.get("limb"))
    )
    setup = Setup(rig or "twin", subject or Setup().subject, seed, electrodes, protocol=protocol or "static", hand=hand)
    recorded = None
    if not files:
        if reading != ReadOptions():
            raise InputError(
                "--channels, --rate, --unit and their like are for files. Name a recording, or leave them out."
            )
        conditions = one_condition_each(settings)
        if known:
            calibration = brief_calibration(known, recipe, setup, conditions)
        else:
            calibration = Calibration(recipe, setup, conditions=conditions)
        recordings, recorded = _guided(calibration, setup, out, view, overwrite)
    elif rig or subject or electrodes or hand or view or protocol or settings:
        raise InputError(
            "--rig, --subject, --electrodes, --hand, --protocol, --set and --view are for the guided protocol. "
            "Give them or files."
        )
    else:
        recordings = read_trials(files, reading)
        if not any(recording.angles or recording.moments for recording in recordings):
            _check_targets(recordings)
    for recording in recordings:
        tell_notes(recording.name, recording.notes)
    if known:
        _update(known, recordings, out, recorded, as_json)
        return
    with bar(f"Fitting {decoder}") as advance:
        if files:
            fitted = fit_to_files(recipe, recordings, advance)
        else:
            fitted = fit_to_subject(recipe, recordings, setup, progress=advance)
    decoders.save(fitted, out)
    fit = getattr(fitted, "fit", decoders.Fit())
    if as_json:
        written = {"decoder": decoder, "out": str(out), "recording": recorded and str(recorded)}
        print(json.dumps(written | {"fit": fit.model_dump(mode="json")}))
    else:
        print(*_summary(fit, recordings), f"Wrote {out}" + (f" and {recorded}." if recorded else "."), sep="\n")


def _update(known: "Decoder", recordings: list["Recording"], out: Path, recorded: Path | None, as_json: bool) -> None:
    import json

    import decoders

    updated = decoders.update(known, recordings)
    decoders.save(updated, out)
    if as_json:
        written = {"decoder": updated.name, "out": str(out), "recording": recorded and str(recorded)}
        found = {"fit": updated.fit, "donning": updated.donning}
        print(json.dumps(written | {key: part and part.model_dump(mode="json") for key, part in found.items()}))
    else:
        print(*updated.fit.notes, f"Wrote {out}" + (f" and {recorded}." if recorded else "."), sep="\n")


def _check_targets(recordings: list["Recording"]) -> None:
    from hal import InputError
    from hal.files import check_labelled

    try:
        check_labelled(recordings)
    except InputError as error:
        if any(recording.cues or recording.classes for recording in recordings):
            raise
        raise InputError(
            f"The calibration has no targets. {error} Columns moment_<dof> or angle_<dof> serve too."
        ) from None


def _guided(
    calibration: "Calibration", setup: "Setup", out: Path, view: bool, overwrite: bool
) -> tuple[list["Recording"], Path | None]:
    """The calibration EMG, and the file that it was recorded to. A recorded subject brings their own."""
    from contextlib import ExitStack

    from hal import InputError
    from hal.devices.rigfile import RigFile
    from hal.files import check_free
    from myotwin.output.progress import RunProgress
    from scenarios.recorder import Recorder

    if calibration.ready_made is not None:
        return calibration.ready_made, None
    path = out.with_suffix(".h5")
    if path == out:
        raise InputError(f"{out} is where the recording will go. Give --out a name that ends in .json.")
    check_free(path, overwrite, (*RigFile.read(setup.rig).files, setup.subject))
    observers = [Recorder(path, overwrite), RunProgress("Recording the guided protocol")]
    with ExitStack() as stack:
        if view:
            from myotwin.view import LiveView

            observers.append(stack.enter_context(LiveView()))
        recordings = calibration.record(observers)
    print(f"The recording is in {path}; give it as FILE to fit again.", file=sys.stderr)
    return recordings, path


def _summary(fit: "Fit", recordings: list["Recording"]) -> list[str]:
    lines = [f"R^2 of each {fit.target}, on the calibration data:"]
    lines += [f"  {dof:10} {'never varied' if r2 is None else format(r2, '.2f')}" for dof, r2 in fit.r2.items()]
    if fit.at_bounds:
        more = f" and {len(fit.at_bounds) - 8} more" if len(fit.at_bounds) > 8 else ""
        lines.append(f"At their bounds: {', '.join(fit.at_bounds[:8])}{more}.")
    lines += [f"Suspect channel {name}: {why}." for name, why in fit.suspect_channels.items()]
    return lines + [f"Note: {note}" for note in fit.notes_beyond(recordings)]
