"""A decoder around a function of a window, or around a Gymnasium policy."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from decoders.adapters.windows import Windows, check_timing
from decoders.signal.channels import match_channels
from decoders.signal.frames import hold, present
from hal import DOFS, GRASPS, Command, EmgInfo, InputError, ProsthesisState, Scheme
from hal.emg import Array
from hal.errors import unknown
from hal.grasps import in_order
from hal.levels import Levels
from hal.motion import FRAME_S

USUAL_DOFS = Scheme().dofs


class WindowDecoder:
    """Calls `decide(window, state)` on every window that is due, and holds its answer until the next.

    Made by `from_function`, `from_sklearn` and `from_policy`. Until the first window is full, the command is a stop.
    A missing sample repeats the channel's last one, and while every channel is missing the command is a stop.

    Attributes:
        name: For reports.
        scheme: How it is operated, and its DOFs.
        emg: The channels and the rate that the windows have; None if they have those of the stream.
        calibration_levels: The units and levels of its training EMG as far as they are known, for a rig's guard.
        label: If it `classifies`, the latest answer. It then moves nothing.
    """

    def __init__(
        self,
        decide: Callable[[Array, ProsthesisState], object],
        *,
        name: str,
        scheme: Scheme,
        window_s: float,
        step_s: float,
        emg: EmgInfo | None = None,
        rate_hz: float | None = None,
        on_reset: Callable[[], object] | None = None,
        outputs: Sequence[str] | None = None,
        classifies: bool = False,
    ) -> None:
        self._rate_hz = emg.rate_hz if emg and rate_hz is None else rate_hz
        check_timing(window_s, step_s, self._rate_hz)
        self._outputs = scheme.dofs if outputs is None else outputs
        self._classifies = classifies
        _check_dofs(self._outputs)
        self.name = name
        self.scheme = scheme
        self.emg = emg
        self.calibration_levels = Levels(emg) if emg else None
        self._decide = decide
        self._on_reset = on_reset
        self._timing = (window_s, step_s)
        self._stream_hz = self._rate_hz
        self._width = len(emg.names) if emg else None
        self._columns: list[int] | slice = slice(None)
        self._ignored: set[str] = set()
        self.reset()

    def bind(self, info: EmgInfo) -> None:
        """Adopt a stream's rate and order of channels, and reset.

        Args:
            info: The stream.

        Raises:
            InputError: It lacks a channel of `emg`, or only one of the two is of envelopes.
        """
        if self.emg:
            if info.envelopes != self.emg.envelopes:
                wanted, given = ("envelopes", "raw EMG") if self.emg.envelopes else ("raw EMG", "envelopes")
                raise InputError(f"{self.name} was fitted to {wanted}, but is given {given}. Fit it to this kind.")
            self._columns = match_channels(self.emg, info)
            self._ignored = set(info.names) - {info.names[column] for column in self._columns}
        self._stream_hz = info.rate_hz
        self._width = len(info.names)
        self.reset()

    def reset(self) -> None:
        """Forget all past samples."""
        self._windows = None
        if self._stream_hz:
            self._windows = Windows(self._stream_hz, self._rate_hz or self._stream_hz, *self._timing)
        self._last_sample: Array | None = None
        self._command = Command()
        self.label: str | None = None
        self._silent = False
        if self._on_reset:
            self._on_reset()

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        """Take the newest EMG, and give the command now due.

        Args:
            samples: Any number of samples, by channels.
            state: The prosthesis's.

        Returns:
            Finite speeds in -1..1.

        Raises:
            InputError: The rate is unknown, the samples have another shape, or the model's answer is no command.
        """
        if self._windows is None:
            raise InputError(f"{self.name} does not know the stream's rate. Call bind(info), or give it rate_hz.")
        samples = np.asarray(samples, np.float64)
        if samples.size:
            for _, window in self._windows.advance(self._finite(samples)):
                answer = self._decide(window, state)
                if self._classifies:
                    self.label = None if answer is None else str(answer)
                else:
                    self._command = as_command(answer, self._outputs, self.name)
        return Command() if self._silent else self._command

    def ignored_channels(self) -> set[str]:
        """The names of the bound stream's channels that the model does not get."""
        return self._ignored

    def _finite(self, samples: Array) -> Array:
        """The channels that the model takes, with their holes filled."""
        if samples.ndim != 2 or self._width not in (None, samples.shape[1]):
            raise InputError(
                f"{self.name} takes samples by {self._width or 'any number of'} channels, but got shape "
                f"{samples.shape}. Call bind(info) to tell it about another stream."
            )
        samples = samples[:, self._columns]
        self._silent = not present(samples[-1]).any()
        samples = hold(samples, np.zeros(samples.shape[1]) if self._last_sample is None else self._last_sample)
        self._last_sample = samples[-1].copy()
        return samples


def from_function(
    function: Callable[[Array], object],
    emg: EmgInfo | None = None,
    *,
    window_s: float = 0.2,
    step_s: float = 0.05,
    rate_hz: float | None = None,
    dofs: Sequence[str] = USUAL_DOFS,
    sequential: bool = False,
    name: str | None = None,
    classifies: bool = False,
) -> WindowDecoder:
    """Make a decoder of any function of a window.

    Args:
        function: Takes a window of samples by channels, and returns speeds in -1..1: one for each of `dofs`, a
            mapping by DOF, or a `Command`. None is a stop.
        emg: The channels and the rate that the function expects. By default it gets those of the stream.
        window_s: The length of a window.
        step_s: The time between calls, rounded to 10 ms.
        rate_hz: The rate that the function expects, for one that takes any channels.
        dofs: The DOFs that it moves, and any grasps that it chooses among. A grasp's speed is that of closing in it.
        sequential: Tell the wearer to move one DOF at a time, as for a classifier of single motions.
        name: For reports; by default the function's.
        classifies: The function returns the name of a class, for `score --classes all`.

    Returns:
        A decoder for streams of any rate, cut into blocks of any size.

    Raises:
        InputError: An argument is out of range, or a DOF is unknown.
    """
    if not callable(function):
        raise InputError(f"from_function needs a function of a window, not {type(function).__name__}.")
    grasps = in_order(dofs)
    moved = dict.fromkeys("grip" if name in GRASPS else name for name in dofs)
    return WindowDecoder(
        partial(_of_window, function),
        name=name or str(getattr(function, "__name__", type(function).__name__)),
        scheme=Scheme("sequential" if sequential else "simultaneous", tuple(moved), grasps),
        outputs=tuple(dofs),
        classifies=classifies,
        window_s=window_s,
        step_s=step_s,
        emg=emg,
        rate_hz=rate_hz,
    )


def from_policy(
    policy: Callable[[dict[str, Array]], object], env: Any, *, reset: Callable[[], object] | None = None
) -> WindowDecoder:
    """Make a decoder of a policy that was trained in one of our Gymnasium environments.

    Every 10 ms it gets an observation of that environment's shape and rate, whatever the rig's rate is.

    Args:
        policy: Takes an observation, and returns an action.
        env: The environment, for its channels, rate, DOFs and scheme. Its wrappers are not applied.
        reset: Called before each run, for a policy that has a memory.

    Returns:
        A decoder for any rig that has the environment's channels.

    Raises:
        InputError: `env` is not one of ours.
    """
    env = getattr(env, "unwrapped", env)
    if not isinstance(getattr(env, "emg", None), EmgInfo):
        raise InputError("from_policy needs the policy's environment, as from gymnasium.make('myotwin/Reach-v0').")
    return WindowDecoder(
        partial(_of_observation, policy, (*env.dofs, *env.scheme.grasps)),
        name="policy",
        scheme=env.scheme,
        window_s=FRAME_S,
        step_s=FRAME_S,
        emg=env.emg,
        on_reset=reset,
    )


def observation(samples: Array, state: ProsthesisState) -> dict[str, Array]:
    """What a policy sees: 10 ms of EMG, and the five angles followed by the grip force."""
    return {"emg": samples, "state": np.array([*state.pose, state.grip_force_n])}


def as_command(answer: Any, dofs: Sequence[str], source: str) -> Command:
    """A model's answer as a command within -1..1. Raises InputError if it is none."""
    if answer is None:
        return Command()
    if isinstance(answer, Command):
        return as_command(tuple(answer), DOFS, source).with_grasp(answer.grasp)
    if isinstance(answer, Mapping):
        answer, dofs = tuple(answer.values()), tuple(answer)
        _check_dofs(dofs)
    if hasattr(answer, "tolist"):  # also a tensor that has a gradient, or is on a GPU
        answer = answer.tolist()
    try:
        speeds = np.asarray(answer, np.float64).ravel()
    except (TypeError, ValueError):
        speeds = np.array([np.nan])
    if len(speeds) != len(dofs) or not np.isfinite(speeds).all():
        raise InputError(f"{source} gave {answer!r:.200}; it must give a finite speed for each of {', '.join(dofs)}.")
    by_name = dict(zip(dofs, speeds.clip(-1, 1).tolist(), strict=True))
    by_grasp = {grasp: by_name.pop(grasp) for grasp in in_order(by_name)}
    grasp = max(by_grasp, key=by_grasp.__getitem__, default=None)
    if grasp is None or by_grasp[grasp] <= 0:
        return Command(**by_name)
    grip = by_name.pop("grip", by_grasp[grasp])
    return Command(**by_name, grip=grip, grasp=grasp if grip > 0 else None)


def _check_dofs(dofs: Sequence[str]) -> None:
    for dof in dofs:
        if dof not in (*DOFS, *GRASPS):
            raise unknown("DOF", dof, (*DOFS, *GRASPS))


def _of_window(function: Callable[[Array], object], window: Array, state: ProsthesisState) -> object:
    return function(window)


def _of_observation(
    policy: Callable[..., object], dofs: Sequence[str], window: Array, state: ProsthesisState
) -> Command:
    return as_command(policy(observation(window, state)), dofs, "The policy")
