"""The `myotwin` command: registers the subcommands and turns errors into exit codes."""

import atexit
import gc
import pkgutil
import sys
from importlib import import_module
from io import TextIOWrapper
from typing import Annotated

import typer

from myotwin import __version__, commands
from myotwin.output.compiling import on_first_compilation, say_compiling

BAD_INPUT = 2
DEVICE_FAULT = 3
YOUNG_OBJECTS = 50_000

app = typer.Typer(
    help="A digital twin of a myoelectric prosthesis and its wearer. Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in pkgutil.iter_modules(commands.__path__):
    if not module.ispkg:
        command = getattr(import_module(f"myotwin.commands.{module.name}"), module.name)
        app.command(module.name)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"myotwin {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Those that come before a subcommand."""


def main() -> None:
    # Numba and SciPy bring many objects that never die, and searching them for cycles slows a short run.
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, TextIOWrapper):  # a pipe on Windows cannot spell every channel or file name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with on_first_compilation(say_compiling):
            app(prog_name="myotwin")
    except Exception as error:
        from hal import DeviceFault, MyotwinError

        if not isinstance(error, MyotwinError | OSError):
            raise
        print(f"myotwin: {error}", file=sys.stderr)
        sys.exit(DEVICE_FAULT if isinstance(error, DeviceFault) else BAD_INPUT)
