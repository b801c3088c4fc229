"""What must still fail after practice. A twin whose user could learn anything would condemn nothing."""

from dataclasses import replace

from hal import Command, ProsthesisState
from hal.emg import Array
from hal.seeds import stream
from tools.studies.cohort import Cohort
from tools.studies.disturbance import HALF_REACH
from tools.studies.regressor import setup_of
from tools.studies.rows import Row, bounded
from tools.studies.sitting import completion, sit

PRACTICE_S = 300.0
FAILING = 50  # per cent of the targets
CHANCE = 10
WHIM_FRAMES = 50


class Deaf:
    """A decoder that ignores the EMG, and wanders."""

    def reset(self) -> None:
        """Start the same wandering again."""
        self._rng = stream(0, "deaf")
        self._frames = 0

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        """A new command twice a second."""
        if self._frames % WHIM_FRAMES == 0:
            self._command = Command(*self._rng.normal(scale=0.2, size=3).clip(-1, 1).tolist())
        self._frames += 1
        return self._command


def rows(cohort: Cohort) -> list[Row]:
    """Targets reached, after five minutes of practice under the same conditions."""
    hummed, deaf = zip(*cohort.each(_completions, cohort.intact), strict=True)
    return [
        bounded("unfiltered-mains/completion", "order", "below", FAILING, hummed, "%"),
        bounded("ignores-the-emg/completion", "order", "below", CHANCE, deaf, "%"),
    ]


def _completions(cohort: Cohort, subject: str) -> tuple[float, float]:
    setup = replace(setup_of(cohort, subject), practice_s=PRACTICE_S)
    hummed = sit(HALF_REACH, cohort.decoder("ridge", setup), setup, {"mains": 1})
    return completion(hummed), completion(sit(HALF_REACH, Deaf(), setup))
