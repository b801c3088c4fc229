"""The calibration protocol of Sartori 2018: rest, maximal contractions, then mimicking the prosthesis."""

from collections.abc import Iterator

from hal import Command, Goal
from scenarios.tasks.script import Script

REST_S = 4.0
MAXIMAL_S = 2.0
RECOVER_S = 1.5
SPEEDS = (0.2, 0.45)
MIMIC_S = (2.0, 8.0)  # shortest and longest
END_OF_RANGE = 0.95
MOTIONS = {
    "flexion": ("Extend the wrist", "Flex the wrist"),
    "pronation": ("Turn the palm up", "Turn the palm down"),
    "grip": ("Open the hand", "Close the hand"),
    "deviation": ("Tilt the hand towards the thumb", "Tilt the hand towards the little finger"),
    "elbow": ("Straighten the elbow", "Bend the elbow"),
}
STILL = Goal(drive=Command())


class Guided(Script):
    """The cue is the command that the prosthesis is given, and the share of maximal effort that is asked for."""

    def play(self) -> Iterator[Goal]:
        dofs = self.stage.rig.prosthesis.dofs
        yield from self.home(REST_S)
        for dof in dofs:
            for side in (1, -1):
                prompt = f"{MOTIONS[dof][side > 0]}, as hard as you can"
                yield from self.hold(STILL._replace(prompt=prompt, effort={dof: float(side)}), MAXIMAL_S)
                yield from self.hold(STILL, RECOVER_S)
        for speed in SPEEDS:
            for dof in dofs:
                for side, until in ((1, END_OF_RANGE), (-1, END_OF_RANGE), (1, 0.0)):
                    yield from self._mimic(dof, side * speed, until)
                    yield from self.hold(STILL, RECOVER_S)
                yield from self.home(0)

    def _mimic(self, dof: str, speed: float, until: float) -> Iterator[Goal]:
        prompt = f"{MOTIONS[dof][speed > 0]} with the prosthesis, at {abs(speed):.0%} effort"
        moving = Goal(prompt, effort={dof: speed}, drive=Command(**{dof: speed}))
        start_s = self.state.time_s
        while self.position(dof) * speed < until * abs(speed) and self.state.time_s - start_s < MIMIC_S[1]:
            yield moving
        # A fast joint arrives before the participant has settled into the contraction.
        yield from self.hold(moving._replace(drive=Command()), MIMIC_S[0] - (self.state.time_s - start_s))
