"""Findings on what a user can make up for: disturbances offline and online."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from decoders import Decoder
from decoders.running.supervision import start
from hal import DOFS, Command, Goal, ProsthesisState, Recording, Scheme
from hal.emg import Array
from hal.seeds import stream
from hal.signal.agreement import r_squared
from scenarios import Reach, Scenario, Script, Setup
from scenarios.tasks.guided import STILL
from scenarios.tasks.reach import WRIST, diagonal_targets
from tools.studies.cohort import Cohort
from tools.studies.regressor import setup_of
from tools.studies.rows import Row, no_effect, order
from tools.studies.sitting import Sitting, completion, differences, mean_time, sit

EFFORT = 0.3
HOLD_S, PAUSE_S = 2.5, 1.5
SETTLING_S = 0.5  # after each change of cue, left out of an offline score
STEP_S = 0.05
NOISE = 1.0  # RMS on the one noisy channel, as a share of that channel's RMS over the test contractions
NO_LOSS, NO_LOSS_R2 = 10, 0.1  # points, and R²
PAIRS = (("flexion", "deviation"), WRIST)
CONDITIONS: dict[str, dict[str, object]] = {"usual": {}, "moved": {"posture": "e0s0"}, "redonned": {"day": 1}}
PRACTICE_S = 60.0
HALF_REACH = Scenario("reach", lambda stage: Reach(stage, diagonal_targets(stage)[:8]))


class WristHolds(Script):
    """The offline test: each direction of the wrist, twice."""

    def play(self) -> Iterator[Goal]:
        """Yield one goal a frame."""
        wrist = [dof for dof in self.stage.rig.prosthesis.dofs if dof != "grip"]
        for _, dof, side in product(range(2), wrist, (1, -1)):
            yield from self.hold(STILL, PAUSE_S)
            yield from self.hold(STILL._replace(effort={dof: side * EFFORT}), HOLD_S)


class Noisy:
    """A decoder that gets white noise on one channel."""

    def __init__(self, decoder: Decoder, channel: int, rms_mv: float, seed: int) -> None:
        self.scheme = getattr(decoder, "scheme", Scheme())
        self._decoder = decoder
        self._channel = channel
        self._rms_mv = rms_mv
        self._rng = stream(seed, "channel noise")

    def reset(self) -> None:
        """Reset the decoder within."""
        self._decoder.reset()

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        """Its command for the noisy samples."""
        samples = samples.copy()
        samples[:, self._channel] += self._rms_mv * self._rng.standard_normal(len(samples))
        return self._decoder.step(samples, state)


def noise(cohort: Cohort) -> list[Row]:
    """Hahne 2017: under noise, a regressor suffers as a classifier does offline, and less online.

    doi:10.1038/s41598-017-04255-x
    """
    losses = np.array(cohort.each(_losses_to_noise, cohort.intact))
    offline, online = (losses[:, 0] - losses[:, 1]).T
    return [
        no_effect("noise/offline-loss/lda-less-ridge", offline.tolist(), NO_LOSS_R2, "R²"),
        order("noise/online-loss/lda-less-ridge", "above", online.tolist(), "s"),
    ]


def position(cohort: Cohort) -> list[Row]:
    """Hwang 2017: with regression, arm position hurts offline but not online; re-donning hurts online.

    Its DOFs were not seen, so both usual pairs are tried.
    """
    found = []
    for dofs in PAIRS:
        name = f"flexion-{dofs[1]}"
        if not cohort.wants(name):
            continue
        offline, sittings = zip(*cohort.each(partial(_on_a_ring, dofs=dofs), cohort.intact), strict=True)
        moved = differences(sittings, completion, "usual", "moved")
        redonned = differences(sittings, mean_time, "redonned", "usual")
        found += [
            order(f"{name}/position/offline-loss", "above", offline, "R²"),
            no_effect(f"{name}/position/online-loss", moved, NO_LOSS, "points"),
            order(f"{name}/redonning/online-loss", "above", redonned, "s"),
        ]
    return found


def _on_a_ring(cohort: Cohort, subject: str, dofs: tuple[str, ...]) -> tuple[float, Sitting]:
    """The R² lost in the other posture, and the trials under each condition."""
    setup = replace(setup_of(cohort, subject), electrodes="ring", rate_hz=1000, hand="cursor", dofs=dofs)
    decoder = cohort.decoder("ridge", setup)
    usual, moved = (_test_recording(cohort, setup, **CONDITIONS[name]) for name in ("usual", "moved"))
    offline = _r2(decoder, usual, dofs) - _r2(decoder, moved, dofs)
    practised = replace(setup, practice_s=PRACTICE_S)
    return offline, {name: sit("cursor", decoder, practised, each) for name, each in CONDITIONS.items()}


def _test_recording(cohort: Cohort, setup: Setup, **conditions: object) -> Recording:
    return cohort.recording(replace(setup, seed=cohort.seed + 1), WristHolds, conditions)


def _losses_to_noise(cohort: Cohort, subject: str) -> list[tuple[float, float]]:
    """For the classifier and then the regressor: the R² lost offline, and the seconds lost in a reach."""
    setup = setup_of(cohort, subject)
    test = _test_recording(cohort, setup)
    channel = cohort.intact.index(subject) % len(test.info.names)
    losses = []
    for clean in (cohort.decoder("lda", setup, confidence=0), cohort.decoder("ridge", setup)):
        noisy = Noisy(clean, channel, NOISE * float(test.emg[:, channel].std()), cohort.seed)
        offline = _r2(clean, test, WRIST) - _r2(noisy, test, WRIST)
        online = mean_time(sit("reach", noisy, setup)) - mean_time(sit("reach", clean, setup))
        losses.append((offline, online))
    return losses


def _r2(decoder: Decoder, test: Recording, dofs: tuple[str, ...]) -> float:
    """Of the commands against the cues, over these DOFs."""
    start(decoder, test.info)
    step = round(STEP_S * test.info.rate_hz)
    ends = np.arange(step, len(test.emg), step)
    commands = np.array([decoder.step(test.emg[end - step : end], ProsthesisState()) for end in ends])
    commands = commands[:, [DOFS.index(dof) for dof in dofs]]
    cues = np.column_stack([test.cues[dof] for dof in dofs])
    earlier = np.maximum(ends - round(SETTLING_S * test.info.rate_hz), 0)
    settled = (cues[ends] == cues[earlier]).all(axis=1)
    return r_squared(cues[ends][settled], commands[settled])
