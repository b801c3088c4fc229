import numpy as np
import pytest

from hal import Goal
from twin import Twin


@pytest.fixture(scope="session")
def record():
    """EMG of a held contraction, after half a second to settle."""

    def run(effort, seconds=2.0, conditions=None, **twin_arguments):
        twin = Twin(**{"subject": "il3"} | twin_arguments)
        twin.set(**conditions or {})
        twin.user.show(Goal(effort=effort))
        twin.emg.connect()
        return np.vstack([twin.emg.read().samples for _ in range(50 + round(100 * seconds))][50:])

    return run
