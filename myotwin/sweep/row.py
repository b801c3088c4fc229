"""One run's outcome, as the journal, the table and `--json` hold it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Value = int | float | str | None


class _Checked(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Outcome(_Checked):
    """A failed run has an `error`, and the metrics that it had reached, if any."""

    status: Literal["ok", "failed"]
    error: str | None = None
    duration_s: float = 0.0
    metrics: dict[str, float | None] = {}


class _Identity(_Checked):
    scenario: str
    decoder: str
    subject: str
    seed: int
    conditions: dict[str, Value]


class Row(Outcome, _Identity):
    """Which run it was, then its outcome."""
