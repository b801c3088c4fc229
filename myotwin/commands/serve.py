import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from myotwin.commands.shared.arguments import Hand


def serve(
    rig: Annotated[str, typer.Option(metavar="FILE", help="A rig file, or twin.")] = "twin",
    host: Annotated[str, typer.Option(help="This computer's address. Any but loopback needs --keys.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 5570,
    keys: Annotated[Path | None, typer.Option(metavar="DIR", help="The server's folder of CURVE keys.")] = None,
    make_keys: Annotated[Path | None, typer.Option(metavar="DIR", help="Only write keys for both ends.")] = None,
    subject: Annotated[
        str, typer.Option(help="The twin's subject: a name, or a simulated or recorded one's file.")
    ] = "tr1",
    seed: Annotated[int, typer.Option(help="The twin's seed.")] = 0,
    duration: Annotated[float | None, typer.Option(metavar="S", min=0, help="End after this many seconds.")] = None,
    electrodes: Annotated[str | None, typer.Option(help="The twin's electrodes, as for `run`.")] = None,
    hand: Hand = None,
) -> None:
    """Offer a rig over ZeroMQ, so that the decoder can run on another computer."""
    from hal import DOFS
    from hal.devices.rigfile import RigFile
    from hal.devices.zeromq import keys as certificates
    from hal.devices.zeromq.server import Server, check_exposure
    from scenarios.rigs import check_hand, real_time_parts, supervised

    def make_twin() -> Any:
        from twin import Twin

        return Twin(subject, seed, electrodes, hand=hand, dofs=DOFS)  # a cursor cannot know which the client will move

    if make_keys:
        server_keys, client_keys = certificates.make_keys(make_keys)
        print(f"Serve with --keys {server_keys}")
        print(f"Move {client_keys} to the decoder's computer, and name it as keys in the rig file there.")
        return
    check_exposure(host, keys)
    description = RigFile.read(rig)
    check_hand(description, hand)
    parts, _ = real_time_parts(description, make_twin)
    with Server(supervised(parts, description, end_hung_runs=False), host, port, keys, _tell) as server:
        devices = " and ".join(dict.fromkeys(description.devices.values()))
        _tell(f"Serving {devices} on {host}:{server.port}. Ctrl-C ends it.")
        server.run(float("inf") if duration is None else duration)


def _tell(news: str) -> None:
    print(news, file=sys.stderr, flush=True)
