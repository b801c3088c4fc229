"""A scenario on the twin, with the agent in the decoder's seat."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict
from numpy.typing import ArrayLike, NDArray

from hal import DOFS, Command, DeviceFault, Goal, InputError, Scheme
from hal.errors import unknown
from hal.motion import FRAME_HZ, RANGES
from scenarios.catalogue import find
from scenarios.conductor import Conductor
from scenarios.gym.reward import outcome, progress
from scenarios.scenario import Scenario, Stage, Trial
from scenarios.session import checked_scheme, stage_for
from scenarios.setup import Setup
from twin.body import Camera, picture
from twin.body.motor import MAX_GRIP_N
from twin.person.amplifier import RANGE_MV

Observation = dict[str, Any]

PICTURE_SIZE = (480, 360)
CAMERA = Camera(azimuth_deg=-115.0, elevation_deg=25.0, centre_m=(0.25, 0.0, 1.17), width_m=1.25)


class TwinEnv(gymnasium.Env[Observation, Any]):
    """One step is 10 ms, and one episode is the whole scenario. The virtual user sees the goal; the agent, the EMG.

    Args:
        scenario: A name, a script's path or a `Scenario`.
        subject, electrodes: As for `twin.Twin`.
        rate_hz: A multiple of 100, so that every step has the same number of samples.
        conditions: Disturbances, by their `--set` names.
        scheme: How the user is told to operate the agent; by default, all DOFs at once.
        camera: The view of `render`.

    Attributes:
        emg: The channels and their rate.
        dofs: What the action's entries move.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": FRAME_HZ}  # noqa: RUF012

    def __init__(
        self,
        scenario: str | Scenario = "reach",
        subject: str = "tr1",
        electrodes: str | None = None,
        rate_hz: float = 2000,
        conditions: Mapping[str, Any] | None = None,
        scheme: Scheme | None = None,
        camera: Camera = CAMERA,
        render_mode: str | None = None,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render mode", render_mode, self.metadata["render_modes"])
        if rate_hz % FRAME_HZ:
            raise InputError(f"At {rate_hz:g} Hz, steps would differ in length. Give a multiple of 100, such as 2000.")
        self.render_mode = render_mode
        self._scenario, self._conditions, self._camera = find(scenario), dict(conditions or {}), camera
        self._setup = Setup(subject=subject, electrodes=electrodes, rate_hz=rate_hz)
        self._scheme = scheme
        self._outcome = 0.0
        self._build(0, {})
        self.emg, self.dofs = self._stage.rig.emg.info, self._stage.rig.prosthesis.dofs
        low, high = np.array([*(RANGES[dof] for dof in DOFS), (0, MAX_GRIP_N)]).T
        self.observation_space = Dict(
            emg=Box(-RANGE_MV, RANGE_MV, (round(rate_hz / FRAME_HZ), len(self.emg.names)), np.float64),
            state=Box(low, high, dtype=np.float64),
        )
        self.action_space = Box(-1, 1, (len(self.dofs),), np.float32)
        self._connection = ExitStack()
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """A new twin. `options` are conditions for this episode, over those the environment was made with."""
        super().reset(seed=seed)
        self.close()
        self._build(int(self.np_random.integers(2**31)) if seed is None else seed, options or {})
        rig = self._connection.enter_context(self._stage.rig.connected())
        rig.participant.instruct(self._stage.scheme)
        self._sense()
        while not getattr(rig.prosthesis, "armed", True):
            self._act(Command())
            self._sense()
        self._running = True
        return self._observation(), self._info()

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise gymnasium.error.ResetNeeded("No episode is under way; call reset().")
        speeds = np.asarray(action)
        if speeds.shape != (len(self.dofs),) or speeds.dtype.kind not in "fi" or not np.isfinite(speeds).all():
            raise InputError(f"The action is {action!r}; give one finite number in -1..1 for each of {self.dofs}.")
        before, fault = self._state, None
        try:
            self._act(Command(**dict(zip(self.dofs, speeds.astype(float).tolist(), strict=True))))
            self._sense()
        except DeviceFault as error:
            fault = str(error)
        earlier, self._outcome = self._outcome, outcome(self.trials)
        reward = progress(self._goal, before, self._state, self.dofs) + self._outcome - earlier
        info, done = self._info(), self._conductor.done
        if done or fault:
            info["metrics"] = {name: float(value) for name, value in self.metrics().items() if value is not None}
            self.close()
        if fault:
            info["fault"] = fault
        return self._observation(), reward, done, fault is not None, info

    @property
    def trials(self) -> list[Trial]:
        return self._conductor.trials

    def metrics(self) -> Mapping[str, float | None]:
        """The scenario's metrics for the episode so far."""
        return self._conductor.metrics()

    def render(self) -> NDArray[np.uint8] | None:
        if self.render_mode is None or self._stage.twin is None:
            return None
        return picture(self._stage.twin.world, self._camera, *PICTURE_SIZE)

    def close(self) -> None:
        self._running = False
        self._connection.close()

    def _build(self, seed: int, conditions: Mapping[str, Any]) -> None:
        setup = replace(self._setup, seed=seed)
        stage, timeline = stage_for(self._scenario, None, setup, {**self._conditions, **conditions}, None)
        scheme = checked_scheme(self._scheme or stage.scheme, stage.rig.prosthesis.dofs)
        self._stage: Stage = replace(stage, scheme=scheme)
        self._conductor = Conductor(self._stage, self._scenario.task(self._stage), timeline, None)
        self._goal, self._outcome = Goal(), 0.0

    # These two are the halves of a turn of `scenarios.loop.control`, cut where the decoder answers.
    def _sense(self) -> None:
        self._samples = self._stage.rig.emg.read().samples
        self._state = self._stage.rig.prosthesis.state()

    def _act(self, command: Command) -> None:
        self._stage.rig.prosthesis.send(command if self._goal.drive is None else self._goal.drive)
        self._goal = self._conductor.update(self._state)
        self._stage.rig.participant.show(self._goal)

    def _observation(self) -> Observation:
        return {"emg": self._samples.copy(), "state": np.array([*self._state.pose, self._state.grip_force_n])}

    def _info(self) -> dict[str, Any]:
        goal = self._goal
        return {
            "time_s": self._state.time_s,
            "trial": goal.trial,
            "driven": goal.drive is not None,
            "target": np.array([goal.target.get(dof, 0.0) for dof in self.dofs]),
            "targeted": np.array([dof in goal.target for dof in self.dofs]),
            "grip_force_n": np.array(goal.grip_force_n or (0.0, 0.0)),
        }
