"""Updating a decoder after its electrodes were put on again, from a rest and one contraction.

The contraction's pattern is compared with the one that the calibration kept. That shows how far a ring has turned, and
roughly how the gains have changed. The decoder itself stays as it is, and gets its channels as it knew them.
A decoder that is scaled by maximal contractions can have those measured again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decoders.base import Calibrated
from decoders.catalogue.registry import is_built_in
from decoders.donning.maxima import repeats_maxima, rescaling
from decoders.learning.patterns import measure_patterns, most_like, rest_of, turned
from decoders.learning.training import TrainingSet
from decoders.protocol import Decoder
from decoders.running.following import following
from decoders.saved import Donning, Pattern
from decoders.signal.channels import match_channels
from hal import InputError, Recording
from hal.directions import effort_of, motion_name
from hal.emg import Array
from hal.levels import Levels
from hal.signal.placement import is_ring

STEP = 0.125  # of the electrodes' spacing
# A channel's log level differs between two donnings as Student's t does: at times one muscle joins in, or stays out.
PATTERN_SCALE, PATTERN_FREEDOM = 0.22, 3
# Log odds against a ring that has turned to another electrode, against each place turned, and against a flipped ring.
MOVED_COST, TURN_COST, MIRROR_COST = 0.3, 0.5, 4.0
ATTEMPT = 0.25  # a difference in log level up to this is put down to the attempt, and changes no gain
OWN_GAIN, COMMON_GAIN = 0.5, 0.7  # how much of the rest is put down to one channel's gain, and to that of all
LOUDEST_REST = 1.3  # times the calibration's: no channel is amplified beyond this
WEAKEST = 1.5  # a contraction's greatest level, over that at rest
POOR_MATCH = 0.42  # SD of the log levels; beyond it, the differences are not put down to gains
EXPLAINED = 0.55  # nor to a turn, unless that leaves at most this share of them
TRIED_GAINS = 2 ** np.linspace(-1.5, 1.5, 13)
RESCALED = "Every channel was scaled anew, between its rest and its maximal contraction."
UNLIKE = "The contraction is unlike the calibration's at any placement. Repeat the update, or calibrate again."


class Placement(NamedTuple):
    """Calibrated channel k now lies at `places + k` round the ring, or at `places - k` if it is `mirrored`."""

    places: float = 0.0
    mirrored: bool = False

    @property
    def unlikeliness(self) -> float:
        """Log odds against it, before any EMG is seen. A wrong turn does far more harm than a missed small one."""
        return MOVED_COST * (abs(self.places) > 0.5) + TURN_COST * abs(self.places) + MIRROR_COST * self.mirrored

    def restore(self, values: Array) -> Array:
        """The present channels' values, as the calibrated channels would have them."""
        moved = turned(values, self.places)
        return np.roll(moved[..., ::-1], 1, axis=-1) if self.mirrored else moved

    def donning(self, gains: Array) -> Donning:
        """With each calibrated channel taken from the nearest electrode."""
        order = self._replace(places=round(self.places)).restore(np.arange(len(gains), dtype=float))
        return Donning(order=order.round().astype(int).tolist(), gains=gains.round(4).tolist())


def update(decoder: Decoder, recordings: Sequence[Recording]) -> Calibrated[Any]:
    """Adapt a decoder to a new donning.

    Args:
        decoder: A built-in one whose calibration had cues. It is not changed. An earlier update is replaced.
        recordings: A few seconds of rest, and of at least one motion that was calibrated, with their cues.
            `nms-2018` is scaled anew if they have every motion at its greatest effort.

    Returns:
        The updated decoder. The notes of its `fit` say what was found.

    Raises:
        InputError: If the decoder cannot be updated, or the recordings lack a rest or a clear contraction.
    """
    original = updatable(decoder)
    found = measure_patterns(recordings, original.emg)
    rest, contractions = rest_of(found), [pattern for pattern in found if pattern.cue]
    if rest is None or not contractions:
        lacking = "rest" if rest is None else "held contraction with a cue"
        raise InputError(f"The recordings have no {lacking}. An update needs about 3 s of rest and 3 s of one motion.")
    _check_recordings(original, recordings, rest, contractions)
    if original.fit.patterns:
        donning, notes = _by_patterns(original, rest, contractions)
    else:
        donning, notes = _by_trying(original, recordings)
    updated = original.donned(donning)
    updated.fit = original.fit.model_copy(update={"notes": notes})
    return updated


def updatable(decoder: Decoder) -> Calibrated[Any]:
    """The decoder, if `update` can take it. Otherwise raises `InputError`."""
    if not (isinstance(decoder, Calibrated) and is_built_in(decoder)):
        raise InputError("Only a built-in decoder can be updated. Give a file written by `myotwin calibrate`.")
    follows_cues = decoder.fit.target == "cue" and decoder.scheme.kind != "position"
    if not (decoder.fit.patterns or follows_cues):
        raise InputError(
            f"{decoder.name} was not calibrated on cues, and keeps no contraction to compare a new one with. "
            "So it cannot be updated: calibrate again."
        )
    return decoder


def _check_recordings(
    decoder: Calibrated[Any], recordings: Sequence[Recording], rest: Array, contractions: list[Pattern]
) -> None:
    calibration = Levels(decoder.emg, decoder.fit.rest, decoder.fit.peak)
    for recording in recordings:
        columns = match_channels(decoder.emg, recording.info, recording.name)
        units = tuple(recording.info.units[column] for column in columns)
        info = replace(decoder.emg, units=units, envelopes=recording.info.envelopes or decoder.emg.envelopes)
        if why := calibration.mismatch(Levels(info, tuple(rest), tuple(rest))):
            raise InputError(f"{recording.name}: {why}")
    for pattern in contractions:
        name = motion_name(pattern.directions)
        if not (np.array(pattern.levels) > WEAKEST * rest).any():
            raise InputError(f"The EMG of {name} is hardly above that at rest. Check the electrodes, and record again.")


def _by_patterns(decoder: Calibrated[Any], rest: Array, contractions: list[Pattern]) -> tuple[Donning, list[str]]:
    known = decoder.fit.patterns
    pairs = [(old, new) for new in contractions if (old := most_like(new, known))]
    if not pairs:
        names = ", ".join(dict.fromkeys(motion_name(pattern.directions) for pattern in known if pattern.cue))
        raise InputError(f"The decoder was calibrated on none of these motions. Record one of: {names}.")
    least = 0.01 * max(max(pattern.levels) for pattern in known)  # an envelope may rest at zero
    before = np.log(np.array([old.levels for old, _ in pairs]) + least)
    now = np.log(np.array([new.levels for _, new in pairs]) + least)

    def mismatch(placement: Placement) -> Array:
        differences = before - placement.restore(now)
        return np.asarray(differences - np.median(differences, axis=1, keepdims=True))

    def cost(placement: Placement) -> float:
        surprises = np.log1p((mismatch(placement) / PATTERN_SCALE) ** 2 / PATTERN_FREEDOM)
        return float((PATTERN_FREEDOM + 1) / 2 * surprises.sum() + placement.unlikeliness)

    placement = min(_placements(decoder.emg.names, STEP), key=cost)
    misfit = mismatch(placement).std()
    alike = misfit <= POOR_MATCH
    if not alike and misfit > EXPLAINED * mismatch(Placement()).std():
        placement = Placement()
    nearest = placement._replace(places=round(placement.places))
    calibrated_rest = rest_of(known)
    if decoder.scaled_by_maxima and calibrated_rest is not None and repeats_maxima(known, contractions):
        restored = [Pattern(cue=new.cue, levels=nearest.restore(np.array(new.levels)).tolist()) for new in contractions]
        gains, rests = rescaling(known, calibrated_rest, restored, nearest.restore(rest))
        donning = nearest.donning(gains).model_copy(update={"rests": tuple(rests.round(4).tolist())})
        return donning, [RESCALED, _in_words(placement, decoder.emg.names)]

    efforts = np.mean([np.log(effort_of(new.cue.values()) / effort_of(old.cue.values())) for old, new in pairs])
    own, common = mismatch(nearest).mean(axis=0), np.median(before - now) + efforts
    gains = np.exp(alike * OWN_GAIN * _beyond_attempt(own) + COMMON_GAIN * _beyond_attempt(common))
    if calibrated_rest is not None:
        most = LOUDEST_REST * (calibrated_rest + least) / (nearest.restore(rest) + least)
        gains = np.minimum(gains, np.maximum(most, 1.0))

    notes = [_in_words(placement, decoder.emg.names)] if alike or placement != Placement() else []
    return nearest.donning(gains), notes if alike else [*notes, UNLIKE]


def _beyond_attempt(differences: Array) -> Array:
    return np.asarray(differences - np.clip(differences, -ATTEMPT, ATTEMPT))


def _by_trying(decoder: Calibrated[Any], recordings: Sequence[Recording]) -> tuple[Donning, list[str]]:
    """A file from before patterns were kept: find the turn, or else the gain, at which it follows the cues best."""
    training = TrainingSet.of(recordings)
    names = decoder.emg.names
    ones = np.ones(len(names))

    def error(placement: Placement, gain: float = 1.0) -> float:
        candidate = decoder.donned(placement.donning(gain * ones))
        dofs, cues, commands = following(candidate, training)
        if not cues.any():
            raise InputError(f"The decoder follows none of these motions. Record one in {' or '.join(dofs)}.")
        return float(np.square(commands - cues).sum() / np.square(cues).sum())

    if is_ring(names):
        placement = min(_placements(names, 1.0), key=lambda each: error(each) + 0.02 * each.unlikeliness)
        return placement.donning(ones), [_in_words(placement, names)]
    placement = Placement()
    best = min(TRIED_GAINS, key=lambda gain: error(placement, gain))
    gains = np.exp(COMMON_GAIN * _beyond_attempt(np.log(best * ones)))
    return placement.donning(gains), [_in_words(placement, names)]


def _placements(names: Sequence[str], step: float) -> Iterator[Placement]:
    if not is_ring(names):
        yield Placement()
        return
    for places in np.arange(-(len(names) // 2), (len(names) + 1) // 2, step).tolist():
        yield Placement(places)
        yield Placement(places, mirrored=True)


def _in_words(placement: Placement, names: Sequence[str]) -> str:
    if not is_ring(names):
        return "The electrodes are not a ring, so only their gains were updated."
    if not (placement.mirrored or round(placement.places)):
        return "The ring lies within half an electrode of where it was, so only the gains were updated."
    degrees = abs(360 * placement.places / len(names))
    how = "is upside down" if placement.mirrored else f"has turned by about {degrees:.0f} degrees"
    first = names[round(placement.places) % len(names)]
    return f"The ring {how}: {first} now lies nearest to where {names[0]} was."
