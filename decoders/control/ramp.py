"""Two ways to soften a classifier's mistakes: a velocity ramp and a majority vote (Simon et al. 2011)."""

import numpy as np

from decoders.signal.frames import Indices
from hal.emg import Array
from hal.kernels import Arrays, kernel
from hal.motion import FRAME_HZ


class Ramp:
    """Each direction's speed rises from zero for as long as it is commanded, and falls twice as fast while it is not.

    A brief mistake then hardly moves the prosthesis, and a movement still starts and stops without delay.

    Args:
        dofs: How many.
        ramp_s: The time to full speed.
    """

    def __init__(self, dofs: int, ramp_s: float) -> None:
        self._frames = max(round(ramp_s * FRAME_HZ), 1)
        self._counts = np.zeros((dofs, 2), np.int64)

    def advance(self, commands: Array) -> Array:
        """Continue through some frames.

        Args:
            commands: Shape (frames, dofs).

        Returns:
            New commands of the same shape.

        Raises:
            ValueError: If they are for another number of DOFs.
        """
        return _ramp(commands, self._counts, self._frames)


class MajorityVote:
    """The class that was decided most often of late. Of equals, the lowest wins.

    Args:
        classes: How many. They are numbered from 0, which is rest and fills the window at first.
        vote_s: The length of the window.
    """

    def __init__(self, classes: int, vote_s: float) -> None:
        window = np.zeros(max(round(vote_s * FRAME_HZ), 1), np.int64)
        self.arrays = (window, np.bincount(window, minlength=classes))

    def advance(self, decisions: Indices) -> Indices:
        """Continue through some frames.

        Args:
            decisions: A class for each frame.

        Returns:
            The winner in each frame.

        Raises:
            ValueError: If there is no such class.
        """
        return voted(self.arrays, decisions)


@kernel
def _ramp(commands: Array, counts: Indices, frames: int) -> Array:
    if commands.shape[1] != len(counts):
        raise ValueError("the ramp was made for another number of DOFs")
    out = np.empty(commands.shape)
    for frame, dof in np.ndindex(out.shape):
        command = commands[frame, dof]
        for side, commanded in enumerate((command < 0, command > 0)):
            count = counts[dof, side] + (1 if commanded else -2)
            counts[dof, side] = min(max(count, 0), frames)
        out[frame, dof] = command * counts[dof, int(command > 0)] / frames
    return out


@kernel
def voted(arrays: Arrays, decisions: Indices) -> Indices:
    """`MajorityVote.advance`, for use in a kernel."""
    window, votes = arrays
    winners = np.empty(len(decisions), np.int64)
    for frame, decision in enumerate(decisions):
        if not 0 <= decision < len(votes):
            raise ValueError("a decision is not one of the classes")
        votes[window[0]] -= 1
        for k in range(len(window) - 1):
            window[k] = window[k + 1]
        window[-1] = decision
        votes[decision] += 1
        winners[frame] = votes.argmax()
    return winners
