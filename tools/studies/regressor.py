"""Findings on proportional control, repeated with `ridge`: delay, a turned map, and a ring of targets."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import atan2, cos, degrees, hypot, radians, sin
from statistics import fmean

from decoders import Decoder
from hal import Command, Frame, ProsthesisState
from hal.emg import Array
from hal.motion import to_workspace
from scenarios import Observer, Setup
from scenarios.scenario import Trial
from scenarios.tasks.reach import WRIST, mean_of
from tools.studies.cohort import Cohort
from tools.studies.rows import Row, bounded, in_range, order
from tools.studies.sitting import completion, differences, mean_time, path_efficiency, sit

DELAYS_MS = (0, 150, 300, 500)
COPING, ADAPTED = 70, 50  # per cent; these marks are ours
TURN_DEG = 60
FEW_TRIALS = 4
SET_OFF = 0.15  # the distance at which a movement's first direction is read

# Five rounds take about the study's five minutes.
RING = {"distances": 0.7, "radius": 0.7 * 40 / 275, "dwell_s": 2, "limit_s": 10, "repeats": 5}


def setup_of(cohort: Cohort, subject: str) -> Setup:
    """Eight pairs, each over a muscle."""
    return Setup(subject=subject, seed=cohort.seed)


def delay(cohort: Cohort) -> list[Row]:
    """Farrell and Weir 2007: performance falls steadily with delay. doi:10.1109/TNSRE.2007.891391"""
    by_delay = [cohort.each(partial(_reach, delay_ms=delay_ms), cohort.intact) for delay_ms in DELAYS_MS]
    sittings = [dict(zip(DELAYS_MS, trials, strict=True)) for trials in zip(*by_delay, strict=True)]
    found = [
        order(f"delay/time/{longer}-less-{shorter}ms", "above", differences(sittings, mean_time, longer, shorter), "s")
        for shorter, longer in pairwise(DELAYS_MS)
    ]
    completed = [completion(each[500]) for each in sittings]
    found.append(bounded("delay/completion/500ms", "order", "above", COPING, completed, "%"))
    return found


def rotation(cohort: Cohort) -> list[Row]:
    """Couraud 2018: people adapt to a turned map, as to a visuomotor rotation."""
    sittings = cohort.each(_turned_reaches, cohort.intact)
    learned = [100 * (1 - _aiming_error_deg(each["last"]) / TURN_DEG) for each in sittings]
    return [
        order("rotation/time/last-less-first", "below", differences(sittings, mean_time, "last", "first"), "s"),
        bounded("rotation/learned-in-one-run", "order", "above", ADAPTED, learned, "%"),
    ]


def ring(cohort: Cohort) -> list[Row]:
    """Morrell 2025: two-DOF regression. People's range runs from screen training to adaptation in use."""
    subjects = cohort.each(_ring_trials, cohort.intact)
    return [
        in_range("regression/completion", "fit", 72, 95, [completion(trials) for trials in subjects], "%"),
        in_range("regression/path-efficiency", "fit", 0.52, 0.67, [path_efficiency(trials) for trials in subjects]),
        in_range("regression/overshoots", "fit", 0.6, 1.4, [mean_of(trials, "overshoots") for trials in subjects]),
    ]


def _reach(cohort: Cohort, subject: str, delay_ms: int) -> list[Trial]:
    setup = setup_of(cohort, subject)
    return sit("reach", cohort.decoder("ridge", setup), setup, {"delay_ms": delay_ms})


class Turned:
    """A decoder whose wrist commands are turned by an angle."""

    def __init__(self, decoder: Decoder, angle_deg: float) -> None:
        self._decoder = decoder
        self._cos, self._sin = cos(radians(angle_deg)), sin(radians(angle_deg))

    def reset(self) -> None:
        """Reset the decoder within."""
        self._decoder.reset()

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        """Its command, turned from flexion towards pronation."""
        command = self._decoder.step(samples, state)
        return command._replace(
            flexion=self._cos * command.flexion - self._sin * command.pronation,
            pronation=self._sin * command.flexion + self._cos * command.pronation,
        )


class _FirstDirections(Observer):
    """By trial, the angle from the target's direction to the one in which the cursor set off."""

    def __init__(self) -> None:
        self.errors_deg: dict[int, float] = {}

    def see(self, frame: Frame) -> None:
        goal = frame.goal
        if goal.trial < 0 or goal.trial in self.errors_deg:
            return
        x, y = (to_workspace(dof, getattr(frame.state, dof)) for dof in WRIST)
        if hypot(x, y) > SET_OFF:
            wanted_x, wanted_y = (goal.target[dof] for dof in WRIST)
            self.errors_deg[goal.trial] = degrees(atan2(wanted_x * y - wanted_y * x, wanted_x * x + wanted_y * y))


def _turned_reaches(cohort: Cohort, subject: str) -> dict[str, list[Trial]]:
    setup = setup_of(cohort, subject)
    directions = _FirstDirections()
    trials = sit("reach", Turned(cohort.decoder("ridge", setup), TURN_DEG), setup, observe=lambda _: directions)
    for trial in trials:
        trial["error_deg"] = directions.errors_deg.get(trial["trial"], TURN_DEG)
    return {"first": trials[:FEW_TRIALS], "last": trials[-FEW_TRIALS:]}


def _aiming_error_deg(trials: list[Trial]) -> float:
    return fmean(trial["error_deg"] for trial in trials)


def _ring_trials(cohort: Cohort, subject: str) -> list[Trial]:
    setup = replace(setup_of(cohort, subject), electrodes="ring", rate_hz=1000, hand="cursor", dofs=WRIST)  # an armband
    return sit("cursor", cohort.decoder("ridge", setup), setup, RING)
