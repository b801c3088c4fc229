"""Results as tables for notebooks."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from hal import InputError
from myotwin.output.metrics import written

if TYPE_CHECKING:
    import pandas


def dataframe(rows: Iterable[Mapping[str, Any]]) -> "pandas.DataFrame":
    """pandas is optional, so it is imported only here."""
    try:
        import pandas
    except ImportError:
        raise InputError("A DataFrame needs pandas. Install it with `pip install pandas`.") from None
    return pandas.DataFrame(list(rows))


def html_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Cells are text, never markup."""
    lines = ["".join(f"<th>{escape(name)}</th>" for name in header)]
    lines += ["".join(f"<td>{escape(written(cell))}</td>" for cell in row) for row in rows]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
