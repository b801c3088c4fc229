"""What the calibration's EMG would have been on other days, under load, and in movements that it did not include."""

from collections.abc import Collection, Sequence

import numpy as np

from decoders.learning.training import TrainingSet
from decoders.signal.frames import Indices
from decoders.signal.normalisation import floors_and_peaks
from hal.emg import Array
from hal.signal.placement import is_ring, muscle_site

EXAMPLES = 40_000
COMBINED = 0.4  # share of the examples
RESTING = 0.25  # the same, before any are combined
PART_MEAN, PART_SD = -0.2, 0.3  # of the log size of each part of a combined motion
TRUST = (0.0, 1.0)  # the range of the exponent on the predicted interplay
GRADED = 0.4  # SD of log effort
STATED_EFFORT = 0.6  # a cue up to this states an effort, where a full one may only name a class
WEAKENED = 0.35  # share of the examples
WEAKEST, FULL_SPEED_AT = 0.12, 0.7  # of a class's recorded contraction
GAIN, COMMON_GAIN, NOISE = 0.25, 0.2, 0.25  # SDs of logs
TILT, COMMON_TILT = 0.06, 0.08  # the same, of the highest band against the others
SHIFT_DEG = 10.0  # SD
HABIT = 0.2  # SD, as a share of how much the motions differ from one another
LOADED = 0.35  # share of the examples
BRACE, CARRY, HELP = 0.2, 0.25, 0.15  # the most, as shares of maximal contraction
QUIETEST = 0.3  # of the floor

ELBOW_FLEXORS = ("BIC", "BRA", "BRD")
ELBOW_HELPERS = ("PT", "ECR", "ECRL", "FCR")


class Augmenter:
    """Examples drawn from the steady frames of a calibration. Each method changes them in one more way.

    Args:
        levels: Each channel's amplitude in those frames, shape (frames, channels); or (frames, bands * channels).
        targets: Their commands, shape (frames, DOFs).
        floors: Each channel's amplitude at rest.
        rng: For every draw.
        count: How many examples.
        resting: The share of them that is drawn from rest; by default as in the frames.
        bands: For how many frequency bands `levels` and `floors` have all the channels, one band after another.

    Attributes:
        frames: The frame that each example came from.
        targets: The examples' commands, shape (count, DOFs).
    """

    def __init__(
        self,
        levels: Array,
        targets: Array,
        floors: Array,
        rng: np.random.Generator,
        count: int = EXAMPLES,
        resting: float | None = None,
        bands: int = 1,
    ) -> None:
        self._rng = rng
        self._count = count
        self._floors = floors
        self._bands = bands
        self._channels = len(floors) // bands
        self._recorded_levels = levels
        self._recorded_targets = targets
        # Noise is taken out in power, which leaves a negative signal where a frame is below the floor.
        self._recorded_signal = _signed_power(levels**2 - floors**2, 0.5)

        self.frames = rng.integers(len(levels), size=count)
        moving = targets.any(axis=1)
        if resting is not None and 0 < moving.mean() < 1:
            if_moving = (1 - resting) / moving.sum()
            if_resting = resting / (~moving).sum()
            odds = np.where(moving, if_moving, if_resting)
            self.frames = rng.choice(len(levels), count, p=odds)

        self.targets = targets[self.frames]
        self._signal = self._recorded_signal[self.frames]
        self._noise = np.tile(floors, (count, 1))

    @property
    def levels(self) -> Array:
        """The examples' amplitudes, shape (count, channels)."""
        power = _signed_power(self._signal, 2) + self._noise**2
        least = QUIETEST * self._floors
        return np.sqrt(np.maximum(power, least**2))

    @property
    def gains(self) -> Array:
        """`levels` over those of `frames`. Multiply any other measure of those frames' amplitude by it."""
        recorded = self._recorded_levels[self.frames]
        least = QUIETEST * self._floors + 1e-30
        return self.levels / np.maximum(recorded, least)

    def scale(self, low: float, high: float) -> None:
        """Other efforts, spread evenly between `low` and `high` times the recorded ones."""
        factor = self._rng.uniform(low, high, (self._count, 1))
        self._times(factor)

    def grade(self) -> None:
        """Other efforts. Where each motion was only named, full speed comes a little before its recorded strength."""
        recorded = _efforts(self._recorded_targets)
        gentlest = recorded[recorded > 0].min()
        effort = _efforts(self.targets)[:, None]
        moving = effort > 0

        if gentlest <= STATED_EFFORT:
            factor = self._lognormal(GRADED, 1) * np.exp(-GRADED / 2)
            to_full_effort = 1 / np.maximum(effort, 1e-9)
            factor = np.minimum(factor, to_full_effort)
            self._times(np.where(moving, factor, 1.0))
            return

        drawn = self._rng.random(effort.shape) < WEAKENED
        weakened = moving & drawn
        factor = self._rng.uniform(WEAKEST, FULL_SPEED_AT, effort.shape)
        self._signal *= np.where(weakened, factor, 1.0)
        self.targets *= np.where(weakened, factor / FULL_SPEED_AT, 1.0)

    def combine(self, share: float = COMBINED, interplay: Array | None = None) -> None:
        """Make some examples of two at once that have no DOF in common. Call it again for more.

        Args:
            share: The most of the examples to replace.
            interplay: Factors on each channel for each pair of directions, where the two do not simply add. Its shape
                is (2 DOFs, 2 DOFs, channels), with each DOF's negative direction first.
        """
        first, second = self._pairs(int(share * self._count))
        pairs = len(first)
        rows = self._rng.permutation(self._count)[:pairs]

        log_sizes = self._rng.normal(PART_MEAN, PART_SD, (2, pairs, 1))
        first_size, second_size = np.exp(log_sizes)
        first_part = first_size * self._signal[first]
        second_part = second_size * self._signal[second]
        signal = _together(first_part, second_part)

        if interplay is not None:
            directions = _directions(self.targets)
            factors = interplay[directions[first], directions[second]]
            trust = self._rng.uniform(*TRUST, (pairs, 1))
            signal *= np.tile(factors**trust, self._bands)

        self._signal[rows] = signal
        self.targets[rows] = self.targets[first] + self.targets[second]
        self.frames[rows] = self.frames[first]

    def vary_habits(self) -> None:
        """Another attempt: the pattern moves a little in the ways in which this person's motions differ."""
        powers = direction_powers(self._recorded_levels, self._recorded_targets, self._floors)
        recorded = powers[powers.any(axis=1)]
        if len(recorded) < 2:
            return
        patterns = 0.5 * np.log(recorded + self._floors**2 + 1e-300)  # log amplitudes
        differences = patterns - patterns.mean(axis=0)
        differences /= np.sqrt(len(patterns) - 1)
        differences -= differences.mean(axis=1, keepdims=True)  # the overall size is no habit
        draws = self._rng.standard_normal((self._count, len(patterns)))
        self._signal *= np.exp(HABIT * draws @ differences)

    def load(self, names: Sequence[str], dofs: Collection[str], peaks: Array) -> None:
        """Carrying: the forearm braces with a little of every movement, and the elbow's flexors hold the weight.

        Args:
            names: The channels'.
            dofs: Those of the targets. If the elbow is one, its flexors are left alone.
            peaks: Each channel's amplitude in maximal contraction.
        """
        loaded = self._rng.random(self._count) < LOADED
        rows = np.flatnonzero(loaded)
        weight = self._rng.random((len(rows), 1))

        efforts = _efforts(self._recorded_targets)
        moving = efforts > 0
        mean_signal = self._recorded_signal[moving].mean(axis=0)
        every_movement = mean_signal / efforts[moving].mean()
        tone = BRACE * every_movement * self._lognormal(0.3)[rows]

        if "elbow" not in dofs:
            most = [_holding_share(name) for name in names]
            draws = self._rng.random((len(rows), len(names)))
            shares = np.tile(most * draws**2, self._bands)
            tone = tone + peaks * shares
        self._signal[rows] = _together(self._signal[rows], weight * tone)

    def shift(self, names: Sequence[str]) -> None:
        """Electrodes whose `names` place them nowhere form a ring. It turns, so each picks up part of its neighbour."""
        if not is_ring(names):
            return
        spread = SHIFT_DEG / 360 * len(names)  # in electrodes
        turn = spread * self._rng.standard_normal((self._count, 1))
        turn = turn.clip(-1, 1)

        columns = np.arange(self._signal.shape[1])
        by_band = columns.reshape(self._bands, -1)
        before = self._signal[:, np.roll(by_band, 1, axis=1).ravel()]
        after = self._signal[:, np.roll(by_band, -1, axis=1).ravel()]
        neighbour = np.where(turn > 0, before, after)
        self._signal += np.abs(turn) * (neighbour - self._signal)

    def vary_gains(self, each: float = GAIN, common: float = COMMON_GAIN) -> None:
        """Another donning: other noise, and other gains, whose logs have SDs of `each` and, for all alike, `common`."""
        self._signal *= self._lognormal(each) * self._lognormal(common, 1)
        self._noise *= self._lognormal(NOISE)
        if self._bands > 1:
            tilt = self._lognormal(TILT, self._channels) * self._lognormal(COMMON_TILT, 1)
            highest_band = slice(-self._channels, None)
            self._signal[:, highest_band] *= tilt
            self._noise[:, highest_band] *= tilt

    def _pairs(self, most: int) -> tuple[Indices, Indices]:
        """Examples that move, in pairs that have no DOF in common."""
        moving = np.flatnonzero(self.targets.any(axis=1))
        first, second = self._rng.choice(moving, (2, 2 * self._count))
        in_both = self.targets[first] * self.targets[second]
        apart = np.flatnonzero(~in_both.any(axis=1))[:most]
        return first[apart], second[apart]

    def _times(self, factor: Array) -> None:
        self._signal = self._signal * factor
        self.targets = self.targets * factor

    def _lognormal(self, spread: float, columns: int | None = None) -> Array:
        """So many columns of factors; by default one for each channel, which is the same in all its bands."""
        if columns is None:
            by_channel = self._lognormal(spread, self._channels)
            return np.tile(by_channel, self._bands)
        draws = self._rng.standard_normal((self._count, columns), np.float32)
        return np.exp(spread * draws)


def augment(
    training: TrainingSet,
    levels: Array,
    rng: np.random.Generator,
    without: Collection[str] = (),
    interplay: Array | None = None,
) -> Augmenter:
    """The augmentation that `nms` is trained on. Against moments or angles, only the donnings are varied.

    Args:
        training: The calibration.
        levels: Each channel's amplitude in its fitted frames, shape (frames, channels). Further bands may follow.
        rng: For every draw.
        without: Any of "efforts", "combinations", "habits", "loads" and "donnings", to leave out.
        interplay: As for `Augmenter.combine`.

    Returns:
        40 000 examples.

    Raises:
        InputError: If every channel is flat.
    """
    names = training.info.names
    cued = training.target == "cue"
    floors, peaks = floors_and_peaks(training.normalisation(levels))
    resting = RESTING if cued else None
    bands = levels.shape[1] // len(names)

    examples = Augmenter(levels, training.targets, floors, rng, resting=resting, bands=bands)
    if cued and "efforts" not in without:
        examples.grade()
    if cued and "combinations" not in without:
        examples.combine(interplay=interplay)
    if cued and "habits" not in without:
        examples.vary_habits()
    if cued and "loads" not in without:
        examples.load(names, training.dofs, peaks)
    if "donnings" not in without:
        examples.shift(names)
        examples.vary_gains()
    return examples


def direction_powers(levels: Array, targets: Array, floors: Array) -> Array:
    """Each channel's power above rest in each direction alone, shape (2 DOFs, channels); zero if it has no frames."""
    alone = np.count_nonzero(targets, axis=1) == 1
    directions = _directions(targets)
    noise = floors**2
    powers = np.zeros((2 * targets.shape[1], len(floors)))
    for direction in np.unique(directions[alone]):
        frames = alone & (directions == direction)
        power = np.mean(levels[frames] ** 2, axis=0)
        powers[direction] = np.maximum(power - noise, 0.1 * noise)
    return powers


def _directions(targets: Array) -> Indices:
    """The number of each row's strongest direction: 2 d for the negative one of DOF d, and 2 d + 1 for the positive."""
    dofs = np.abs(targets).argmax(axis=1)
    rows = np.arange(len(targets))
    positive = targets[rows, dofs] > 0
    return 2 * dofs + positive


def _efforts(targets: Array) -> Array:
    return np.abs(targets).max(axis=1)


def _holding_share(name: str) -> float:
    """The most that a channel's muscle does to hold a weight."""
    site = muscle_site(name)
    if site in ELBOW_FLEXORS:
        return CARRY
    return HELP if site in ELBOW_HELPERS else 0.0


def _signed_power(values: Array, exponent: float) -> Array:
    return np.sign(values) * np.abs(values) ** exponent


def _together(first: Array, second: Array) -> Array:
    """The EMG of different motor units adds in power."""
    return np.hypot(first.clip(min=0), second.clip(min=0))
