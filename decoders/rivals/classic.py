"""`classic`: the commercial scheme. Two sites drive one DOF at a time, and a co-contraction selects the next."""

from collections.abc import Collection, Sequence
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from decoders.control.dead_zone import REST_MARGIN, fit_dead_zones, past_dead_zone
from decoders.control.grasp_choice import NONE, OPEN_RAD, Choose
from decoders.control.grasp_lock import GRIP
from decoders.learning.augmentation import augment
from decoders.learning.network import Layer, Network, network_of
from decoders.learning.training import TrainingSet
from decoders.protocol import Progress
from decoders.rivals.common import LISTED, Dofs, Rival, RivalOptions, RivalParameters, Share
from decoders.rivals.sites import choose_sites
from decoders.signal.envelope import Envelope, envelopes_of
from decoders.signal.frames import Indices
from hal import GRASPS, Recording, Scheme
from hal.emg import Array
from hal.grasps import in_order
from hal.kernels import INDICES, MATRIX, Arrays, BoundKernel, kernel
from hal.signal.agreement import r_squared_by_column
from hal.signal.biquad import TINY

SMOOTHING_HZ = 3.0
SWITCH_LEVELS = (0.08, 0.14)  # the least and greatest threshold, as shares of maximal effort
BALANCE = 0.3  # the weaker site's share of the stronger, from which a contraction is a co-contraction
BALANCES, EXPECTED_SHARE = (0.12, 0.22), 0.3  # that share for their rises, which is part of what is expected
ADAPTATION = 0.02  # of the way to the present effort, by which a site's baseline moves in a frame
FALLING = 3.0  # times as fast downwards, so that a gentle switch can follow a hard one
HOLD_FRAMES = 10  # a quick reversal also has both sites on, but for less long
RELEASE_FRAMES = 25  # after a switch, the longest wait for the slower site to fall silent
LONG_FRAMES = 50  # a co-contraction that ends sooner changes the Michelangelo's grasp (the AxonMaster's manual)
REOPENING_FRAMES = 15

GraspSwitch = Literal["reopening", "cocontracting"]


class ClassicOptions(RivalOptions):
    flexor: str | None = Field(None, description="a channel's name; by default the most selective")
    extensor: str | None = Field(None, description="a channel's name; by default the most selective")
    dofs: Annotated[Dofs | None, LISTED] = Field(None, description="the cycle; by default all cued")
    dead_zone: float = Field(0.04, ge=0, le=0.5, description="the least command that moves a DOF")
    switch_level: float | None = Field(None, gt=0, le=1, description="the effort at both sites that switches")
    grasp_switch: GraspSwitch = Field("reopening", description="how the next grasp is selected, if there are several")


class ClassicParameters(RivalParameters):
    """`efforts` maps the envelopes of `sites` to the flexors' and the extensors' share of maximal effort.

    In a co-contraction both efforts rise above their baselines by `switch_level`, and the flexors' and the extensors'
    are each at least their share in `balance` of the other. A baseline follows its effort at the rate `adaptation`,
    so that a tense arm, a long contraction and a reversal do not count. `grasp_cycle` has the grasps, if there are
    several.
    """

    dofs: Dofs
    sites: tuple[str, str]
    efforts: Layer
    dead_zone: Share
    switch_level: Share
    balance: tuple[Share, Share] = (BALANCE, BALANCE)
    adaptation: Share = 0.0
    grasp_cycle: tuple[Literal["power", "lateral", "tripod", "pinch", "point"], ...] = ()
    grasp_switch: GraspSwitch = "reopening"


class _Switch(NamedTuple):
    """`counts` are the selected DOF, the frames of co-contraction so far, and the frames left of the lock after one.

    With `timed`, a co-contraction is judged by its length. `counts` then goes on with the frames that it has lasted,
    and the brief ones that have yet to change the grasp.
    """

    level: float
    balance: tuple[float, float]
    adaptation: float
    baselines: Array
    counts: Indices
    timed: bool


SELECTED, HELD, LOCKED, LASTED, BRIEF = range(5)


class Classic(Rival[ClassicParameters]):
    """speed = flexor effort - extensor effort, for the selected DOF. Nothing moves during a co-contraction."""

    name = "classic"
    Options = ClassicOptions
    Parameters = ClassicParameters

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: ClassicOptions, progress: Progress) -> Self:
        training = TrainingSet.of(recordings)
        names = training.info.names
        envelopes, cues = training.fitted(training.envelopes(SMOOTHING_HZ)), training.targets
        if options.augment:
            varied = augment(training, envelopes, options.rng, without=["combinations"])
            envelopes, cues = varied.levels, varied.targets
        sites = choose_sites(training, envelopes, cues, options.flexor, options.extensor)
        efforts = Network([sites.efforts], 2, 2)(envelopes[:, sites.columns])
        speed = efforts[:, :1] - efforts[:, 1:]
        balance, level = _switch_thresholds(efforts[sites.operating], sites.cocontraction)
        cycle = in_order(training.closings)
        parameters = ClassicParameters(
            dofs=tuple(dict.fromkeys(options.dofs or training.dofs)),  # type: ignore[arg-type]
            sites=(names[sites.columns[0]], names[sites.columns[1]]),
            efforts=sites.efforts,
            dead_zone=fit_dead_zones(np.abs(speed[sites.resting]), options.dead_zone).max(),
            latch=options.lock,
            switch_level=options.switch_level or level,
            balance=balance,
            adaptation=ADAPTATION,
            grasp_cycle=cycle if len(cycle) > 1 else (),  # type: ignore[arg-type]
            grasp_switch=options.grasp_switch,
        )
        cue = cues[sites.operating, training.dofs.index(sites.dof), None]
        r2 = {sites.dof: r_squared_by_column(cue, speed[sites.operating])[0]}
        details = {"flexor": parameters.sites[0], "extensor": parameters.sites[1]}
        return cls(parameters, training.info, training.report(training.targets, r2=r2, details=details))

    @property
    def scheme(self) -> Scheme:
        saved = self.parameters
        if saved.grasp_cycle and "grip" in saved.dofs:
            return Scheme("switched", saved.dofs, saved.grasp_cycle, saved.grasp_switch)
        return Scheme("switched", saved.dofs)

    @property
    def selected(self) -> str:
        """The DOF that the two sites drive now."""
        return self.parameters.dofs[self._switch.counts[SELECTED]]

    def with_cycle(self, dofs: Sequence[str]) -> Self:
        """A copy that switches among these DOFs. The same two sites can drive any."""
        parameters = self.parameters.model_copy(update={"dofs": tuple(dofs)})
        return type(self)(parameters, self.emg, self.fit, self.cleaning, self.donning)

    def _start(self) -> None:
        super()._start()
        saved = self.parameters
        self._sites = np.array([self.emg.names.index(site) for site in saved.sites])
        counts, timed = np.zeros(5, np.int64), self.scheme.choosing == "cocontracting"
        self._switch = _Switch(saved.switch_level, saved.balance, saved.adaptation, np.zeros(2), counts, timed)
        envelope = Envelope.standard(self.rate_hz, 2, low_hz=SMOOTHING_HZ, envelopes=self.emg.envelopes)
        efforts = Network([saved.efforts], 2, 2)
        stages = (self._sites, envelope.arrays, efforts.arrays, self._switch, saved.dead_zone, len(saved.dofs))
        self._decode = BoundKernel(_decode, stages, (MATRIX, INDICES))

    def _advance(self, samples: Array, ends: Indices, poses: Array) -> Array:
        return self._lock.advance(self._decode(samples, ends), poses)

    def _grasp_choice(self) -> Choose | None:
        scheme = self.scheme
        return _GraspCycle(scheme, self._switch.counts) if scheme.grasps else None

    def _resting_sizes(self) -> Sequence[float]:
        efforts, sizes = self.parameters.efforts, np.zeros(len(self.emg.names))
        sizes[self._sites] = -np.array(efforts.bias) @ np.linalg.pinv(efforts.weights)
        return sizes.tolist()

    def _ignored(self) -> Collection[int]:
        return set(range(len(self.emg.names))) - set(self._sites.tolist())


class _GraspCycle:
    """Goes on to the next grasp at each of the wearer's signals, if the hand is open.

    It names no grasp before the first signal, so the hand stays in the one that it has. With `cocontracting`, a block
    of several frames shows the change in its last.
    """

    def __init__(self, scheme: Scheme, counts: Indices) -> None:
        self._codes = [GRASPS.index(grasp) for grasp in scheme.grasps]
        self._grip = scheme.dofs.index("grip")
        self._by_reopening = scheme.choosing == "reopening"
        self._counts = counts
        self._signals = 0
        self._opening_frames = 0
        self._began_open = False

    def __call__(self, samples: Array, ends: Indices, poses: Array, outputs: Array) -> Indices:
        chosen = np.empty(len(ends), np.int64)
        for frame in range(len(ends)):
            is_open = poses[frame, GRIP] <= OPEN_RAD
            if self._by_reopening:
                self._signals += self._reopens(outputs[frame, self._grip] < 0, is_open)
            elif frame == len(ends) - 1:
                self._signals += int(is_open * self._counts[BRIEF])
                self._counts[BRIEF] = 0
            chosen[frame] = self._codes[(self._signals - 1) % len(self._codes)] if self._signals else NONE
        return chosen

    def _reopens(self, opening: bool, is_open: bool) -> bool:
        if not self._opening_frames:
            self._began_open = bool(is_open)
        self._opening_frames = self._opening_frames + 1 if opening else 0
        return self._began_open and self._opening_frames == REOPENING_FRAMES


def _switch_thresholds(efforts: Array, cocontraction: Array) -> tuple[tuple[float, float], float]:
    """The balance suits the co-contraction that is expected; the level goes above whatever looked like one."""
    expected = cocontraction.clip(min=1e-6)
    balance = (EXPECTED_SHARE * expected / expected[::-1]).clip(*BALANCES)
    balanced = (efforts > balance * efforts[:, ::-1]).all(axis=1)
    seeming = np.quantile(np.where(balanced, efforts.min(axis=1), 0.0), 0.98)
    return (balance[0], balance[1]), float(np.clip(REST_MARGIN * seeming, *SWITCH_LEVELS))


@kernel
def _decode(
    sites: Indices,
    envelope: Arrays,
    unmix: Arrays,
    switch: _Switch,
    dead_zone: float,
    dofs: int,
    samples: Array,
    ends: Indices,
) -> Array:
    efforts = network_of(unmix, envelopes_of(envelope, np.ascontiguousarray(samples[:, sites]), ends))
    out = np.zeros((len(efforts), dofs))
    for frame in range(len(efforts)):
        flexor, extensor = max(efforts[frame, 0], 0.0), max(efforts[frame, 1], 0.0)
        if not _switching(switch, flexor, extensor, dead_zone, dofs):
            out[frame, switch.counts[SELECTED]] = past_dead_zone(flexor - extensor, dead_zone)
    return out


@kernel
def _switching(switch: _Switch, flexor: float, extensor: float, dead_zone: float, dofs: int) -> bool:
    """Take in a frame's efforts. True during a co-contraction, and until the sites are quiet after one."""
    level, balance, adaptation, baselines, counts, timed = switch
    rises = (flexor - baselines[0], extensor - baselines[1])
    for site, rise in enumerate(rises):
        baselines[site] += adaptation * (min(rise, FALLING * rise) + TINY)
    if counts[LASTED]:
        _time_cocontraction(counts, min(flexor, extensor) > level / 2, dofs)
        return True
    if counts[LOCKED]:
        weaker, stronger = min(flexor, extensor), max(flexor, extensor)
        if weaker > max(level / 2, BALANCE * stronger) and min(rises) > 0:  # crosstalk alone must not keep the lock
            counts[LOCKED] = RELEASE_FRAMES
        else:
            counts[LOCKED] = 0 if stronger < dead_zone else counts[LOCKED] - 1
        return True
    balanced = rises[0] > balance[0] * rises[1] and rises[1] > balance[1] * rises[0]
    if not balanced or min(rises) <= level / 2:
        counts[HELD] = 0
        return False
    counts[HELD] += min(rises) > level
    if counts[HELD] >= HOLD_FRAMES:
        if timed:
            counts[LASTED] = HOLD_FRAMES
        else:
            counts[SELECTED] = (counts[SELECTED] + 1) % dofs
        counts[HELD], counts[LOCKED] = 0, RELEASE_FRAMES
    return True


@kernel
def _time_cocontraction(counts: Indices, goes_on: bool, dofs: int) -> None:
    if goes_on and counts[LASTED] < LONG_FRAMES:
        counts[LASTED] += 1
        return
    if goes_on:
        counts[SELECTED] = (counts[SELECTED] + 1) % dofs
    else:
        counts[BRIEF] += 1
    counts[LASTED] = 0
