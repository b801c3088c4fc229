import gc
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myotwin.commands.shared.arguments import Hand
from myotwin.commands.shared.options import Overwrite
from myotwin.inputs.parsing import one_condition_each

if TYPE_CHECKING:
    from twin import Twin


def emulate(
    devices: Annotated[
        list[str] | None,
        typer.Argument(metavar="DEVICE...", help="An amplifier, a hand, or both.", show_default=False),
    ] = None,
    rig: Annotated[
        str, typer.Option(metavar="FILE", help="Take devices, ports and wiring from this rig file.")
    ] = "twin",
    subject: Annotated[
        str, typer.Option(help="The twin's subject: a name, or a simulated or recorded one's file.")
    ] = "tr1",
    seed: Annotated[int, typer.Option(help="The twin's seed.")] = 0,
    electrodes: Annotated[str | None, typer.Option(help="The twin's electrodes, as for `run`.")] = None,
    hand: Hand = None,
    conditions: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A disturbance of the twin.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND@START+SECONDS", help="Such as zeros@3 or silent@3+0.5. `--fault list` names all."),
    ] = None,
    free_ports: Annotated[bool, typer.Option("--free-ports", help="Take free ports, not the usual ones.")] = False,
    expose: Annotated[
        bool, typer.Option("--expose", help="Allow lsl, whose ports cannot be kept to loopback, to open them to all.")
    ] = False,
    write_rig: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the rig file that is printed.")] = None,
    overwrite: Overwrite = False,
    duration: Annotated[float | None, typer.Option(metavar="S", min=0, help="End after this many seconds.")] = None,
) -> None:
    """Offer the twin over real devices' protocols, on loopback or a pseudo-terminal, and print a rig file for it."""
    from hal import EmgInfo, InputError
    from hal.devices.rigfile import RigFile
    from hal.emulation import FAULTS, Bench, Faults
    from hal.emulation.choice import choose, reaching
    from hal.errors import say
    from hal.files import check_free, replacing

    if fault == ["list"]:
        print("\n".join(f"{kind:<14}{meaning}" for kind, meaning in FAULTS.items()))
        return
    faults, given = Faults(fault or ()), RigFile.read(rig)
    changes = one_condition_each(conditions)
    if "delay_ms" in changes:
        raise InputError("delay_ms delays a decoder's commands, and `emulate` runs no decoder. Leave it out.")
    if write_rig:
        check_free(write_rig, overwrite, [rig, subject])
    # A first choice, before the twin exists, refuses bad names at once and gives the rate at which to make it.
    amplifier = choose(devices or (), given, EmgInfo(2048, ("any",)), expose=expose).emg
    rate_hz = getattr(amplifier, "rate_hz", None) or 2048

    from twin import Twin

    twin = Twin(subject, seed, electrodes, rate_hz, hand=hand)
    twin.set(**changes)
    twin.advance_person()  # compiles its kernels, which a client should not wait for
    chosen = choose(devices or (), given, twin.emg.info, free_ports, expose, _recorded_peak(twin))
    if twin.cursor and chosen.prosthesis:
        raise InputError("A cursor cannot stand in for a real hand. Leave out --hand, or use `myotwin serve`.")
    if twin.recorded and getattr(chosen.emg, "rate_hz", None) not in (None, twin.emg.info.rate_hz):
        say(
            f"{twin.recorded.name} was recorded at {twin.emg.info.rate_hz:g} Hz, and is interpolated "
            "to the amplifier's rate. The emulators of serial, trigno and biolab-2013 keep any rate."
        )
    with Bench(twin.rig, [config for config in (chosen.emg, chosen.prosthesis) if config], faults) as bench:
        text = reaching(bench, chosen).to_toml()
        print(text, flush=True)
        if write_rig:
            with replacing(write_rig, overwrite) as temporary:
                temporary.write_text(text, encoding="utf-8")
        gc.freeze()  # or a full collection would make the devices stall
        print("Ready. Ctrl-C ends it.", file=sys.stderr, flush=True)
        try:
            bench.run(float("inf") if duration is None else duration)
        finally:
            if bench.worst_lag_s > given.limits.stop_after_s:
                print(f"The twin fell up to {bench.worst_lag_s:.2f} s behind real time.", file=sys.stderr)


def _recorded_peak(twin: "Twin") -> float | None:
    import numpy as np

    if twin.recorded is None:
        return None
    return max(float(np.nanmax(np.abs(recording.emg))) for recording in twin.recorded.calibration)
