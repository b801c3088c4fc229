"""Runs a list of moves, and keeps the score."""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from itertools import product
from statistics import median

from hal import Goal, InputError
from hal.motion import FRAME_HZ
from scenarios.objects.guide import Guide
from scenarios.objects.moves import Move
from scenarios.objects.tracking import Tracked
from scenarios.objects.wearer import Steps, Wearer, pick_and_place
from scenarios.scenario import Metrics, Stage
from scenarios.tasks.script import Script

NEEDED_DOFS = ("pronation", "grip")


class ObjectTask(Script):
    """One trial for each move. After a mishap the item is taken away, and put back if an attempt remains.

    Args:
        stage: The run, which must have the twin's hand.
        moves: What to move, in order.
        script: What the wearer does in one attempt.
        rate_name: If given, successes a minute are reported under this name.

    Raises:
        InputError: If an item is not in the model, or the decoder or a recorded subject cannot turn and grip.
    """

    def __init__(
        self,
        stage: Stage,
        moves: Sequence[Move],
        script: Callable[[Wearer, Move], Steps] = pick_and_place,
        rate_name: str | None = None,
    ) -> None:
        super().__init__(stage)
        if stage.twin is None:
            raise InputError("A task with objects needs the twin's hand. Use --rig twin, or a rig file that has it.")
        self._world = stage.twin.world
        if not moves:
            raise InputError("A task with objects needs at least one move.")
        if missing := [dof for dof in NEEDED_DOFS if dof not in stage.scheme.dofs]:
            raise InputError(f"A task with objects needs a decoder that moves {' and '.join(missing)}.")
        if getattr(stage.twin, "recorded", None):
            stage.twin.require("A task with objects", product(NEEDED_DOFS, (1, -1)))
        self._bodies = {move.item.name: Tracked(self._world, move.item.name) for move in moves}
        self._moves, self._script, self._rate_name = moves, script, rate_name
        self._guide = Guide(self._world)
        self._frames = 0
        self._outcomes: Counter[str] = Counter()

    def metrics(self) -> Metrics:
        """`dropped` and `broken` count attempts; a failed trial counts as its time limit in `median_time_s`."""
        successes = sum(trial["success"] for trial in self.trials)
        metrics: Metrics = {
            "success_rate": successes / max(len(self.trials), 1),
            "median_time_s": median(trial["time_s"] for trial in self.trials) if self.trials else None,
            "dropped": self._outcomes["dropped"],
            "broken": self._outcomes["broken"],
        }
        if self._rate_name:
            metrics[self._rate_name] = successes * 60 * FRAME_HZ / max(self._frames, 1)
        return metrics

    def play(self) -> Steps:
        for number, move in enumerate(self._moves):
            last = None
            for goal in self._trial(number, move):
                self._frames += 1
                if goal != last:
                    last, numbered = goal, goal._replace(trial=number)
                yield numbered

    def _trial(self, number: int, move: Move) -> Steps:
        body = self._bodies[move.item.name]
        began = self._frames
        deadline = began + move.time_limit_s * FRAME_HZ
        outcomes: list[str] = []
        while True:
            if not body.is_at(move.start):
                body.put(move.start)
            wearer = Wearer(self._world, self._guide, move.item, self)
            outcome = yield from self._attempt(wearer, move, deadline)
            outcomes.append(outcome)
            self._outcomes[outcome] += 1
            over = outcome in ("placed", "timeout") or len(outcomes) == move.attempts
            if over:
                self.trials.append(
                    {
                        "trial": number,
                        "item": move.item.name,
                        "success": outcome == "placed",
                        "time_s": (self._frames - began) / FRAME_HZ if outcome == "placed" else move.time_limit_s,
                        "outcome": outcome,
                        "attempts": len(outcomes),
                        "dropped": outcomes.count("dropped"),
                        "broken": outcomes.count("broken"),
                    }
                )
            if outcome != "placed":
                yield from wearer.give_up()
            if over:
                return

    def _attempt(self, wearer: Wearer, move: Move, deadline: float) -> Generator[Goal, None, str]:
        for goal in self._script(wearer, move):
            yield goal
            if mishap := wearer.mishap():
                return mishap
            if self._frames >= deadline:
                return "timeout"
        return "placed" if wearer.body.is_at(move.end) else "dropped"
