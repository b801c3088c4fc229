"""Filling the templates. Every value is escaped, unless it is a figure."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

import myotwin
from myotwin import palette
from myotwin.metrics import describe, written


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("myotwin.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["written"] = written
    return environment.get_template(template).render(
        version=myotwin.__version__, palette=palette, describe=describe, **values
    )
