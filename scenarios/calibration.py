"""Recording a participant for calibration, on any rig."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hal import DOFS, DeviceFault, Frame, Recording
from hal.seeds import stream
from scenarios.catalogue import find
from scenarios.observer import Observer
from scenarios.scenario import Scenario, Stage, Task
from scenarios.setup import Setup
from scenarios.tasks.guided import Guided


class _Collector(Observer):
    """Keeps the frames, and turns them into a recording."""

    def begin(self, stage: Stage) -> None:
        self._info, self._dofs = stage.rig.emg.info, stage.rig.prosthesis.dofs
        self._frames: list[Frame] = []

    def see(self, frame: Frame) -> None:
        self._frames.append(frame)

    def recording(self) -> Recording:
        frames = self._frames
        lengths = [len(frame.emg.samples) for frame in frames]
        emg = np.vstack([frame.emg.samples for frame in frames])
        cues = {dof: np.repeat([frame.goal.effort.get(dof, 0.0) for frame in frames], lengths) for dof in self._dofs}
        angles = {dof: np.repeat([frame.state[DOFS.index(dof)] for frame in frames], lengths) for dof in self._dofs}
        return Recording(self._info, np.arange(len(emg)) / self._info.rate_hz, emg, cues, angles, name="calibration")


def protocol_for(decoder_name: str, scenario: str | Scenario | None) -> Callable[[Stage], Task]:
    return (find(scenario).calibration if scenario else None) or Guided


def calibration_key(setup: Setup, decoder_name: str, scenario: str | Scenario | None = None) -> str:
    """Equal keys mean that `record_calibration` gives the same recording on the twin."""
    protocol = protocol_for(decoder_name, scenario)
    return repr((setup.suited_to(decoder_name), getattr(protocol, "__qualname__", protocol)))


def record_calibration(
    setup: Setup, decoder_name: str = "nms", scenario: str | Scenario | None = None, observers: Sequence[Observer] = ()
) -> Recording:
    """Take the participant through the protocol that a decoder needs, undisturbed."""
    from scenarios.session import play, stage_for

    # A seed of its own, so that no later run repeats the calibration's noise.
    seed = int(stream(setup.seed, "calibration").integers(2**31))
    protocol = Scenario("calibration", protocol_for(decoder_name, scenario))
    stage, timeline = stage_for(protocol, None, replace(setup.suited_to(decoder_name), seed=seed), {}, None)
    collector = _Collector()
    result = play(protocol, stage, timeline, [collector, *observers])
    if result.fault:
        raise DeviceFault(f"The calibration was stopped. {result.fault}")
    return collector.recording()
