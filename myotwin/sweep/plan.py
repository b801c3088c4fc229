"""Which runs a sweep consists of. A plan is saved as `sweep.json`."""

import json
from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from itertools import product
from math import prod
from pathlib import PurePath
from typing import Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, model_validator

from decoders.catalogue.recipe import Recipe
from hal import Recording
from hal.seeds import stream
from myotwin.sweep.files import located
from myotwin.sweep.fingerprint import fingerprint
from myotwin.sweep.row import Value
from myotwin.sweep.sources import Source
from scenarios import Setup

VERSION = 1
MAX_RUNS = 200_000

Conditions = tuple[tuple[str, Value], ...]
"""A value for each swept condition, in the order of the plan's `levels`."""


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
        options: By decoder, its settings.
        train: The name and digest of each recording that the decoders are fitted to, in place of a calibration.
        response: Whether the decoder's response is timed.
        shared_response: It is timed once for a subject and decoder, undisturbed. Otherwise every run ends with that.
        hand: The twin's prosthesis, if one was chosen.
        trials: The most in a run.
        own_seeds: By subject, the seeds that take the place of 0, 1 and so on. None has more than `seeds`.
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
    options: dict[str, dict[str, Any]] = {}
    train: list[tuple[str, str]] = []
    protocol: str = "static"
    practice_s: float = 0.0
    response: bool = True
    hand: str | None = None
    shared_response: bool = False
    trials: int | None = None
    own_seeds: dict[str, list[int]] = {}

    # What `design` had in memory, and sweep.json does not hold.
    _sources: dict[str, Source] = PrivateAttr(default_factory=dict)
    _recipes: dict[str, Recipe] = PrivateAttr(default_factory=dict)
    _recordings: Sequence[Recording] = PrivateAttr(default=())

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if any(set(self.defaults.get(name, ())) != set(self.levels) for name in self.scenarios):
            raise ValueError("every scenario needs a default for each condition")
        if any(len(seeds) > self.seeds for seeds in self.own_seeds.values()):
            raise ValueError("a subject has too many seeds")
        counts = [len(values) for values in self.levels.values()]
        if 0 in counts:
            raise ValueError("every condition needs a value")
        cells = 1 + sum(counts) if self.one_at_a_time else prod(counts)
        if cells * len(self.scenarios) * len(self.decoders) * len(self.subjects) * self.seeds > MAX_RUNS:
            raise ValueError(f"it has more than the limit of {MAX_RUNS} runs")
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self.model_dump() == other.model_dump()

    def __getstate__(self) -> dict[Any, Any]:
        state = super().__getstate__()
        state["__pydantic_private__"] |= {"_recipes": {}}  # they hold closures, and are made again when needed
        return state

    def equipped(
        self,
        files: dict[str, str],
        sources: Mapping[str, Source],
        recipes: Mapping[str, Recipe],
        recordings: Sequence[Recording],
    ) -> Self:
        """A copy with its digests, its decoders and its training data."""
        plan = self.model_copy(update={"files": files})
        plan._sources, plan._recipes, plan._recordings = dict(sources), dict(recipes), tuple(recordings)
        return plan

    @property
    def recordings(self) -> Sequence[Recording]:
        return self._recordings

    def source(self, decoder: str) -> Source:
        return self._sources.get(decoder) or Source(located(decoder), self.options.get(decoder, {}))

    def recipe(self, decoder: str) -> Recipe:
        if decoder not in self._recipes:
            self._recipes[decoder] = self.source(decoder).resolve()
        return self._recipes[decoder]

    def setup(self, subject: str) -> Setup:
        return Setup(
            subject=subject,
            electrodes=self.electrodes,
            rate_hz=self.rate_hz,
            protocol=self.protocol,
            practice_s=self.practice_s,
            hand=self.hand,
            trials=self.trials,
        )

    def sitting(self, turns: range) -> Self:
        """A copy in which the subjects take these turns, round and round, each time with a seed of their own.

        So every subject meets other targets, and the same ones with every decoder and under every condition.
        """
        own_seeds: dict[str, list[int]] = {}
        for turn in turns:
            repeat, place = divmod(turn, len(self.subjects))
            subject = self.subjects[place]
            first = int(stream(0, "sitting", PurePath(subject).name).integers(10**6))
            own_seeds.setdefault(subject, []).append(first + repeat)
        seeds = max(map(len, own_seeds.values()))
        return self.model_copy(update={"subjects": list(own_seeds), "seeds": seeds, "own_seeds": own_seeds})

    def runs(self) -> Iterator[Run]:
        for scenario in self.scenarios:
            for decoder, subject, conditions in product(self.decoders, self.subjects, self.conditions(scenario)):
                for seed in self.own_seeds.get(subject, range(self.seeds)):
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
        values: list[object] = [run.seed, changes, self.duration_s]
        if self.practice_s or not self.response:
            values += [self.practice_s, self.response]
        if self.response and self.shared_response:
            values.append("shared response")
        if self.trials:
            values.append({"trials": self.trials})
        return self.stamp((run.scenario, run.decoder, run.subject), *values)

    def stamp(self, names: tuple[str, ...], *values: object) -> str:
        """A digest of names, of which the second is a decoder's, of their files, more values and the whole setting."""
        contents = [self.files.get(name) for name in names]
        whole: list[object] = [self.myotwin, self.electrodes, self.rate_hz, names, contents, values]
        # Left out unless they are used, so that the runs in the first release's journals keep their keys.
        options = self.options.get(names[1])
        if options or self.train or self.protocol != "static":
            whole += [options, [content for _, content in self.train], self.protocol]
        if self.hand:
            whole.append(self.hand)
        return sha256(json.dumps(whole, sort_keys=True, default=str).encode()).hexdigest()[:20]


def level_text(value: Value) -> str:
    """As it is typed after `--set`."""
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
