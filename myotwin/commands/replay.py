"""`myotwin replay`."""

import sys
from contextlib import redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from threading import Event, Timer
from typing import Annotated

import typer

SHORTEST_S = 0.1


def replay(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run file, or the --out folder that holds one.")],
    view_port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The page's port on 127.0.0.1; 0 takes any free one.")
    ] = 0,
    duration: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="Close the page after so many seconds, not at Ctrl-C.")
    ] = None,
) -> None:
    """Show a recorded run in the browser, with scrubbing and a jump to each failed trial."""
    from hal import InputError
    from hal.files import open_run
    from myotwin.view.desktop import check_port, open_browser

    with open_run(_run_file(run)) as opened:
        if opened.duration_s < SHORTEST_S:
            raise InputError(f"{opened.path} ended before anything was recorded. Give another run.")
        check_port(view_port)
        from myotwin.view.player import Player
        from myotwin.view.server import LoopbackServer

        with redirect_stdout(StringIO()):  # viser prints a banner
            server = LoopbackServer(view_port)
        try:
            player = Player(server, opened)
            print(f"Replay: {server.url}\nCtrl-C ends it.", file=sys.stderr, flush=True)
            open_browser(server.url)
            with suppress(KeyboardInterrupt):
                player.play(until=_after(duration))
        finally:
            with redirect_stdout(StringIO()):
                server.stop()


def _run_file(path: Path) -> Path:
    from hal import InputError
    from myotwin.output.folder import CALIBRATION, RUN

    if not path.is_dir():
        return path
    for name in (RUN, CALIBRATION):
        if (path / name).is_file():
            return path / name
    raise InputError(
        f"{path} holds no {RUN}. Give the --out folder of `myotwin run`. "
        "A sweep keeps only scores: repeat one of its runs with `myotwin run --out DIR` first."
    )


def _after(seconds: float | None) -> Event:
    over = Event()
    if seconds is not None:
        timer = Timer(seconds, over.set)
        timer.daemon = True
        timer.start()
    return over
