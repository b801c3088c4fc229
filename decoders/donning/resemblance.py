"""Whether EMG is like a decoder's calibration: in its scale, in its patterns, and as the EMG of the same arm.

This is the one place that says so, for a live run and for a recording. Scale and patterns rest on one measure, the
`window_levels` of `hal.levels`. The arm is told by the decoder's own commands, since not every decoder keeps levels.
"""

from collections import deque
from collections.abc import Callable, Sequence
from statistics import fmean

import numpy as np

from decoders.base import Calibrated
from decoders.catalogue.registry import is_built_in
from decoders.donning.shapes import Shapes
from decoders.learning.advice import swings_about_zero
from decoders.learning.patterns import turned
from decoders.learning.training import TrainingSet
from decoders.protocol import Decoder
from decoders.running.following import following
from decoders.signal.channels import match_channels
from hal import EmgInfo, InputError, Recording
from hal.emg import Array
from hal.levels import LOUDER_RATIO, QUIETER_RATIO, WINDOW_S, Levels, window_levels
from hal.signal.placement import is_ring

OTHER_SCALE = 100.0  # between resting levels, where units are 1000 apart
SURELY_RESTS_S = 10.0  # a shorter recording may be one contraction, from end to end

CHANNELS = range(3, 33)  # fewer show no pattern, and more would hold up the control loop
FEWEST, KEPT = 12, 40  # windows of contraction
TURNS = 8
UNLIKE = 0.5  # a misfit
TURNED_FROM, BETTER_TURNED = 0.25, 0.8  # a misfit, and the share of it that is left when the ring is turned back
VERDICT = "The EMG no longer resembles the calibration"
CURE = (
    "Check the electrodes and their leads. Then update the decoder with `myotwin calibrate --from`, or calibrate again."
)

LARGEST_DROP = 0.15
"""In R^2 on a recorded subject's calibration, from the decoder's own fit. On the very same EMG there is none."""
LEAST_R2 = 0.05
"""On held contractions. A decoder that is calibrated on the subject stays above it."""
ARM_CURE = "To calibrate it on this subject, give its name or mine.py:make, without --train."


class Resemblance:
    """Takes in EMG piece by piece, and compares it with a decoder's `calibration_levels` and `calibration_patterns`.

    Args:
        decoder: Any. Without those attributes there is nothing to say.
        stream: That of the first piece.
        scale: Keep every level, for `scale_note`. A run of any length does without, since its guard judges the scale.

    Attributes:
        columns: Where the bound stream has the calibrated channels; all of its own, if those are not known.
        info: Those channels.
    """

    def __init__(self, decoder: object, stream: EmgInfo, scale: bool = True) -> None:
        levels = getattr(decoder, "calibration_levels", None)
        patterns = getattr(decoder, "calibration_patterns", None)
        self._calibration: Levels | None = None
        self._shapes: Shapes | None = None
        if isinstance(levels, Levels):
            self._calibration = levels
            if isinstance(patterns, list) and len(levels.info.names) in CHANNELS:
                self._shapes = Shapes.of(patterns)
        self._scale = scale
        self._windows: list[Array] = []
        self._contractions: deque[Array] = deque(maxlen=KEPT)
        self._raw_for_envelopes = False
        self.bind(stream)

    @property
    def knows_patterns(self) -> bool:
        """Whether `pattern_note` can have anything to say."""
        return self._shapes is not None

    def bind(self, stream: EmgInfo) -> None:
        """Adopt the rate and the channels of the pieces that follow."""
        self._stream = self.info = stream
        self.columns = list(range(len(stream.names)))
        if self._calibration is None:
            return
        calibrated = self._calibration.info
        try:
            self.columns = match_channels(calibrated, stream)
        except InputError:  # ours refuse this themselves, and a user's decoder need not go by names
            self._calibration = self._shapes = None
            return
        units = tuple(stream.units[column] for column in self.columns)
        envelopes = stream.envelopes or calibrated.envelopes
        self.info = EmgInfo(stream.rate_hz, calibrated.names, units, envelopes)

    def add(self, samples: Array) -> None:
        """Take in a stretch of the stream. One under a fifth of a second has no level."""
        if self._calibration is None:
            return
        emg = samples[:, self.columns]
        levels = window_levels(emg, self.info)
        if self._scale:
            self._windows.append(levels)
        if self._shapes:
            self._contractions.extend(self._shapes.contractions(levels))
        if self.info.envelopes and not self._stream.envelopes:
            self._raw_for_envelopes |= swings_about_zero(emg)

    def scale_note(self, source: str, humming: bool) -> str | None:
        """Say if the resting level is not the calibration's. On a rig the guard asks that, before it arms.

        Args:
            source: What to call the EMG in an error.
            humming: Whether most channels have mains hum, which raises their level.

        Raises:
            InputError: If the EMG is of another kind or unit, so that the decoder's commands would mean nothing.
        """
        calibration = self._calibration
        if calibration is None or not self._windows:
            return None
        if self._raw_for_envelopes:
            raise InputError(
                f"{source} holds raw EMG, but the decoder was calibrated on envelopes. Calibrate on this EMG."
            )
        windows = np.vstack(self._windows)
        found = Levels.of_windows(windows, self.info)
        ratio = calibration.rest_ratio(found) or 1.0

        # A file may lack rest or hum loudly, so a higher level alone is refused only far beyond any contraction.
        too_loud = _rests_above_peak(found, calibration) and not humming
        other_scale = ratio < 1 / OTHER_SCALE or (ratio > OTHER_SCALE and too_loud)
        refused_ratio = LOUDER_RATIO if other_scale else np.inf
        if why := calibration.mismatch(found, refused_ratio):
            raise InputError(f"{source}: {why} If the file does not state its unit, give --unit V, mV or uV.")

        has_rest = len(windows) * WINDOW_S >= SURELY_RESTS_S
        if has_rest or too_loud or ratio < 1 / QUIETER_RATIO:
            return calibration.mismatch(found)
        return None

    def pattern_note(self) -> str | None:
        """Say if the latest contractions are unlike the calibrated motions. Too few of them say nothing."""
        if self._shapes is None or len(self._contractions) < FEWEST:
            return None
        contractions = np.array(self._contractions)
        misfit = self._shapes.misfit(contractions)
        if misfit > TURNED_FROM and is_ring(self.info.names):
            left, degrees = _best_turn(self._shapes, contractions)
            if left < BETTER_TURNED * misfit:
                return f"{VERDICT}: the ring seems turned by about {degrees:.0f} degrees. {CURE}"
        if misfit > UNLIKE:
            return f"{VERDICT}. {CURE}"
        return None


def another_arm(fitted_to: str, subject: str) -> str:
    """The note for a decoder that remembers whom it was calibrated on, when that is somebody else."""
    return f"The decoder was fitted to another arm: that of {fitted_to}, not of {subject}. {ARM_CURE}"


def arm_note(
    decoder: Decoder,
    subject: str,
    calibration: Sequence[Recording],
    held_contractions: Callable[[], Recording],
) -> str | None:
    """Try a decoder on a subject's cued EMG, and say if it follows too poorly to be theirs. This resets and steps it.

    Args:
        decoder: A fitted one that controls speed.
        subject: The subject's name.
        calibration: Their own calibration EMG, if they have any.
        held_contractions: Records a rest and each motion of theirs. It is called if the calibration cannot tell.

    Raises:
        InputError: If the decoder cannot take that EMG.
    """
    if fits := _fit_here_and_own(decoder, calibration):
        here, own = fits
        suits = here >= own - LARGEST_DROP
        evidence = None if suits else f"its R² is {here:.2f} on the subject's calibration, and was {own:.2f} on its own"
    else:
        evidence = _evidence_of(held_contractions(), decoder)
    if evidence is None:
        return None
    return (
        f"The decoder seems to be fitted to another arm than that of {subject}, or to another donning: {evidence}. "
        f"{ARM_CURE}"
    )


def _fit_here_and_own(decoder: Decoder, calibration: Sequence[Recording]) -> tuple[float, float] | None:
    """Its mean R^2 on this calibration and on its own, over the DOFs that have both. None if no DOF has."""
    if not (calibration and isinstance(decoder, Calibrated)):
        return None
    if decoder.fit.target != "cue" or decoder.scheme.kind == "switched":
        return None
    training = TrainingSet.of(calibration)
    here = following(decoder, training).r2
    own = {dof: r2 for dof, r2 in decoder.fit.r2.items() if dof in here and r2 is not None}
    if not own:
        return None
    return fmean(here[dof] for dof in own), fmean(own.values())


def _evidence_of(held: Recording, decoder: Decoder) -> str | None:
    followed = following(decoder, TrainingSet.of([held]))
    unmoved = not np.ptp(followed.commands, axis=0).any()
    if unmoved and not is_built_in(decoder):  # ours answer their own arm, but this may answer none
        resemblance = Resemblance(decoder, held.info)
        resemblance.add(held.emg)
        if resemblance.pattern_note():
            return "it does not answer the subject's held contractions, which are unlike its calibration's"
        return None
    r2 = list(followed.r2.values())
    if r2 and fmean(r2) < LEAST_R2:
        return f"its R² is {fmean(r2):.2f} on the subject's held contractions"
    return None


def _rests_above_peak(found: Levels, calibration: Levels) -> bool:
    if not found.rest:
        return False
    return bool(np.median(found.rest) > np.median(calibration.peak or 0))


def _best_turn(shapes: Shapes, contractions: Array) -> tuple[float, float]:
    """The least misfit with the ring turned back, and that turn in degrees."""
    channels = contractions.shape[1]
    step = max(channels // TURNS, 1)
    misfits = {}
    for places in range(step, channels, step):
        misfits[places] = shapes.misfit(turned(contractions, places))
    places = min(misfits, key=misfits.__getitem__)
    shorter_way = min(places, channels - places)
    return misfits[places], 360 * shorter_way / channels
