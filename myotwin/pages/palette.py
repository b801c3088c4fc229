"""The colours of the reports and the live view. Series use the Okabe-Ito set, which the colour-blind can tell apart."""

from hal import DOFS

INK = "#1d2733"
MUTED = "#66727f"
RULE = "#dde3ea"
TRACE = "#3d5a78"
GOOD = "#17845c"
BAD = "#c9362b"
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c", "#7a5195")


def series(number: int) -> str:
    return SERIES[number % len(SERIES)]


def of_dof(dof: str) -> str:
    return SERIES[DOFS.index(dof)] if dof in DOFS else MUTED
