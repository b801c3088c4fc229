"""A scenario on the twin, with the agent in the decoder's seat."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict
from numpy.typing import ArrayLike, NDArray

from decoders.adapters.decoder import as_command, observation
from decoders.adapters.windows import Windows
from decoders.signal.frames import LARGEST_SAMPLE
from hal import DOFS, Command, DeviceFault, EmgInfo, Frame, Goal, InputError, ProsthesisState, Scheme
from hal.errors import unknown
from hal.motion import FRAME_HZ, FRAME_S
from hal.prosthesis import FULL_FORCE_N
from scenarios.catalogue import find
from scenarios.gym.picture import cursor_picture
from scenarios.gym.reward import outcome, progress
from scenarios.scenario import Scenario, Stage, Trial, check_hand_has
from scenarios.setup.checks import checked_scheme
from scenarios.setup.choices import Setup
from scenarios.setup.hand import note_dropped_dofs
from scenarios.setup.stage import set_up
from scenarios.tasks.cursor import plane_of
from scenarios.tasks.runner import TaskRunner
from twin.body import Camera, picture
from twin.person.amplifier import RANGE_MV

Observation = dict[str, Any]

PICTURE_SIZE = (480, 360)
CAMERA = Camera(azimuth_deg=-115.0, elevation_deg=25.0, centre_m=(0.25, 0.0, 1.17), width_m=1.25)


class TwinEnv(gymnasium.Env[Observation, Any]):
    """One step is 10 ms, and one episode is the whole scenario. The virtual user sees the goal; the agent, the EMG.

    Args:
        scenario: A name, a script's path or a `Scenario`.
        subject, electrodes, hand: As for `twin.Twin`.
        rate_hz: A multiple of 100, so that every step has the same number of samples. A recorded subject keeps its own
            rate, or is resampled to the nearest such multiple.
        conditions: Disturbances and the scenario's own settings, by their `--set` names.
        scheme: How the user is told to operate the agent; by default, all DOFs at once, and all the hand's grasps
            if the scenario needs grasps.
        camera: The view of `render`.
        render_mode: "rgb_array", or None for no pictures.

    Raises:
        InputError: A name or a value is unknown, or the subject cannot do the scenario.

    Attributes:
        emg: The channels and the rate of the observations.
        dofs: What the action's entries move. After them it has one for each of `scheme.grasps`.
        scheme: How the user operates the agent.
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
        hand: str | None = None,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render mode", render_mode, self.metadata["render_modes"])
        if rate_hz % FRAME_HZ:
            raise InputError(f"At {rate_hz:g} Hz, steps would differ in length. Give a multiple of 100, such as 2000.")
        self.render_mode = render_mode
        self._scenario = find(scenario)
        self._conditions = dict(conditions or {})
        self._camera = camera
        dofs = checked_scheme(scheme).dofs if scheme else ()
        self._setup = Setup(subject=subject, electrodes=electrodes, rate_hz=rate_hz, hand=hand, dofs=dofs)
        self._scheme = scheme
        self._outcome = 0.0
        self._build(0, {})
        self.dofs = self._stage.rig.prosthesis.dofs
        self.scheme = self._stage.scheme
        largest = LARGEST_SAMPLE if self._stage.twin and self._stage.twin.recorded else RANGE_MV
        prosthesis = self._stage.prosthesis_info
        forces_n = (0, prosthesis.grip_force_n or FULL_FORCE_N)  # a Box needs some width
        low, high = np.array([*(prosthesis.travel_rad[dof] for dof in DOFS), forces_n]).T
        self.observation_space = Dict(
            emg=Box(-largest, largest, (self._windows.size, len(self.emg.names)), dtype=np.float64),
            state=Box(low, high, dtype=np.float64),
        )
        self.action_space = Box(-1, 1, (len(self.dofs) + len(self.scheme.grasps),), np.float32)
        self._connection = ExitStack()
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode with a new twin, and run it until the prosthesis is armed.

        Args:
            seed: As for `myotwin run`; by default a new one is drawn.
            options: Conditions for this episode, over those that the environment was made with.

        Returns:
            The first observation, and `info`.

        Raises:
            InputError: A condition is unknown or out of range.
        """
        super().reset(seed=seed)
        self.close()
        self._build(int(self.np_random.integers(2**31)) if seed is None else seed, options or {})
        if self._stage.rig.prosthesis.dofs != self.dofs:
            raise InputError("An episode cannot change the DOFs of the actions. Make an environment with those.")
        rig = self._connection.enter_context(self._stage.rig.connected())
        rig.instruct(self._stage.scheme)
        self._sense()
        while not getattr(rig.prosthesis, "armed", True):
            self._act(Command())
            self._sense()
        self._running = True
        return self._observation(), self._info()

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Advance by 10 ms.

        Args:
            action: A speed in -1..1 for each of `dofs`, and then a vote for each grasp. While the hand is closing, the
                highest vote above 0 asks for its grasp.

        Returns:
            The observation, the reward, whether the scenario is over, whether a fault ended it, and `info`.

        Raises:
            InputError: The action has another shape, or is not finite.
            gymnasium.error.ResetNeeded: No episode is under way.
        """
        if not self._running:
            raise gymnasium.error.ResetNeeded("No episode is under way; call reset().")
        speeds = np.asarray(action)
        names = (*self.dofs, *self.scheme.grasps)
        if speeds.shape != (len(names),) or speeds.dtype.kind not in "fi" or not np.isfinite(speeds).all():
            raise InputError(f"The action is {action!r}; give one finite number in -1..1 for each of {names}.")
        before, fault = self._state, None
        try:
            self._act(as_command(speeds, names, "The agent"))
            self._sense()
        except DeviceFault as error:
            fault = str(error)
        earlier, self._outcome = self._outcome, outcome(self.trials)
        reward = progress(self._goal, before, self._state, self._stage.prosthesis_info) + self._outcome - earlier
        info, done = self._info(), self._runner.done
        if done or fault:
            info["metrics"] = {name: float(value) for name, value in self.metrics().items() if value is not None}
            self.close()
        if fault:
            info["fault"] = fault
        return self._observation(), reward, done, fault is not None, info

    @property
    def trials(self) -> list[Trial]:
        """Those of the episode so far."""
        return self._runner.trials

    @property
    def notes(self) -> list[str]:
        """What a run's result would say beside its figures, such as a direction that was never recorded."""
        return self._stage.notes

    def metrics(self) -> Mapping[str, float | None]:
        """The scenario's metrics for the episode so far."""
        return self._runner.metrics()

    def render(self) -> NDArray[np.uint8] | None:
        """A picture of 360 by 480 by 3; None without a `render_mode`."""
        if self.render_mode is None or self._stage.twin is None:
            return None
        if self._stage.cursor:
            plane = plane_of(self._stage.settings, self.scheme.dofs)
            return cursor_picture(self._goal, self._stage.prosthesis_info, plane, *PICTURE_SIZE)
        return picture(self._stage.twin.world, self._camera, *PICTURE_SIZE)

    def close(self) -> None:
        """End the episode, and stop the prosthesis."""
        self._running = False
        self._connection.close()

    def _build(self, seed: int, conditions: Mapping[str, Any]) -> None:
        setup = replace(self._setup, seed=seed)
        stage = set_up(self._scenario, None, setup, {**self._conditions, **conditions}, None)
        usual = stage.scheme._replace(grasps=stage.prosthesis_info.grasps if self._scenario.grasps else ())
        scheme = checked_scheme(self._scheme or usual, stage.rig.prosthesis.dofs)
        check_hand_has(stage.prosthesis_info, scheme.grasps)
        if stage.twin:
            stage.twin.check_scheme(scheme)
        self._stage: Stage = replace(stage, scheme=scheme)
        note_dropped_dofs(self._stage)
        self._runner = TaskRunner(self._stage, self._scenario.task(self._stage))
        self._goal = Goal()
        self._outcome = 0.0
        info = stage.rig.emg.info
        self.emg: EmgInfo = replace(info, rate_hz=float(FRAME_HZ * round(info.rate_hz / FRAME_HZ)))
        self._windows: Windows = Windows(info.rate_hz, self.emg.rate_hz, FRAME_S, FRAME_S)
        self._samples = np.zeros((self._windows.size, len(info.names)))

    # These two are the halves of a turn of `scenarios.loop.control`, cut where the decoder answers.
    def _sense(self) -> None:
        self._block = self._stage.rig.emg.read()
        for _, samples in self._windows.advance(self._block.samples):
            self._samples = samples
        self._state: ProsthesisState = self._stage.rig.prosthesis.state()

    def _act(self, command: Command) -> None:
        sent = self._stage.rig.prosthesis.send(self._runner.command(command))
        self._goal = self._runner.update(self._state)
        self._stage.rig.participant.show(self._goal)
        if callable(see := getattr(self._runner.task, "see", None)):
            see(Frame(self._block, self._state, command, sent, self._goal))

    def _observation(self) -> Observation:
        return observation(self._samples.copy(), self._state)

    def _info(self) -> dict[str, Any]:
        goal = self._goal
        grasps = self._stage.scheme.grasps
        by_grasp = {
            "grasp": np.array([grasp == self._state.grasp for grasp in grasps]),
            "asked_grasp": np.array([grasp == goal.grasp for grasp in grasps]),
        }
        return {
            **(by_grasp if grasps else {}),
            "time_s": self._state.time_s,
            "trial": goal.trial,
            "driven": goal.drive is not None,
            "target": np.array([goal.target.get(dof, 0.0) for dof in self.dofs]),
            "targeted": np.array([dof in goal.target for dof in self.dofs]),
            "grip_force_n": np.array(goal.grip_force_n or (0.0, 0.0)),
        }
