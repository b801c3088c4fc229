import json
import sys
from functools import partial
from math import degrees
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myotwin.commands.shared.options import Json

if TYPE_CHECKING:
    from decoders import Decoder
    from hal import ProsthesisState
    from hal.checkup import Checkup, Direction
    from hal.devices.rigfile import RigFile
    from twin import Twin

LATENCIES = {
    "block": "between blocks of EMG",
    "late": "a block's lateness",
    "answer": "block to command, no decoder",
    "sensors": "between sensor readings",
    "step": "the decoder's step",
}


def check(
    rig: Annotated[str, typer.Option(metavar="FILE", help="A rig file, or twin.")] = "twin",
    duration: Annotated[float, typer.Option(metavar="S", help="Seconds to listen, 1.5 to 3600.")] = 3.0,
    move: Annotated[
        bool, typer.Option("--move", help="Then move each joint a little, and ask which way it went.")
    ] = False,
    as_json: Json = False,
    decoder: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Also test that this decoder, a file or mine.py:load, suits the EMG."),
    ] = None,
    subject: Annotated[str, typer.Option(help="The twin's subject, where the EMG is the twin's.")] = "tr1",
) -> None:
    """Test a rig: rate, loss, latency and each channel's health, and a decoder on it. Nothing moves without --move."""
    from decoders.running import supervision
    from hal import DeviceFault, InputError, Rig
    from hal.checkup import find_directions, listen
    from hal.devices.rigfile import RigFile
    from hal.documents.plain import to_json
    from hal.safety import TimedGuard
    from scenarios.rigs import real_time_parts

    if not 1.5 <= duration <= 3600:
        raise InputError(f"--duration is {duration:g} s; give 1.5 to 3600.")
    description = RigFile.read(rig)
    fitted = _fitted(decoder) if decoder else None
    parts, _ = real_time_parts(description, partial(_make_twin, subject, fitted))
    guard = TimedGuard(parts.emg, parts.prosthesis, description.limits, end_hung_runs=fitted is not None)
    with Rig(guard.emg, guard, parts.participant).connected():
        if fitted is not None:
            supervision.start(fitted, guard.emg.info)
            guard.watch(fitted)
        print(f"Listening for {duration:g} s. Relax the arm.", file=sys.stderr)
        found = listen(guard, duration, None if fitted is None else partial(supervision.decode, fitted))
        if not as_json:
            _print(found, description, guard.dofs)
        directions = []
        if move and found.ready:
            print("Each joint will now move a little, and back. Keep clear of it; Ctrl-C stops.", file=sys.stderr)
            directions = list(find_directions(guard, _ask))
    if as_json:
        print(to_json(_summary(found, description, directions)))
    elif directions:
        _print_directions(directions, description)
    if found.fault:
        raise DeviceFault(found.fault)
    if not found.ready and (move or decoder):
        raise DeviceFault(" ".join(["Nothing was moved." if move else "Not ready.", *found.advice[-1:]]))


def _fitted(decoder: str) -> "Decoder":
    from decoders.catalogue.recipe import resolve
    from hal import InputError

    recipe = resolve(decoder)
    if not recipe.fitted:
        raise InputError(f"{decoder} is not calibrated. Give a file from `myotwin calibrate`, or mine.py:load.")
    return recipe.make()


def _make_twin(subject: str, decoder: "Decoder | None") -> "Twin":
    from scenarios import Setup
    from twin import Twin

    return Twin(subject, electrodes=Setup(subject=subject).suited_to(decoder).electrodes)


def _ask(question: str) -> bool | None:
    from hal import InputError

    answers = {"y": True, "n": False, "s": None}
    while True:
        print(f"{question} y: yes, n: it went the other way, s: it stood still > ", end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            raise InputError("--move needs somebody at the keyboard to say which way each joint went.")
        if (letter := line.strip().lower()[:1]) in answers:
            return answers[letter]


def _corrections(directions: "list[Direction]", description: "RigFile") -> dict[str, list[str]]:
    """The settings that would make every joint right: those in force, with the wrong joints turned over."""
    wrong = {
        "reverse_commands": {joint.dof for joint in directions if joint.command_reversed},
        "reverse_sensors": {joint.dof for joint in directions if joint.sensor_reversed},
    }
    in_force = {key: set(getattr(description.prosthesis, key, ())) for key in wrong}
    return {key: sorted(dofs ^ in_force[key]) for key, dofs in wrong.items() if dofs}


def _summary(found: "Checkup", description: "RigFile", directions: "list[Direction]") -> dict[str, Any]:
    channels = [
        channel._asdict() | {"unit": unit} for channel, unit in zip(found.channels, found.info.units, strict=False)
    ]
    figures = ("measured_rate_hz", "samples", "lost", "latency_ms", "malformed", "armed", "ready", "fault", "advice")
    return {
        "devices": dict(description.devices),
        "rate_hz": found.info.rate_hz,
        "envelopes": found.info.envelopes,
        **{name: getattr(found, name) for name in figures},
        "channels": channels,
        "directions": [joint._asdict() for joint in directions],
        "corrections": _corrections(directions, description),
    }


def _print(found: "Checkup", description: "RigFile", dofs: tuple[str, ...]) -> None:
    info = found.info
    kind = "envelopes" if info.envelopes else "channels"
    measured = f"{found.measured_rate_hz:.1f} Hz measured" if found.measured_rate_hz else "too little came to measure"
    print(f"EMG         {description.devices['emg']}, {len(info.names)} {kind}")
    print(f"Rate        {info.rate_hz:g} Hz nominal, {measured}")
    print(f"Loss        {found.lost} of {found.samples + found.lost} samples, as far as the device tells")
    print(f"Prosthesis  {description.devices['prosthesis']}{_readings(found.state, dofs)}")
    if found.latency_ms:
        print("\nLatency, ms                       median    99 %     max")
    for name, spread in found.latency_ms.items():
        print("  {:<30}{median:8.2f}{p99:8.2f}{max:8.2f}".format(LATENCIES[name], **spread))
    width = max(len("Channel"), *map(len, info.names))
    print("\n" + "Channel".ljust(width + 2) + "       RMS     Health")
    for channel, unit in zip(found.channels, info.units, strict=False):
        verdict = f"{', '.join(channel.faults)}: {channel.advice}" if channel.faults else "ok"
        print(f"  {channel.name.ljust(width)}{channel.rms:10.3g} {unit:<2}  {verdict}")
    print("", *found.advice, sep="\n")
    if found.ready:
        print("Ready: the guard armed.")


def _readings(state: "ProsthesisState | None", dofs: tuple[str, ...]) -> str:
    if state is None:
        return ""
    angles = "".join(f", {dof} {round(degrees(getattr(state, dof)))} deg" for dof in dofs)
    return f"{angles}, force {state.grip_force_n:.0f} N"


def _print_directions(directions: "list[Direction]", description: "RigFile") -> None:
    words = {False: "right", True: "REVERSED", None: "not established"}
    print()
    for joint in directions:
        delay = "" if joint.delay_ms is None else f", starting after {joint.delay_ms:.0f} ms"
        verdicts = f"command {words[joint.command_reversed]}, sensor {words[joint.sensor_reversed]}"
        print(f"{joint.dof}: {verdicts}; the sensor read {joint.sensed_deg:+.0f} deg{delay}")
    if corrections := _corrections(directions, description):
        print("\nPut this under [prosthesis] in the hand's rig file, and check again:")
        for key, dofs in corrections.items():
            print(f"{key} = {json.dumps(dofs)}")
