"""`nms`: the paper's muscle model, behind a front end that is calibrated to hold under stress."""

from collections.abc import Collection, Sequence
from typing import Self

import numpy as np
from pydantic import Field, field_validator

from decoders.channels import muscle_site
from decoders.envelope import Envelope
from decoders.nms.amplitude import Amplitude, Estimator
from decoders.nms.calibration import Calibration, rest_levels
from decoders.nms.carrying import Carrying
from decoders.nms.decoder import MuscleDecoder
from decoders.nms.hill import Muscles
from decoders.nms.imagination import ELBOW_FLEXORS, Imagination
from decoders.nms.inputs import fit_stand_ins
from decoders.nms.mix import Examples, fit_mix
from decoders.nms.options import LimbOptions, starting_limb
from decoders.nms.parameters import Parameters
from decoders.nms.variables import Bounds
from decoders.protocol import Progress
from decoders.training import TrainingSet
from hal import Recording
from hal.emg import Array
from hal.errors import unknown
from hal.seeds import stream

DEFENCES = ("estimator", "mains", "artefacts", "stand-ins", "tone", "patterns", "combinations", "loads", "donnings")

BAND_HZ = 70.0
FAST_S, SLOW_S = 0.035, 0.25
STEADY, CHANGED = 3.0, 14.0  # times the median surprise in steady contraction
PATTERNS, STEPS = 32, 2500
RESERVE = 0.4  # a full command takes this share of the muscles' strength, which leaves room to cancel crosstalk
FAILING = 0.15  # share of the examples in which a channel is stood in for
GENTLE = 0.5  # an error at this effort counts half as much as at rest
WORKING = 0.1  # of its resting level: how far above it an elbow flexor must be to count as working
MAX_VELOCITY = 100.0
PHANTOM = 0.5
REFIT = 4
ART = 1.0

CUE_BOUNDS = Bounds(twitch_s=(0.002, 0.008))


class NmsOptions(LimbOptions):
    """`without` leaves out some of `DEFENCES`, joined by commas, to show what each is worth."""

    without: frozenset[str] = frozenset()
    seed: int = Field(0, ge=0)

    @field_validator("without", mode="before")
    @classmethod
    def _known(cls, given: object) -> object:
        names = [name.strip() for name in given.split(",") if name.strip()] if isinstance(given, str) else given
        for name in names if isinstance(names, Collection) else ():
            if name not in DEFENCES:
                raise unknown("defence", name, DEFENCES)
        return names


class Nms(MuscleDecoder):
    """Every channel may excite or inhibit every muscle. Commands still come from the muscle model alone."""

    name = "nms"
    Options = NmsOptions

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: NmsOptions, progress: Progress) -> Self:
        training = TrainingSet.of(recordings, ("cue", "moment"))
        without, rng = options.without, stream(options.seed, "nms")
        estimator, levels = _amplitudes(training, without)
        work = Calibration(training, starting_limb(training, options, tendon="rigid"), levels, PHANTOM)
        if work.cued:
            work.full_nm *= RESERVE
            if not options.limb:
                work.model = work.model.but(max_velocity=MAX_VELOCITY).each(twitch_s=(0.004, 0.004))
        stand_ins = np.empty((0, len(work.channels) + 1)) if "stand-ins" in without else fit_stand_ins(work.inputs)
        bounds = CUE_BOUNDS if work.cued else Bounds()
        steady = training.fitted(levels)

        # The muscles are fitted to the recording as it is, and the mix last: the other order undoes the hardening.
        _wire(work, _examples(work, steady, stand_ins[:0], DEFENCES, rng), 0, 300, rng, lambda share: None)
        if REFIT:
            work.fit_muscles(bounds, lambda share: progress(0.4 * share), gains=False, steps=REFIT, pull=0.3)
        examples = _examples(work, steady, stand_ins, without, rng)
        count = 0 if "patterns" in without else PATTERNS
        patterns = _wire(work, examples, count, STEPS, rng, lambda share: progress(0.4 + 0.6 * share))
        if not work.cued:  # moments are measured without lag, so the twitch must suit the final mix
            work.fit_muscles(bounds, lambda share: None, steps=REFIT, pull=0.3)
        parameters = Parameters(
            estimator=estimator,
            channels=work.channels,
            stand_ins=_rounded(stand_ins).tolist(),
            carrying=None if "tone" in without else _carrying(work),
            patterns=patterns.tolist(),
            controls=work.controls(),
            limb=work.limb,
        )
        return cls.reported(parameters, training, at_bounds=work.at_bounds)


def _amplitudes(training: TrainingSet, without: Collection[str]) -> tuple[Estimator | None, list[Array]]:
    """The estimator, with thresholds set just beyond what this person's clean EMG does, and its levels in each trial."""
    channels = len(training.info.names)
    if "estimator" in without:
        return None, [Envelope.standard(t.rate_hz, channels).advance(t.emg, t.ends) for t in training.trials]

    def run(estimator: Estimator, floors: Array) -> list[list[Array]]:
        results = [Amplitude(estimator, t.rate_hz, floors).advance(t.emg, t.ends) for t in training.trials]
        return [list(each) for each in zip(*results, strict=True)]

    band_hz = min(BAND_HZ, 0.15 * min(trial.rate_hz for trial in training.trials))
    plain = Estimator(band_hz=band_hz, fast_s=FAST_S, slow_s=0.1, steady=9, changed=10, mains="mains" not in without)
    floors = rest_levels(training, training.fitted(run(plain, np.zeros(channels))[0]))
    _, excesses, surprises = map(training.fitted, run(plain, floors))
    usual = float(np.median(surprises[training.targets.any(axis=1)]))
    ratio = 0.0 if "artefacts" in without else ART * max(1.0, 1.5 * float(np.percentile(excesses, 99.9)))
    found = {"steady": STEADY * usual, "changed": CHANGED * usual, "artefact_ratio": min(ratio, 1e3)}
    estimator = Estimator.model_validate(dict(plain) | {"slow_s": SLOW_S} | {k: round(v, 6) for k, v in found.items()})
    return estimator, run(estimator, floors)[0]


def _examples(
    work: Calibration, levels: Array, stand_ins: Array, without: Collection[str], rng: np.random.Generator
) -> Examples:
    training, names = work.training, work.training.info.names
    floors, peaks = np.array([(channel.floor, channel.peak) for channel in work.channels]).T
    imagined = Imagination(levels, work.commands, floors, peaks, rng)
    if work.cued and "combinations" not in without:
        imagined.grade()
        imagined.combine()
    if work.cued and "loads" not in without:
        imagined.load(names, training.dofs)
    if "donnings" not in without:
        imagined.shift(names)
        imagined.don()
    inputs = (imagined.levels - floors) / (peaks - floors)
    if len(stand_ins) > 2:
        rows = np.flatnonzero(rng.random(len(inputs)) < FAILING)
        failed = rng.integers(len(names), size=len(rows))
        inputs[rows, failed] = ((inputs[rows] * stand_ins[failed, :-1]).sum(axis=1) + stand_ins[failed, -1]).clip(0, 1)
    capacity = training.fitted([work.capacity(trial.poses) for trial in training.trials])
    weights = 1 / (GENTLE + np.abs(imagined.targets).max(axis=1))
    return Examples(inputs, capacity[imagined.frames], imagined.targets, weights / weights.mean())


def _carrying(work: Calibration) -> Carrying | None:
    names = work.training.info.names
    flexor = next((number for number, name in enumerate(names) if muscle_site(name) in ELBOW_FLEXORS), None)
    if flexor is None or len(names) < 3 or not work.cued or "elbow" in work.training.dofs:
        return None
    channel = work.channels[flexor]
    return Carrying(channel=flexor, working=round(WORKING * channel.floor / (channel.peak - channel.floor), 6))


def _wire(
    work: Calibration, examples: Examples, count: int, steps: int, rng: np.random.Generator, progress: Progress
) -> Array:
    """Fit the mix, with so many patterns, and give it to the model. Returns the patterns."""
    shapes = np.array([muscle.shape for muscle in work.model.muscles])
    mix = fit_mix(examples, _start(work), count, shapes, work.full_nm, steps, rng, progress)
    patterns, weights = map(_rounded, mix)
    names = [f"pattern {number + 1}" for number in range(count)]
    work.add_inputs(names, lambda inputs: (inputs @ patterns[:, :-1].T + patterns[:, -1]).clip(min=0))
    work.model = work.model.wired(work.input_names, weights[:, :-1], weights[:, -1])
    return patterns


def _start(work: Calibration) -> Array:
    """The map that the names or the limb file give; for other muscles, a regression on what each should be doing."""
    inputs = np.column_stack([work.inputs, np.ones(len(work.inputs))])
    gram = inputs.T @ inputs / len(inputs) + 1e-3 * np.eye(inputs.shape[1])
    regressed = np.linalg.solve(gram, inputs.T @ work.expected_activations() / len(inputs)).T
    given = Muscles(work.model).mix
    return np.where(given.any(axis=1, keepdims=True), given, regressed)


def _rounded(matrix: Array) -> Array:
    return matrix.astype(np.float64).round(6)
