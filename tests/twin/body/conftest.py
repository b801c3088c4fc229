import pytest

from hal import Command
from twin.body import World


@pytest.fixture
def world():
    return World()


@pytest.fixture(scope="session")
def drive():
    """Hold a command for a while, and return the state of every frame."""

    def run(world, seconds, **speeds):
        world.prosthesis.connect()
        world.prosthesis.send(Command(**speeds))
        states = []
        for _ in range(round(100 * seconds)):
            world.advance()
            states.append(world.prosthesis.state())
        return states

    return run
