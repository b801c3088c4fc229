"""The options of every command that reads a recording."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from myotwin.inputs.parsing import listed

if TYPE_CHECKING:
    from hal.files import ReadOptions

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing result.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Side = Annotated[Literal["right", "left"], typer.Option(help="The arm whose markers are used.")]
MarkerNames = Annotated[
    list[str] | None,
    typer.Option("--marker", metavar="LANDMARK=NAME", help="The file's name for STR, STU, RMC, UMC, LEP, MEP or SHO."),
]


def _option(flag: str, metavar: str | None, text: str, panel: str = "Where a file does not say") -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _class_option(flag: str, metavar: str, text: str) -> Any:
    return _option(flag, metavar, text, "Recordings labelled with classes")


def _read_options(
    channels: Annotated[
        list[str] | None,
        _option("--channels", "LIST", "Columns to use or rename: FCR,ECR or FCR=EMG1,angle_flexion=wrist or 0-63."),
    ] = None,
    columns: Annotated[
        str | None, _option("--columns", "LIST", "Names for all columns of a table without a header: time,FCR,ECR.")
    ] = None,
    rate: Annotated[float | None, _option("--rate", "HZ", "Sample rate. It wins over the file's times.")] = None,
    unit: Annotated[str | None, _option("--unit", "UNIT", "Unit of EMG that states none: V, mV or uV.")] = None,
    time_unit: Annotated[str | None, _option("--time-unit", "UNIT", "Unit of time, if not s: ms, us or ns.")] = None,
    encoding: Annotated[str | None, _option("--encoding", "NAME", "Code page of a text file, such as cp1251.")] = None,
    join: Annotated[
        list[Path] | None, _option("--join", "FILE", "Angles, moments or cues in another file, joined on time.")
    ] = None,
    time_column: Annotated[
        str | None, _option("--time-column", "NAME|NUMBER", "The column of times, or none to ignore the file's times.")
    ] = None,
    envelopes: Annotated[
        bool | None,
        _option("--envelopes/--raw", None, "Whether the channels are envelopes. By default the signal tells."),
    ] = None,
    class_column: Annotated[
        str | None,
        _class_option("--class-column", "NAME|NUMBER", "The column of classes, numbered as `info` lists it."),
    ] = None,
    class_pattern: Annotated[
        str | None, _class_option("--class-pattern", "REGEX", r"Finds a file's class in its path: 'C_(\d+)'.")
    ] = None,
    classes: Annotated[
        list[str] | None,
        _class_option(
            "--classes", "MAP", "Their cues: '0=rest,1=flexion,2=-flexion,7=0.5*pinch'. `score` also takes all."
        ),
    ] = None,
) -> "ReadOptions":
    from hal.files import ReadOptions

    return ReadOptions(
        channels=tuple(listed(*channels or ())),
        columns=tuple(columns.split(",")) if columns else (),
        rate_hz=rate,
        unit=unit,
        time_unit=time_unit,
        encoding=encoding,
        join=tuple(join or ()),
        class_column=class_column,
        class_pattern=class_pattern,
        classes=",".join(classes) if classes else None,
        time_column=time_column,
        envelopes=envelopes,
    )


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options; it receives them as its parameter `reading`, a `hal.files.ReadOptions`.

    An option that the command declares itself, such as `rate`, goes to both.
    """
    shared = inspect.signature(_read_options).parameters
    own = {name: parameter for name, parameter in inspect.signature(command).parameters.items() if name != "reading"}
    added = [parameter for name, parameter in shared.items() if name not in own]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own.values(), *added)]

    @wraps(command)
    def with_options(**given: Any) -> None:
        reading = _read_options(**{name: given[name] for name in shared})
        command(**{name: given[name] for name in own}, reading=reading)

    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options


def tell_notes(name: object, notes: Iterable[str]) -> None:
    """Say on standard error what a reader noticed in a file."""
    from hal.errors import say

    for note in notes:
        say(f"{name}: {note}")
