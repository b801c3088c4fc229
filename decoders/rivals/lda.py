"""`lda`: pattern recognition. A classifier picks one motion, and the strength of the contraction sets its speed."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from decoders.control.grasp_choice import fit_grasps, grasps_in
from decoders.control.ramp import MajorityVote, Ramp, voted
from decoders.learning.augmentation import augment
from decoders.learning.classifier import SHRINKAGE, Features, discriminant
from decoders.learning.labelling import Labeller
from decoders.learning.network import Layer, Network, network_of
from decoders.learning.ridge import fit_ridge
from decoders.learning.training import TrainingSet
from decoders.protocol import Progress
from decoders.rivals.common import LISTED, Dofs, Rival, RivalOptions, RivalParameters, Share
from decoders.saved import Strict
from decoders.signal.features import (
    MAV,
    Floor,
    TimeDomain,
    Window,
    amplified,
    checked_floor,
    compressed,
    noise_floor,
    time_domain_of,
)
from decoders.signal.frames import Indices
from hal import EmgInfo, InputError, Recording, Scheme
from hal.emg import Array
from hal.kernels import INDICES, MATRIX, Arrays, BoundKernel, kernel, subkernel
from hal.recording import Names

FEWEST_FRAMES = 20
SPEED_PENALTY = 0.1

Frames = NDArray[np.bool_]
Motion = tuple[str, Literal[-1, 1]]
SIGNS: tuple[Literal[-1, 1], ...] = (1, -1)


def _rising(band: tuple[float, float]) -> tuple[float, float]:
    if not 1 <= band[0] < band[1]:
        raise ValueError("give two rising frequencies from 1 Hz, as in 70,300")
    return band


class LdaSettings(Strict):
    """The options that are saved with the decoder."""

    window_s: Window = 0.2
    ar_order: int = Field(0, ge=0, le=12, description="autoregressive coefficients among each channel's features")
    band_hz: Annotated[tuple[float, float], LISTED, AfterValidator(_rising)] = (20.0, 500.0)
    confidence: Share = Field(0.6, description="below this posterior probability, nothing moves")
    vote_s: float = Field(0.0, ge=0, le=5, description="the window of a majority vote")
    ramp_s: float = Field(0.0, ge=0, le=5, description="the time in which a motion gains its full speed")

    def features(self, info: EmgInfo, rate_hz: float) -> TimeDomain:
        return TimeDomain(rate_hz, len(info.names), self.window_s, self.ar_order, self.band_hz, info.envelopes)


class LdaOptions(LdaSettings, RivalOptions):
    shrinkage: float = Field(0.4, ge=1e-6, le=1, description="of the covariance, towards its diagonal")
    speed: Literal["regression", "proportional"] = "regression"
    dofs: Annotated[Dofs | None, LISTED] = Field(None, description="whose motions are learnt; by default all cued")


class LdaParameters(LdaSettings, RivalParameters):
    """`scores` has a column for rest and then one for each motion; `speeds` maps the MAV to each motion's speed."""

    dofs: Dofs
    motions: list[Motion]
    floor: Floor
    scores: Layer
    speeds: Layer


class Lda(Rival[LdaParameters]):
    """Linear discriminant analysis of time-domain features, with equal priors and rejection of doubtful frames."""

    name = "lda"
    Options = LdaOptions
    Parameters = LdaParameters

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: LdaOptions, progress: Progress) -> Self:
        training = TrainingSet.of(recordings)
        if options.dofs:
            training = training.only(options.dofs)
        info = training.info
        raw = training.fitted([options.features(info, t.rate_hz).advance(t.emg, t.ends) for t in training.trials])
        floor = noise_floor(raw)
        examples, cues = raw, training.targets
        closings = training.labels if training.closings else np.full(len(raw), "", object)
        if options.augment:
            varied = augment(training, raw[:, MAV], options.rng, without=["combinations"])
            examples, cues = amplified(raw[varied.frames], varied.gains), varied.targets
            closings = closings[varied.frames]
        resting, classes = _classes(training.dofs, cues, closings)
        motions, members = zip(*classes, strict=True)
        features, sizes, efforts = compressed(examples, floor), examples[:, MAV], np.abs(cues).max(axis=1)
        if options.speed == "proportional":
            speeds = [_proportional(sizes[frames], efforts[frames], sizes[resting]) for frames in members]
        else:
            speeds = [fit_ridge(sizes[frames], efforts[frames, None], SPEED_PENALTY) for frames in members]
        parameters = LdaParameters(
            **options.model_dump(include=set(LdaSettings.model_fields)),
            dofs=training.dofs,  # type: ignore[arg-type]
            motions=list(motions),
            floor=floor.tolist(),
            scores=discriminant([features[frames] for frames in (resting, *members)], options.shrinkage)[0],
            speeds=Layer.of(np.hstack([s.weights for s in speeds]), np.hstack([s.bias for s in speeds])),
            latch=options.lock,
            grasps=fit_grasps(training),
        )
        predicted = _commands(_Classifier.of(parameters, len(info.names), vote_s=0), raw)
        return cls(parameters, info, training.report(predicted))

    @classmethod
    def labeller(cls, recordings: Sequence[Recording], options: LdaOptions) -> Labeller:
        """It is the classifier of its grasps, but for the options that were given."""
        given = options.model_dump(exclude_unset=True)
        features = Features(**{key: given[key] for key in given.keys() & Features.model_fields})
        learn = partial(discriminant, shrinkage=given.get("shrinkage", SHRINKAGE), by_size=True)
        return Labeller(recordings, features, learn)

    @property
    def scheme(self) -> Scheme:
        return Scheme("sequential", self.parameters.dofs, grasps_in(self.parameters.grasps))

    def _start(self) -> None:
        super()._start()
        saved = self.parameters
        stages = (
            saved.features(self.emg, self.rate_hz).arrays,
            _Classifier.of(saved, len(self.emg.names), saved.vote_s),
        )
        self._decode = BoundKernel(_decode, stages, (MATRIX, INDICES))
        self._ramp = Ramp(len(saved.dofs), saved.ramp_s) if saved.ramp_s else None

    def _advance(self, samples: Array, ends: Indices, poses: Array) -> Array:
        commands = self._decode(samples, ends)
        return self._lock.advance(self._ramp.advance(commands) if self._ramp else commands, poses)

    def _resting_sizes(self) -> Sequence[float]:
        return self.parameters.floor[MAV]


class _Classifier(NamedTuple):
    """`directions` has each motion's DOF and sign."""

    floor: Array
    scores: Arrays
    confidence: float
    vote: Arrays
    speeds: Arrays
    directions: Indices
    dofs: int

    @staticmethod
    def of(saved: LdaParameters, channels: int, vote_s: float) -> "_Classifier":
        if any(dof not in saved.dofs for dof, _ in saved.motions):
            raise ValueError("one of its motions is of none of its DOFs")
        classes = 1 + len(saved.motions)
        return _Classifier(
            checked_floor(saved.floor, channels),
            Network([saved.scores], (4 + saved.ar_order) * channels, classes).arrays,
            saved.confidence,
            MajorityVote(classes, vote_s).arrays,
            Network([saved.speeds], channels, len(saved.motions)).arrays,
            np.array([(saved.dofs.index(dof), sign) for dof, sign in saved.motions]),
            len(saved.dofs),
        )


def _classes(dofs: tuple[str, ...], cues: Array, closings: Names) -> tuple[Frames, list[tuple[Motion, Frames]]]:
    """The frames of rest, and those of each motion alone. Each of the `closings` is a class of its own."""
    cued = np.count_nonzero(cues, axis=1)
    motions = []
    for (column, dof), sign in product(enumerate(dofs), SIGNS):
        alone = (cued == 1) & (sign * cues[:, column] > 0)
        for closing in dict.fromkeys(closings[alone]):
            frames = alone & (closings == closing)
            if frames.sum() >= FEWEST_FRAMES:
                motions.append(((dof, sign), frames))
    if (cued == 0).sum() < FEWEST_FRAMES or not motions:
        lacking = "motion of one DOF alone" if not motions else "rest, with every cue at zero"
        raise InputError(f"lda learns rest and single motions, but the recordings have no {lacking}. Add a second.")
    return cued == 0, motions


def _proportional(sizes: Array, efforts: Array, resting: Array) -> Layer:
    """Speed is the share of the motion's own pattern in the amplitudes above rest, so it is zero at rest."""
    rest = resting.mean(axis=0)
    pattern = (sizes - rest).mean(axis=0) / efforts.mean()
    return Layer.of(pattern[:, None] / (pattern @ pattern + 1e-30), np.zeros(1), rest)


@subkernel
def _decide(scores: Array, confidence: float, directions: Indices) -> Indices:
    """The likeliest class of each frame; or rest, which is 0, if its direction's probability is under `confidence`."""
    decisions = np.zeros(len(scores), np.int64)
    for frame in range(len(scores)):
        best = scores[frame].argmax()
        if best == 0:
            continue
        dof, sign = directions[best - 1]
        agreeing = total = 0.0
        for k in range(scores.shape[1]):
            odds = np.exp(scores[frame, k] - scores[frame, best])
            total += odds
            if k and directions[k - 1, 0] == dof and directions[k - 1, 1] == sign:
                agreeing += odds
        decisions[frame] = best if total * confidence <= agreeing else 0
    return decisions


@kernel
def _commands(classifier: _Classifier, features: Array) -> Array:
    scores = network_of(classifier.scores, compressed(features, classifier.floor))
    decisions = voted(classifier.vote, _decide(scores, classifier.confidence, classifier.directions))
    speeds = network_of(classifier.speeds, features[:, MAV].copy())
    out = np.zeros((len(decisions), classifier.dofs))
    for frame, decision in enumerate(decisions):
        if decision:
            dof, sign = classifier.directions[decision - 1]
            out[frame, dof] = sign * min(max(speeds[frame, decision - 1], 0.0), 1.0)
    return out


@kernel
def _decode(window: Arrays, classifier: _Classifier, samples: Array, ends: Indices) -> Array:
    return _commands(classifier, time_domain_of(window, samples, ends))
