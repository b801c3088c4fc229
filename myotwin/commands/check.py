import json
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myotwin.options import Json

if TYPE_CHECKING:
    from hal.checkup import Checkup, Direction
    from hal.rigfile import RigFile

LATENCIES = {
    "block": "between blocks of EMG",
    "late": "a block's lateness",
    "answer": "block to command, no decoder",
    "sensors": "between sensor readings",
}


def check(
    rig: Annotated[str, typer.Option(metavar="FILE", help="A rig file, or twin.")] = "twin",
    duration: Annotated[float, typer.Option(metavar="S", help="Seconds to listen, 1.5 to 3600.")] = 3.0,
    move: Annotated[
        bool, typer.Option("--move", help="Then move each joint a little, and ask which way it went.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Test a rig: rate, loss, latency and each channel's health. Nothing moves without --move."""
    from hal import DeviceFault, InputError, Rig
    from hal.checkup import find_directions, listen
    from hal.plain import to_json
    from hal.rigfile import RigFile
    from hal.safety import TimedGuard
    from scenarios.rigs import real_time_parts

    if not 1.5 <= duration <= 3600:
        raise InputError(f"--duration is {duration:g} s; give 1.5 to 3600.")
    description = RigFile.read(rig)
    parts, _ = real_time_parts(description, _make_twin)
    guard = TimedGuard(parts.emg, parts.prosthesis, description.limits, end_hung_runs=False)
    with Rig(guard.emg, guard, parts.participant).connected():
        print(f"Listening for {duration:g} s. Relax the arm.", file=sys.stderr)
        found = listen(guard, duration)
        if not as_json:
            _print(found, description, guard.dofs)
        directions = []
        if move and found.armed and not found.fault:
            print("Each joint will now move a little, and back. Keep clear of it; Ctrl-C stops.", file=sys.stderr)
            directions = list(find_directions(guard, _ask))
    if as_json:
        print(to_json(_summary(found, description, directions)))
    elif directions:
        _print_directions(directions, description)
    if found.fault or (move and not found.armed):
        raise DeviceFault(found.fault or f"Nothing was moved. {found.advice[-1]}")


def _make_twin() -> Any:
    from twin import Twin

    return Twin()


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
    return {key: sorted(dofs ^ {*getattr(description.prosthesis, key, ())}) for key, dofs in wrong.items() if dofs}


def _summary(found: "Checkup", description: "RigFile", directions: "list[Direction]") -> dict[str, Any]:
    channels = [
        channel._asdict() | {"unit": unit} for channel, unit in zip(found.channels, found.info.units, strict=False)
    ]
    figures = ("measured_rate_hz", "samples", "lost", "latency_ms", "malformed", "armed", "fault", "advice")
    return {
        "devices": dict(description.devices),
        "rate_hz": found.info.rate_hz,
        **{name: getattr(found, name) for name in figures},
        "channels": channels,
        "directions": [joint._asdict() for joint in directions],
        "corrections": _corrections(directions, description),
    }


def _print(found: "Checkup", description: "RigFile", dofs: tuple[str, ...]) -> None:
    from math import degrees

    info, state = found.info, found.state
    measured = f"{found.measured_rate_hz:.1f} Hz measured" if found.measured_rate_hz else "too little came to measure"
    print(f"EMG         {description.devices['emg']}, {len(info.names)} channels")
    print(f"Rate        {info.rate_hz:g} Hz nominal, {measured}")
    print(f"Loss        {found.lost} of {found.samples + found.lost} samples, as far as the device tells")
    pose = [f"{dof} {round(degrees(getattr(state, dof)))} deg" for dof in dofs] if state else []
    force = [f"force {state.grip_force_n:.0f} N"] if state else []
    print(f"Prosthesis  {', '.join([description.devices['prosthesis'], *pose, *force])}")
    if found.latency_ms:
        print(f"\n{'Latency, ms':<32}{'median':>8}{'99 %':>8}{'max':>8}")
    for kind, spread in found.latency_ms.items():
        print(f"  {LATENCIES[kind]:<30}" + "".join(f"{value:8.2f}" for value in spread.values()))
    width = max(len("Channel"), *map(len, info.names))
    print(f"\n{'Channel':<{width + 2}}{'RMS':>10}     Health")
    for channel, unit in zip(found.channels, info.units, strict=False):
        verdict = f"{', '.join(channel.faults)}: {channel.advice}" if channel.faults else "ok"
        print(f"  {channel.name:<{width}}{channel.rms:10.3g} {unit:<2}  {verdict}")
    print("", *found.advice, *(["Ready: the guard armed."] if found.armed and not found.fault else []), sep="\n")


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
