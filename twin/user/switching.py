"""Selecting a DOF by co-contraction, in the switched scheme."""

import numpy as np

from hal.motion import FRAME_S
from twin.person import Intent
from twin.user.model import PATIENCE_S, STILL, InternalModel
from twin.user.traits import Traits
from twin.user.vision import CONTACT_N, Axes, Vision

BURST = 0.4  # excitation of every forearm muscle
HARDEST_BURST = 0.8
HARDER = 1.15  # after a switch that was seen to fail
BALANCING = 0.12  # effort added against each glance of movement that a burst causes, at top speed
MOST_LOPSIDED = 0.4
BURST_S = 0.3
LONG_BURST_S = 0.9  # where a brief one would change the grasp
RECOVERY_S = 0.35  # to relax after a burst
PREPARING_S = 1.0  # before a burst, for a typical novice: both sites must first fall silent
HOLDING_CARE = 8.0  # times as long with something in the hand, which a lopsided burst would drop or crush
LOOSENING = 0.7  # of the grip force
CLEARLY_MOVING = 5 * STILL


class Switch:
    """The user counts its co-contractions to know which DOF is selected, and corrects that belief by what moves.

    Attributes:
        selected: The DOF that the user believes to be selected, as an index into the scheme's.
        balance: The flexion effort that the user has learned to add to a burst, so that nothing moves during it.
    """

    def __init__(
        self, axes: Axes, vision: Vision, model: InternalModel, traits: Traits, long_bursts: bool = False
    ) -> None:
        self._usual_s = LONG_BURST_S if long_bursts else BURST_S
        self._axes = axes
        self._vision = vision
        self._model = model
        self._traits = traits
        self.selected = 0
        self.balance = 0.0
        self._habitual_burst = BURST
        self._burst = 0.0
        self._burst_s = 0.0
        self._recovery_s = 0.0
        self._held_n = 0.0
        self._since_s = np.inf

    @property
    def busy(self) -> bool:
        """Whether a burst is being prepared, made or recovered from."""
        return self._since_s < self._burst_s + self._recovery_s

    def begin(self) -> None:
        """Get ready, co-contract, and count on it to select the next DOF."""
        self.selected = (self.selected + 1) % len(self._axes.dofs)
        self._burst = min(self._habitual_burst * self._traits.slip(), 1.0)
        self._burst_s = self._traits.about(self._usual_s)
        self._recovery_s = self._traits.about(RECOVERY_S)
        self._held_n = self._vision.force_n
        care = HOLDING_CARE if self._held_n > CONTACT_N else 1.0
        self._since_s = -self._traits.hesitation_s(care * PREPARING_S)

    def burst(self) -> Intent:
        """A co-contraction, as the user has learned to make it."""
        return Intent((self.balance, 0.0, 0.0, 0.0, 0.0), cocontraction=self._habitual_burst)

    def advance(self) -> Intent | None:
        """The next frame of a burst, or of the pause before it. A switch is finished even if the trial ends."""
        self._since_s += FRAME_S
        if self._since_s > self._burst_s:
            return None
        if self._since_s <= 0:
            return Intent()  # not even the tension of aiming
        return Intent((self.balance, 0.0, 0.0, 0.0, 0.0), cocontraction=self._burst)

    def watch(self) -> bool:
        """Take in one glance. Returns whether the user found that it had miscounted."""
        if self._since_s < 0 and self._losing_hold():
            self._since_s = 0.0  # waiting only makes it worse
        if 0 < self._since_s - self._model.horizon_s < self._burst_s:
            balance = self.balance - BALANCING * float(self._vision.velocity.sum())
            self.balance = min(max(balance, -MOST_LOPSIDED), MOST_LOPSIDED)

        speeds = np.abs(self._vision.velocity) / self._axes.reach
        fastest = int(speeds.argmax())
        settled = self._since_s > self._burst_s + self._recovery_s + self._model.horizon_s
        if settled and speeds[fastest] > CLEARLY_MOVING and speeds[self.selected] < STILL:
            if (fastest + 1) % len(speeds) == self.selected:
                self._habitual_burst = min(HARDER * self._habitual_burst, HARDEST_BURST)
            self.selected = fastest
            return True
        if self._model.in_vain_s > PATIENCE_S:
            # Nothing moves, so a DOF that is at its end stop may be selected.
            blocked = [int(dof) for dof in np.flatnonzero(self._vision.stopped) if dof != self.selected]
            if blocked:
                self.selected = blocked[0]
                self._model.threshold.forget()
                return True
        return False

    def _losing_hold(self) -> bool:
        """Whether a joint drifts, or the grip loosens, with something in the hand."""
        loosened = self._vision.force_n < LOOSENING * self._held_n
        return self._held_n > CONTACT_N and (loosened or self._model.restless)
