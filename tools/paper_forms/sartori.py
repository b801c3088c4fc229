"""`nms-tmr` with `form=paper`, from the conditions of `mirror` to those of Sartori 2019 and beyond."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import decoders
import scenarios
from decoders.musculoskeletal import Geometry, Muscles, myoarm
from decoders.musculoskeletal.fitting import Clip, fit_model
from decoders.musculoskeletal.model import Model
from decoders.musculoskeletal.variables import Variables
from decoders.signal.normalisation import floors_and_peaks
from decoders.tmr.calibration import LEAD_FRAMES, PAPER_BOUNDS, PAPER_PULL, PAPER_STEPS
from decoders.tmr.clusters import NAMES
from decoders.tmr.muscles import MUSCLES, cluster_map
from hal import DOFS, ProsthesisState
from hal.emg import Array
from hal.signal.biquad import butterworth
from tools.paper_forms.session import Session, Watcher

SCORED = ("elbow", "pronation", "flexion", "deviation")
TITLE = "Pearson's R of the moments in six unseen cycles of tmr1"
PUBLISHED = (0.77, 0.87, 0.95, 0.60)
COLUMNS = [DOFS.index(dof) for dof in SCORED]
DIRECTIONS = [direction for direction in NAMES if direction[0] in SCORED]
SCATTER = 0.2  # of each parameter's span, for a made-up arm


@dataclass(frozen=True)
class Conditions:
    """`inputs` is "causal" or "zero-phase" for the clusters' envelopes, or "true" for the twin's excitations."""

    from_rest: bool = True
    as_published: bool = False
    inputs: str = "causal"
    own_moments: bool = False


STEPS: dict[str, dict] = {
    "As in `mirror`, with the resting level subtracted": {},
    "Code: normalised to the peak alone, which is form=paper": {"from_rest": False},
    "Conditions: the arm's angles; one cycle; each DOF alone": {"as_published": True},
    "Causality: filters without delay": {"inputs": "zero-phase"},
    "Twin's EMG: true excitations in its place": {"inputs": "true"},
    "Twin's person: moments made by the model itself": {"own_moments": True},
}


def rows(seed: int) -> dict[str, Array]:
    """By label, the score of each DOF."""
    setup, first, second = scenarios.Setup(subject="tmr1", seed=seed), Watcher(), Watcher()
    recording = scenarios.record_calibration(setup, "nms-tmr", observers=[first])
    decoder = decoders.calibrate("nms-tmr", [recording], {"form": "paper"})
    scenarios.run("mirror", decoder, setup, conditions={"movements": "cycles"}, observers=[second])
    experiment = _Experiment(decoder, first.session(), second.session())
    conditions, rng = Conditions(), np.random.default_rng(seed)
    scores = {label: experiment.score(conditions := replace(conditions, **step), rng) for label, step in STEPS.items()}
    return scores | {"The paper, on one amputee": np.array(PUBLISHED)}


class _Experiment:
    """The decoder supplies the clusters and each channel's levels. The muscles are fitted here."""

    def __init__(self, decoder: Any, calibration: Session, test: Session) -> None:
        self._calibration, self._test = calibration, test
        self._limb = myoarm(MUSCLES, SCORED)
        clusters = [decoder.fit.details["cluster_maps"][NAMES[direction]] for direction in DIRECTIONS]
        self._channels = [name for name in decoder.emg.names if any(name in members for members in clusters)]
        members = np.array([[name in members for members in clusters] for name in self._channels])
        self._means = members / members.sum(axis=0).clip(min=1)
        levels = dict(zip(decoder.emg.names, decoder.parameters.channels, strict=True))
        self._floors, self._peaks = floors_and_peaks([levels[name] for name in self._channels])

    def score(self, conditions: Conditions, rng: np.random.Generator) -> Array:
        calibration, test = self._calibration, self._test
        cycles = calibration.trials == 1 if conditions.as_published else calibration.trials >= 0
        first, last = np.flatnonzero(cycles)[[0, -1]]
        seen = self._clip(calibration, conditions, calibration.angles, slice(first - LEAD_FRAMES, last + 1))
        unseen = self._clip(test, conditions, test.angles if conditions.as_published else test.poses, slice(None))
        if conditions.inputs == "true":
            model = self._limb.model.wired(MUSCLES, np.eye(len(MUSCLES)))
        else:
            model = self._limb.model.wired([NAMES[way] for way in DIRECTIONS], cluster_map(self._limb, DIRECTIONS))
        if conditions.own_moments:
            variables = Variables(model, PAPER_BOUNDS)
            made_up = variables.model(
                (variables.start + rng.uniform(-SCATTER, SCATTER, len(variables.start))).clip(0, 1)
            )
            seen, unseen = (clip._replace(targets=_moments(made_up, clip)) for clip in (seen, unseen))
        together = list(range(len(SCORED)))
        estimate = np.empty_like(unseen.targets)
        for dofs in [[dof] for dof in together] if conditions.as_published else [together]:
            clip = seen._replace(arms=seen.arms[:, :, dofs], targets=seen.targets[:, dofs])
            fitted = fit_model(model, [clip], PAPER_BOUNDS, pull=PAPER_PULL, steps=PAPER_STEPS)
            estimate[:, dofs] = _moments(fitted.model, unseen)[:, dofs]
        return test.scores(lambda ours, theirs: np.corrcoef(ours, theirs)[0, 1], unseen.targets, estimate, SCORED)

    def _clip(self, session: Session, conditions: Conditions, angles: Array, kept: slice) -> Clip:
        poses = np.where(np.isfinite(angles), angles, ProsthesisState().pose)
        lengths, arms = Geometry(self._limb.splines)(poses[kept])
        moments = np.nan_to_num(session.moments[kept][:, COLUMNS])
        inputs = self._inputs(session, conditions)[kept]
        return Clip(inputs, lengths, arms[:, :, COLUMNS], moments, session.trials[kept] >= 0)

    def _inputs(self, session: Session, conditions: Conditions) -> Array:
        if conditions.inputs == "true":
            return np.column_stack([session.excitations[muscle] for muscle in MUSCLES])
        high, low = butterworth("high", 30.0, session.info.rate_hz), butterworth("low", 6.0, session.info.rate_hz)
        envelopes = session.envelopes(self._channels, high, low, conditions.inputs == "causal")
        floors = self._floors if conditions.from_rest else 0.0
        return ((envelopes - floors) / (self._peaks - floors) @ self._means).clip(min=0)


def _moments(model: Model, clip: Clip) -> Array:
    muscles = Muscles(model)
    return clip.moments(muscles.advance(muscles.excitations(clip.inputs), clip.lengths).total)
