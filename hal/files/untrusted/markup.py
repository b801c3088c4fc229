"""Parsing XML from elsewhere: no entities, no outside references, bounded size and depth."""

from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from hal.errors import InputError
from hal.files.untrusted import limits


def read_xml(path: Path) -> Element:
    """The root of an XML file; see `parse_xml`."""
    if not path.is_file():
        raise InputError(f"{path} is not a file." if path.exists() else f"{path} does not exist.")
    with path.open("rb") as file:
        return parse_xml(file.read(limits.MAX_XML_BYTES + 1), str(path))


def parse_xml(data: bytes, name: str) -> Element:
    """The root of a document. One that is invalid, past a limit, or has a DOCTYPE is an InputError about `name`."""
    if len(data) > limits.MAX_XML_BYTES:
        raise InputError(f"{name} is larger than {limits.MAX_XML_BYTES // 2**20} MiB, which is the limit for XML.")
    builder, parser = TreeBuilder(), expat.ParserCreate()
    depth = count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > limits.MAX_NESTING or count > limits.MAX_XML_ELEMENTS:
            raise InputError(
                f"{name} is past XML's limits: {limits.MAX_NESTING} levels and {limits.MAX_XML_ELEMENTS} elements."
            )
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse(*_: object) -> NoReturn:
        raise InputError(f"{name} has a DOCTYPE, which can expand without bound or name other files. Delete it.")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(data.lstrip(b" \t\r\n") if b"\0" not in data[:4] else data, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{name} is not valid XML: {error}.") from error
    return builder.close()
