"""What a recorded subject is made of, and what it can and cannot do."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hal import EmgInfo, InputError, Recording
from hal.directions import CLOSING, Cue, Direction, directions_of, effort_of, listed
from hal.emg import Array
from hal.grasps import in_order, told_apart, usual_grasp
from hal.motion import WithGrasp
from twin.conditions import Conditions

Motion = tuple[Direction, ...]
"""The directions that are made together, in the order of `DOFS`. Rest has none."""

SETTABLE = ("cable", "taps", "mains", "mains_hz", "lift_off", "dead", "shift_mm", "delay_ms")
_OTHER_FILES = "Record it, and give those files to `myotwin subject`."
_REFUSALS = {
    "posture": f"another posture changes which muscles work and where they lie. {_OTHER_FILES}",
    "load_kg": f"a load changes which muscles work. {_OTHER_FILES}",
    "fatigue": f"fatigue changes the action potentials and their number. {_OTHER_FILES}",
    "day": "another day means another donning. Give that day's files to `myotwin subject`, with the first as --train.",
    "stretch": "skin potentials follow the socket's motion on the limb, which was not recorded. Try cable or taps.",
    "shift_mm": "its electrodes are not known to be a ring. If they are, build it with `myotwin subject --ring`.",
}
_ANY_OTHER = f"it changes the muscles' own activity. {_OTHER_FILES}"
_USUAL_DOFS = ("flexion", "pronation", "grip")


class _Steady(NamedTuple):
    cue: Cue
    emg: Array


class Contraction(WithGrasp, _Steady):
    """The steady part of one repetition, or of one rest: its cue, and its EMG as samples by channels."""


@dataclass(frozen=True, eq=False)
class RecordedSubject:
    """One person's EMG, in two parts that share no sample.

    Attributes:
        name: What results call the subject.
        info: The channels and their rate.
        calibration: The recordings that decoders are fitted to.
        played: The contractions and rests that are played in the loop.
        ring: Whether the channels, in their order, go evenly around the limb.
        skill: The virtual user's, as in `twin.Subject`.
    """

    name: str
    info: EmgInfo
    calibration: list[Recording]
    played: list[Contraction]
    ring: bool = False
    skill: float = 1.0

    @cached_property
    def digest(self) -> str:
        """A hash of the EMG that is played, which tells subjects apart whatever their names."""
        whole = sha256()
        for contraction in self.played:
            whole.update(np.ascontiguousarray(contraction.emg).data)
        return whole.hexdigest()

    @cached_property
    def motions(self) -> dict[Motion, dict[float, list[Array]]]:
        """The EMG of each repetition, by motion and then by rising effort. Closing is done in the usual way."""
        closings = self.closings
        return _by_motion(each for each in self.played if not closings or each.grasp in (None, usual_grasp(closings)))

    @cached_property
    def closings(self) -> tuple[str, ...]:
        """The ways in which the subject closes the hand, if there are several: grasps, and "grip" for a plain one."""
        return told_apart({each.grasp or "grip" for each in self.played if directions_of(each.cue) == (CLOSING,)})

    @cached_property
    def grasps(self) -> dict[str, dict[float, list[Array]]]:
        """The same as `motions`, for each grasp that is among the `closings`."""
        alone = [each for each in self.played if directions_of(each.cue) == (CLOSING,)]
        grasps = in_order(self.closings)
        return {grasp: _by_motion(each for each in alone if each.grasp == grasp)[CLOSING,] for grasp in grasps}

    @cached_property
    def directions(self) -> frozenset[Direction]:
        """The directions that the subject can make: those that were recorded on their own."""
        return frozenset(motion[0] for motion in self.motions if len(motion) == 1)

    @property
    def settable(self) -> tuple[str, ...]:
        """The conditions that can be laid over this subject's EMG."""
        return tuple(name for name in SETTABLE if self.ring or name != "shift_mm")

    @property
    def notes(self) -> list[str]:
        """What a reader of the subject's results must know."""
        notes = []
        dofs = {*_USUAL_DOFS, *(dof for dof, _ in self.directions)}
        if missing := {(dof, side) for dof in dofs for side in (1, -1)} - self.directions:
            notes.append(f"Never recorded for {self.name}, and so given no targets: {listed(missing)}.")
        pairs = {frozenset(pair) for pair in combinations(self.directions, 2) if pair[0][0] != pair[1][0]}
        real = pairs & {frozenset(motion) for motion in self.motions}
        if real != pairs:
            which = f"{len(pairs - real)} of {len(pairs)} pairs of directions" if real else "Combined motions"
            notes.append(f"{which} were not recorded, and are composed from the single motions.")
        if all(len(efforts) == 1 for efforts in self.motions.values()):
            notes.append("Each motion was recorded at one effort; other efforts are the same EMG, scaled.")
        return notes

    def check(self, conditions: Conditions) -> None:
        """Refuse the conditions that cannot be laid over a recording.

        Raises:
            InputError: It gives the reason, and what to do instead.
        """
        undisturbed = Conditions()
        for name in Conditions.model_fields:
            if name not in self.settable and getattr(conditions, name) != getattr(undisturbed, name):
                reason = _REFUSALS.get(name, _ANY_OTHER)
                raise InputError(f"{name} cannot be laid over the recorded EMG of {self.name}: {reason}")

    def require(self, what: str, directions: Iterable[Direction]) -> None:
        """Refuse `what` unless the subject can make all these directions.

        Raises:
            InputError: It names the directions that are missing.
        """
        if missing := set(directions) - self.directions:
            raise InputError(
                f"{what} needs {listed(missing)}, which was never recorded for {self.name}. The subject has "
                f"{listed(self.directions)}. Record the missing motions, or choose something that needs only these."
            )


def _by_motion(contractions: Iterable[Contraction]) -> dict[Motion, dict[float, list[Array]]]:
    motions: dict[Motion, dict[float, list[Array]]] = {}
    for cue, emg in sorted(contractions, key=lambda contraction: effort_of(contraction.cue)):
        motions.setdefault(directions_of(cue), {}).setdefault(effort_of(cue), []).append(emg)
    return motions
