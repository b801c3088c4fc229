"""Filling the templates. Every value is escaped, unless it is a figure."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

import myotwin
from myotwin.output.metrics import describe, figure, shown, written
from myotwin.pages import palette


def render(template: str, **values: Any) -> str:
    """A template of `myotwin/pages/templates`, filled with these values."""
    environment = Environment(
        loader=PackageLoader("myotwin.pages"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["written"] = written
    environment.globals.update(palette=palette, describe=describe, figure=figure, shown=shown)
    return environment.get_template(template).render(version=myotwin.__version__, **values)
