from types import SimpleNamespace

import numpy as np
import pytest

import scenarios
from hal import Command, Goal, Scheme
from hal.motion import to_workspace
from twin.body import World


def ideal(goal, force_n=None):
    """Commands read straight off the goal, with no EMG in between. `force_n` overrides the grip asked for."""
    speeds = {}
    for dof, target in goal.target.items():
        error = target - to_workspace(dof, getattr(goal.seen, dof))
        speeds[dof] = min(max((1 if dof == "grip" else 4) * error, -0.6), 0.6)
    if goal.grip_force_n:
        wanted_n = force_n or sum(goal.grip_force_n) / 2
        speeds["grip"] = wanted_n / 70 if goal.seen.grip_force_n < 0.95 * wanted_n else 0.0
    return Command(**speeds)


class Bench:
    """A scenario's task on the twin's body alone."""

    def __init__(self, scenario, hand="michelangelo"):
        scenario = scenarios.find(scenario)
        self.world = World(hand, scenario.props)
        self.world.prosthesis.connect()
        rig = SimpleNamespace(prosthesis=self.world.prosthesis)
        twin, scheme = SimpleNamespace(world=self.world), Scheme(dofs=self.world.prosthesis.dofs)
        self.task = scenario.task(scenarios.Stage(rig, twin, None, scheme, np.random.default_rng(0), {}))
        self.goal = Goal()

    def play(self, control=ideal, trials=None, until=None, seconds=300, **options):
        """Go on until so many trials are over, a prompt appears, or the task or the time ends."""
        hand = self.world.prosthesis
        for _ in range(round(100 * seconds)):
            self.world.advance()
            hand.send(control(self.goal, **options))
            self.goal = self.task.update(hand.state())
            if self.task.done or len(self.task.trials) == trials or self.goal.prompt == until:
                break
        return self

    def position(self, body):
        return self.world.data.body(body).xpos.copy()


@pytest.fixture
def bench():
    return Bench
