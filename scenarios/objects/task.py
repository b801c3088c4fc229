"""Runs a list of moves, and keeps the score."""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from itertools import islice, product
from statistics import median

from hal import Goal, InputError, ProsthesisState
from hal.motion import FRAME_HZ
from scenarios.objects.guide import Guide
from scenarios.objects.moves import Item, Move
from scenarios.objects.tracking import Tracked
from scenarios.objects.wearer import Steps, Wearer, pick_and_place
from scenarios.scenario import Metrics, Stage
from scenarios.tasks.reach import typical_time_s
from scenarios.tasks.script import Script

READY_S = 20.0  # the longest wait for the wearer to open the hand


class ObjectTask(Script):
    """One trial for each move. After a mishap the item is taken away, and put back if an attempt remains.

    Args:
        stage: The run, which must have the twin's hand.
        moves: What to move, in order.
        script: What the wearer does in one attempt.
        rate_name: If given, successes a minute are reported under this name.

    Raises:
        InputError: If an item is not in the model, or the decoder or a recorded subject lacks a DOF that is needed.
    """

    needed_dofs: tuple[str, ...] = ("pronation", "grip")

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
        if missing := [dof for dof in self.needed_dofs if dof not in stage.scheme.dofs]:
            raise InputError(f"A task with objects needs a decoder that moves {' and '.join(missing)}.")
        if getattr(stage.twin, "recorded", None):
            stage.twin.require("A task with objects", product(self.needed_dofs, (1, -1)))
        self._bodies = {move.item.name: Tracked(self._world, move.item.name) for move in moves}
        self._moves, self._script, self._rate_name = moves, script, rate_name
        self._guide = Guide(self._world)
        self._wearer: Wearer | None = None
        self._frames = 0
        self._outcomes: Counter[str] = Counter()

    def metrics(self) -> Metrics:
        """`dropped` and `broken` count attempts; a failed trial counts as its time limit in the times."""
        successes = sum(trial["success"] for trial in self.trials)
        metrics: Metrics = {
            "success_rate": successes / max(len(self.trials), 1),
            "median_time_s": median(trial["time_s"] for trial in self.trials) if self.trials else None,
            "typical_time_s": typical_time_s(self.trials),
            "dropped": self._outcomes["dropped"],
            "broken": self._outcomes["broken"],
        }
        if self._rate_name:
            metrics[self._rate_name] = successes * 60 * FRAME_HZ / max(self._frames, 1)
        return metrics

    def update(self, state: ProsthesisState) -> Goal:
        """As `Script.update`, but the participant is shown only the force that the hand seems to have."""
        goal = super().update(state)
        if state.grip_force_n and self._wearer:
            return goal._replace(seen=self._wearer.sight.apparent(state))
        return goal

    def play(self) -> Steps:
        for number, move in enumerate(self._moves):
            yield from self._trial(number, move)

    def _trial(self, number: int, move: Move) -> Steps:
        """Attempt a move until it succeeds or no attempt is left, and score it. Number -1 is unscored practice."""
        last = None
        for goal in self._attempts(number, move):
            self._frames += 1
            if goal != last:
                last, numbered = goal, goal._replace(trial=number)
            yield numbered

    def _outcome(self, wearer: Wearer, move: Move, mishap: str | None) -> str:
        """How an attempt has ended. `mishap` is what cut it short, if anything did."""
        return mishap or ("placed" if wearer.body.is_at(move.end) else "dropped")

    def _get_ready(self, item: Item, roll_deg: float) -> Steps:
        """Before the clock starts: have the hand opened for an item, with the wrist at this roll."""
        self._wearer = Wearer(self._world, self._guide, item, self)
        yield from islice(self._wearer.open_hand(roll_deg), round(READY_S * FRAME_HZ))

    def _attempts(self, number: int, move: Move) -> Steps:
        body = self._bodies[move.item.name]
        began = self._frames
        deadline = began + move.time_limit_s * FRAME_HZ
        outcomes: list[str] = []
        scored = number >= 0
        while True:
            if not body.is_at(move.start):
                body.put(move.start)
            wearer = self._wearer = Wearer(self._world, self._guide, move.item, self)
            mishap = yield from self._attempt(wearer, move, deadline)
            outcome = self._outcome(wearer, move, mishap)
            outcomes.append(outcome)
            over = outcome in ("placed", "timeout") or len(outcomes) == move.attempts
            if scored:
                self._outcomes[outcome] += 1
            if over and scored:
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

    def _attempt(self, wearer: Wearer, move: Move, deadline: float) -> Generator[Goal, None, str | None]:
        """Returns any mishap."""
        for goal in self._script(wearer, move):
            yield goal
            if mishap := wearer.mishap():
                return mishap
            if self._frames >= deadline:
                return "timeout"
        return None
