"""Taking the participant through a calibration protocol."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from decoders.catalogue.recipe import DecoderLike, Recipe, resolve
from hal import DeviceFault, Recording
from hal.recording import joined_names
from hal.seeds import stream
from scenarios.calibration.collector import Collector
from scenarios.calibration.protocols import MIRRORED, calibrating, protocol_for
from scenarios.catalogue import find
from scenarios.loop import play
from scenarios.observer import Observer
from scenarios.scenario import Scenario
from scenarios.setup.choices import Setup
from scenarios.setup.stage import set_up


class Calibration:
    """A decoder's protocol, set up on a rig of its own and checked, with nothing connected yet. It is recorded once.

    Args:
        recipe: The decoder that the recording is for.
        setup: Who is recorded.
        scenario: What the decoder is for, which may change the protocol.
        conditions: Disturbances of the twin; by default there are none.

    Attributes:
        ready_made: A recorded subject's own calibration EMG, which stands in for the protocol. None for anyone else.

    Raises:
        InputError: A name or value cannot be used, or the participant cannot do the protocol.
    """

    def __init__(
        self,
        recipe: Recipe,
        setup: Setup,
        scenario: Scenario | None = None,
        conditions: Mapping[str, Any] | None = None,
    ) -> None:
        from scenarios.tasks.dynamic import moving  # it needs MuJoCo

        protocol = protocol_for(recipe, scenario)
        arm_moves = setup.protocol == "dynamic"
        task = moving(protocol) if arm_moves else protocol
        self._scenario = Scenario("calibration", task)

        # With a seed of its own, no later run repeats the calibration's noise.
        noise_seed = int(stream(setup.seed, "calibration").integers(2**31))
        worn = calibrating(setup, recipe, scenario)
        stage = self._stage = set_up(self._scenario, None, worn, conditions or {}, None, noise_seed)

        self.ready_made: list[Recording] | None = None
        twin = stage.twin
        if twin and twin.recorded and stage.settings["recorded"]:
            if arm_moves:
                twin.require("Calibration with a moving arm", simulated=True)
            if protocol in MIRRORED:
                twin.require(f"The calibration of {recipe.name}, on mirrored movements,", simulated=True)
            self.ready_made = list(twin.recorded.calibration)

    def record(self, observers: Sequence[Observer] = ()) -> list[Recording]:
        """What the decoder is fitted to. Raises `DeviceFault` if a fault stops the recording."""
        if self.ready_made is not None:
            return self.ready_made
        collector = Collector()
        result = play(self._scenario, self._stage, [collector, *observers])
        if result.fault:
            raise DeviceFault(f"The calibration was stopped. {result.fault}")
        return [collector.recording()]


def record_calibration(
    setup: Setup,
    decoder_name: DecoderLike = "nms",
    scenario: str | Scenario | None = None,
    observers: Sequence[Observer] = (),
) -> Recording:
    """Take the participant through the protocol that a decoder needs, undisturbed.

    Args:
        setup: Who is recorded.
        decoder_name: The decoder that the recording is for.
        scenario: What the decoder is for, which may change the protocol.
        observers: They watch the recording.

    Returns:
        The EMG with its cues or angles. For a recorded subject, it is their own calibration EMG, end to end.

    Raises:
        InputError: A name or value cannot be used.
        DeviceFault: A fault stopped the recording.
    """
    recipe = resolve(decoder_name)
    chosen = find(scenario) if scenario else None
    parts = Calibration(recipe, setup, chosen).record(observers)
    return _end_to_end(parts)


def _end_to_end(parts: Sequence[Recording]) -> Recording:
    first = parts[0]
    if len(parts) == 1:
        return first
    emg = np.vstack([part.emg for part in parts])
    time = np.arange(len(emg)) / first.info.rate_hz
    cues = {}
    for dof in first.cues:
        cues[dof] = np.concatenate([part.cues[dof] for part in parts])
    grasps = joined_names([part.grasps for part in parts], [len(part.time) for part in parts])
    return Recording(first.info, time, emg, cues=cues, grasps=grasps, name="calibration")
