"""Describe what programs may rely on: imports, arguments, flags, option values and saved keys.

`python -m tools.surface > tests/released/COMMIT.json` freezes a release; `tests/released/test_surface.py` holds
later ones to it.
"""

import dataclasses
import inspect
import json
import pkgutil
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

LAYERS = ("hal", "decoders", "twin", "scenarios", "myotwin")
MANUAL = ("README.md", "docs/*.md", "examples/*/*.py")
DOTTED_NAME = re.compile(rf"(?<![\w./])(?:{'|'.join(LAYERS)})(?:\.[A-Za-z]\w*)+")
IMPORT = re.compile(rf"^ *from ((?:{'|'.join(LAYERS)})\b\S*) import ([\w, ]+)", re.MULTILINE)
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def public_names() -> Iterator[str]:
    """Each name in a package's `__all__` or in the manual, as `module:name`."""
    for layer in LAYERS:
        found = pkgutil.walk_packages(import_module(layer).__path__, f"{layer}.")
        packages = [layer, *(module.name for module in found if module.ispkg)]
        for package in packages:
            for name in getattr(import_module(package), "__all__", ()):
                yield f"{package}:{name}"
    yield from named_in_the_manual()


def named_in_the_manual() -> list[str]:
    """What the manual and the examples import, or call by a dotted name, as `module:name`."""
    root = Path(import_module("hal").__path__[0]).parent
    text = "\n".join(page.read_text("utf-8") for pattern in MANUAL for page in root.glob(pattern))
    dotted = DOTTED_NAME.findall(text)
    for module, names in IMPORT.findall(text):
        dotted += [f"{module}.{name.strip()}" for name in names.split(",")]
    return sorted({name for name in map(_with_its_module, dotted) if name})


def _with_its_module(dotted: str) -> str | None:
    """`a.b.c` as `a.b:c`. None for a module, and for what only looks like a name, as `twin.png` does."""
    try:
        found = pkgutil.resolve_name(dotted)
    except (ImportError, AttributeError):
        return None
    if inspect.ismodule(found):
        return None
    module = dotted.rpartition(".")[0]
    while not inspect.ismodule(pkgutil.resolve_name(module)):
        module = module.rpartition(".")[0]
    return f"{module}:{dotted.removeprefix(f'{module}.')}"


def resolve(name: str) -> Any:
    """The object behind `module:name` or `module:Class.member`."""
    module, _, path = name.partition(":")
    top, _, member = path.partition(".")
    found = getattr(import_module(module), top)
    if not member:
        return found
    if member in _fields(found):
        return None
    return getattr(found, member)


def arguments(function: Any) -> list[str] | None:
    """Arguments in order. `*` precedes one that needs its keyword, and `=` follows one with a default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    described = []
    for parameter in parameters:
        if parameter.kind in VARIADIC:
            continue
        star = "" if parameter.kind in POSITIONAL else "*"
        default = "" if parameter.default is parameter.empty else "="
        described.append(f"{star}{parameter.name}{default}")
    return described


def python_surface() -> dict[str, list[str] | None]:
    """Every public name and member of a class, with its arguments if it can be called."""
    surface = {}
    for name in public_names():
        found = resolve(name)
        surface[name] = arguments(found)
        if inspect.isclass(found):
            for member in _members(found):
                surface[f"{name}.{member}"] = arguments(resolve(f"{name}.{member}"))
    return surface


def vocabulary() -> dict[str, list[str]]:
    """The words that a user types or stores: flags, names, options with their values, and the keys of files."""
    import typer.main

    import decoders
    import scenarios
    import twin
    from decoders.catalogue.registry import decoder_class
    from hal.devices import config_class, device_names
    from hal.safety import Limits
    from myotwin.cli import app
    from scenarios.gym import ENVIRONMENTS

    words = {"decoders": list(decoders.NAMES), "scenarios": list(scenarios.NAMES)}
    commands: Any = typer.main.get_command(app)
    for name, command in commands.commands.items():
        words[f"myotwin {name}"] = [flag for option in command.params for flag in option.opts if flag.startswith("-")]
    words["conditions"] = _keys(twin.Conditions)
    words["subject file"] = _keys(twin.Subject)
    for name in decoders.NAMES:
        words[f"options of {name}"] = _keys(decoder_class(name).Options)
        words[f"file of {name}"] = _keys(decoder_class(name).Parameters)
    for name in scenarios.NAMES:
        if settings := scenarios.find(name).parameters:
            words[f"settings of {name}"] = _keys(settings)
    words["environments"] = list(ENVIRONMENTS)
    for part in ("emg", "prosthesis"):
        for name in device_names(part):
            words[f"[{part}] of {name}"] = _keys(config_class(part, name))
    words["[safety]"] = _keys(Limits)
    return words


def _fields(kind: type) -> list[str]:
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(getattr(kind, "model_fields", ()))


def _members(kind: type) -> list[str]:
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in LAYERS]
    names = {*_fields(kind), *(name for base in ours for name in vars(base))}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def _keys(model: Any) -> list[str]:
    """The dotted keys of a pydantic model, and `key=value` for each value of a choice."""
    schema = model.model_json_schema()

    def walk(node: dict[str, Any], path: str) -> Iterator[str]:
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        choices = [node["const"]] if "const" in node else node.get("enum", [])
        for value in choices:
            yield f"{path}={value}"
        for key, child in node.get("properties", {}).items():
            below = f"{path}.{key}".lstrip(".")
            yield below
            yield from walk(child, below)
        inner = [*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")]
        for child in inner:
            if isinstance(child, dict):
                yield from walk(child, path)

    return list(dict.fromkeys(walk(schema, "")))


def _one_entry_a_line(table: dict[str, Any]) -> str:
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()]
    return "{\n" + ",\n".join(lines) + "\n}"


if __name__ == "__main__":
    print(f'{{"python": {_one_entry_a_line(python_surface())}, "words": {_one_entry_a_line(vocabulary())}}}')
