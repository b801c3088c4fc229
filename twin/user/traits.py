"""How one user differs from another, from one trial to the next, and with practice."""

from math import exp

import numpy as np

from hal.motion import FRAME_S
from twin.subject import Subject
from twin.user.vision import GLANCE_S

REACTION_S = 0.2  # to a new trial, on top of the visual delay
DECISION_S = 0.3  # between two corrections
RELEASE_S = 0.12  # time constant with which a contraction dies away
TIMING_SD = 0.3  # of the logarithm of each of these times
AIM_SD = 0.22  # of the logarithm of a correction's effort, and of its duration
VIGOUR = 0.33  # the effort that is chosen where accuracy does not matter
VIGOUR_SD = 0.35  # of its logarithm, from trial to trial
FORESIGHT = 0.52  # the share of the movement under way that the user allows for
FORESIGHT_SD = 0.35  # of its logarithm, from trial to trial
FORM_SD = 0.3  # of the logarithm of clumsiness and of the time to decide, from trial to trial
TENSION = 0.018  # excitation of every muscle while the user aims
TENSION_SD = 0.4  # of its logarithm
TENSION_S = 3.0  # between its changes
EASING_S = 60.0  # of unwanted movement, after which a typical user has learned most of the way to relax
EASIEST = 1 / 3  # of the tension, and of the time to relax
PRACTICE_S = 300.0  # the power law of practice: clumsiness = (1 + practised / PRACTICE_S) ** -PRACTICE_EXPONENT
PRACTICE_EXPONENT = 0.3


class Traits:
    """Draws the user's times and errors.

    Attributes:
        vigour: This trial's cruising effort.
        foresight: This trial's allowance for the movement under way. Under 1, the user stops late.
        tension: The present co-contraction.
        stiffness: The share of its tension that the user has not yet learned to let go.
        practised_s: How long the user has aimed at targets.
    """

    def __init__(self, subject: Subject, rng: np.random.Generator) -> None:
        self.skill = subject.skill
        self.practised_s = 3600 * subject.experience_h
        self.vigour = VIGOUR
        self.foresight = FORESIGHT
        self.tension = TENSION
        self.stiffness = 1.0
        self._form = 1.0
        self._tense_until_s = 0.0
        self._trials = self._rng = rng

    @property
    def clumsiness(self) -> float:
        """1 for a typical novice. It scales errors, tension and the time to relax."""
        return (1 + self.practised_s / PRACTICE_S) ** -PRACTICE_EXPONENT / (self.skill * self._form)

    def begin_trial(self) -> None:
        """Draw what holds for a whole trial. A trial's draws do not depend on how the earlier ones went."""
        self._rng = self._trials.spawn(1)[0]
        self.vigour = VIGOUR * self._factor(VIGOUR_SD)
        self.foresight = FORESIGHT * self._factor(FORESIGHT_SD)
        self._form = self._factor(FORM_SD)
        self._tense_until_s = 0.0

    def practise(self) -> None:
        """Count one frame of aiming."""
        self.practised_s += FRAME_S
        if self.practised_s > self._tense_until_s:
            self.tension = TENSION * self.stiffness * self.clumsiness * self._factor(TENSION_SD)
            self._tense_until_s = self.practised_s + self.about(TENSION_S)

    def ease_off(self) -> None:
        """Learn from one glance in which something moved although the user meant to rest."""
        self.stiffness += self.skill * GLANCE_S / EASING_S * (EASIEST - self.stiffness)

    def about(self, typical_s: float) -> float:
        """A time that is log-normal around the typical one, as people's reaction times are."""
        return typical_s * self._factor(TIMING_SD)

    def pause_s(self, typical_s: float) -> float:
        """The time until the next decision."""
        return self.about(typical_s / self._form / self.skill**0.5)

    def hesitation_s(self, typical_s: float) -> float:
        """A wait to be sure of something. It shortens with practice."""
        return self.about(typical_s * self.clumsiness)

    def release_s(self) -> float:
        """How slowly the next contraction will die away."""
        return self.about(RELEASE_S * self.stiffness * self.clumsiness)

    def slip(self) -> float:
        """The factor by which an effort or a duration misses what was planned."""
        return self._factor(min(AIM_SD * self.clumsiness, 0.6))

    def _factor(self, sd: float) -> float:
        return exp(sd * self._rng.standard_normal())
