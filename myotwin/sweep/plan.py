"""Which runs a sweep consists of. A plan is saved as `sweep.json`."""

import json
from collections.abc import Iterator
from hashlib import file_digest, sha256
from itertools import product
from math import prod
from pathlib import Path
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from myotwin.sweep.fingerprint import fingerprint
from myotwin.sweep.row import Value

VERSION = 1
MAX_RUNS = 200_000

Conditions = tuple[tuple[str, Value], ...]
"""A value for each swept condition, in the order of the plan's `levels`."""


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


class Run(NamedTuple):
    scenario: str
    decoder: str
    subject: str
    seed: int
    conditions: Conditions


class Plan(BaseModel):
    """Made by `design`, which checks it.

    Attributes:
        myotwin: The `fingerprint` of the myotwin that made it.
        levels: By condition, the values that it takes.
        defaults: By scenario and condition, the value without `--set`.
        one_at_a_time: Each level is run alone, beside the defaults. Otherwise every combination of levels is.
        files: By the name of a script, decoder or subject that is a user's file, the digest of that file.
        require: Thresholds that must be met.
        holds: Thresholds that define a breaking point; by default `thresholds.HOLDING`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: int = VERSION
    myotwin: str = Field(default_factory=fingerprint)
    scenarios: list[str] = Field(min_length=1)
    decoders: list[str] = Field(min_length=1)
    subjects: list[str] = Field(min_length=1)
    seeds: int = Field(ge=1)
    levels: dict[str, list[Value]] = {}
    defaults: dict[str, dict[str, Value]] = {}
    one_at_a_time: bool = False
    duration_s: float | None = None
    electrodes: str | None = None
    rate_hz: float = 2048.0
    files: dict[str, str] = {}
    require: list[str] = []
    holds: list[str] = []

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if any(set(self.defaults.get(name, ())) != set(self.levels) for name in self.scenarios):
            raise ValueError("every scenario needs a default for each condition")
        counts = [len(values) for values in self.levels.values()]
        if 0 in counts:
            raise ValueError("every condition needs a value")
        cells = 1 + sum(counts) if self.one_at_a_time else prod(counts)
        if cells * len(self.scenarios) * len(self.decoders) * len(self.subjects) * self.seeds > MAX_RUNS:
            raise ValueError(f"it has more than the limit of {MAX_RUNS} runs")
        return self

    def runs(self) -> Iterator[Run]:
        for scenario in self.scenarios:
            axes = self.decoders, self.subjects, self.conditions(scenario), range(self.seeds)
            for decoder, subject, conditions, seed in product(*axes):
                yield Run(scenario, decoder, subject, seed, conditions)

    def conditions(self, scenario: str) -> list[Conditions]:
        if not self.one_at_a_time:
            return [tuple(zip(self.levels, values, strict=True)) for values in product(*self.levels.values())]
        lines = (conditions for key in self.levels for _, conditions in self.line(scenario, key))
        return list(dict.fromkeys([self.baseline(scenario), *lines]))

    def baseline(self, scenario: str) -> Conditions:
        """Each condition at its default or, in a grid that lacks that, at its first level."""
        defaults = self.defaults.get(scenario, {})
        return tuple(
            (key, defaults[key] if self.one_at_a_time or defaults[key] in values else values[0])
            for key, values in self.levels.items()
        )

    def line(self, scenario: str, key: str) -> list[tuple[Value, Conditions]]:
        """The levels of one condition, the baseline's first, with the others at the baseline."""
        baseline = dict(self.baseline(scenario))
        levels = dict.fromkeys([baseline[key], *self.levels[key]])
        return [(level, tuple((baseline | {key: level}).items())) for level in levels]

    def varied(self, scenario: str) -> list[str]:
        """The conditions that take more than one value."""
        return [key for key in self.levels if len(self.line(scenario, key)) > 1]

    def changes(self, scenario: str, conditions: Conditions) -> dict[str, Value]:
        """Those of the conditions that are not the scenario's own."""
        return {key: value for key, value in conditions if value != self.defaults[scenario][key]}

    def label(self, scenario: str, conditions: Conditions) -> str:
        changes = self.changes(scenario, conditions).items()
        return ", ".join(f"{key}={level_text(value)}" for key, value in changes) or "baseline"

    def key(self, run: Run) -> str:
        """Equal for runs that give the same result, whichever plans they belong to."""
        changes = self.changes(run.scenario, run.conditions)
        return self.stamp((run.scenario, run.decoder, run.subject), run.seed, changes, self.duration_s)

    def stamp(self, names: tuple[str, ...], *values: object) -> str:
        """A digest of names, the files behind them, more values, and what all of the plan's work depends on."""
        contents = [self.files.get(name) for name in names]
        whole = [self.myotwin, self.electrodes, self.rate_hz, names, contents, values]
        return sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()[:20]


def level_text(value: Value) -> str:
    """As it is typed after `--set`."""
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
