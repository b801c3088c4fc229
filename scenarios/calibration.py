"""From any way of giving a decoder to a fitted one. Every command and script calibrates through `prepare`."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np

from decoders import Decoder
from decoders.catalogue.recipe import DecoderLike, Recipe, resolve
from decoders.protocol import Progress
from hal import DOFS, DeviceFault, Frame, InputError, Recording
from hal.devices.rigfile import RigFile
from hal.emg import Array
from hal.seeds import stream
from hal.signal.envelopes import are_envelopes
from scenarios.catalogue import find
from scenarios.loop import play
from scenarios.observer import Observer, Result
from scenarios.scenario import Scenario, Stage, Task
from scenarios.setup import DEFAULT_SETUP, Setup, set_up
from scenarios.tasks.bilateral import ContractionsAndCycles, MaximaAndWaves, Ramps, Waves
from scenarios.tasks.guided import Guided
from scenarios.tasks.mirror import Mirror, unsuited

PROTOCOLS: dict[str, Callable[[Stage], Task]] = {
    "guided": Guided,
    "waves": Waves,
    "maxima-and-waves": MaximaAndWaves,
    "contractions-and-cycles": ContractionsAndCycles,
    "ramps": Ramps,
}


def _say(note: str) -> None:
    print(f"myotwin: note: {note}", file=sys.stderr)


def prepare(
    decoder: DecoderLike,
    setup: Setup = DEFAULT_SETUP,
    scenario: str | Scenario | None = None,
    observers: Sequence[Observer] = (),
    progress: Progress | None = None,
    *,
    options: Mapping[str, object] | None = None,
    train: Sequence[Recording] | None = None,
    recorded: Sequence[Recording] | None = None,
    note: Callable[[str], None] = _say,
) -> Decoder:
    """Give a decoder that is ready to run, calibrating it on the setup's rig unless it is fitted already.

    Args:
        decoder: A name, a file, `mine.py:make`, `mine.py:load`, such a function, or a decoder.
        setup: Who is recorded.
        scenario: What the decoder is for, which may change the protocol.
        observers: They watch the recording of the calibration.
        progress: Told what share of the fitting is done.
        options: The decoder's settings.
        train: A user's recordings to fit to, in place of a calibration on the rig.
        recorded: What `calibration_data` gave for the same arguments, to spare recording it again.
        note: Told anything that the user should hear; by default it is printed on standard error.

    Returns:
        The fitted decoder.

    Raises:
        InputError: A name, an option or a file cannot be used, or the recordings do not suit the decoder.
        DeviceFault: A fault stopped the recording.
    """
    recipe = recipe_for(decoder, options, train)
    if recipe.fitted:
        return recipe.make()
    recordings = train or recorded or calibration_data(setup, recipe, scenario, observers)
    if progress:
        progress(0.0)
    fitted = recipe.make(recordings, progress)
    if not train and RigFile.read(setup.rig).emg is None:
        from scenarios.other_arm import stamp  # it needs MuJoCo

        stamp(fitted, setup.suited_to(recipe))
    # A user's function may reveal its scheme only now. In the guided protocol, angles say nothing about the EMG.
    if getattr(getattr(fitted, "scheme", None), "kind", None) != "position":
        return fitted
    if train and all(recording.cues for recording in train):
        note(f"{recipe.name} controls position, but its training files have cues of speed. It needs joint angles.")
    if train or protocol_for(recipe, scenario) is not Guided or (scenario and find(scenario).calibration):
        return fitted
    note(
        f"{recipe.name} controls position, so it is calibrated again, on mirrored movements with joint angles. "
        'To record only those, set make.protocol = "waves" after your function.'
    )
    recipe = replace(recipe, needs=recipe.needs._replace(protocol="waves"))
    return prepare(recipe, setup, scenario, observers, progress, note=note)


def recipe_for(decoder: DecoderLike, options: Mapping[str, object] | None, train: Sequence[Recording] | None) -> Recipe:
    """Resolve a decoder, and refuse training files that it would silently ignore."""
    recipe = resolve(decoder, options)
    if train and recipe.fitted:
        raise InputError(f"{recipe.name} is already fitted. Leave out --train, or give a name or mine.py:make.")
    return recipe


def protocol_for(decoder: DecoderLike, scenario: str | Scenario | None) -> Callable[[Stage], Task]:
    """The scenario's own protocol, or else the one that the decoder needs."""
    chosen = find(scenario) if scenario else None
    if chosen and chosen.calibration:
        return chosen.calibration
    recipe = resolve(decoder)
    if chosen and chosen.task is Mirror:
        if recipe.needs.estimates == "nothing":
            raise unsuited(recipe.name)
        if recipe.needs.estimates == "angles" and recipe.needs.protocol == "guided":
            return Waves
    return PROTOCOLS[recipe.needs.protocol]


def calibration_key(setup: Setup, decoder_name: DecoderLike, scenario: str | Scenario | None = None) -> str:
    """Equal keys mean that `calibration_data` gives the same recordings on the twin."""
    recipe = resolve(decoder_name)
    protocol = protocol_for(recipe, scenario)
    return repr((replace(setup.suited_to(recipe), practice_s=0.0), getattr(protocol, "__qualname__", protocol)))


def calibration_stage(
    setup: Setup, decoder: DecoderLike, scenario: str | Scenario | None, conditions: Mapping[str, Any] | None = None
) -> tuple[Scenario, Stage]:
    """The protocol and its unconnected stage. Raises `InputError` if the participant cannot do it."""
    from scenarios.tasks.dynamic import moving  # it needs MuJoCo

    recipe = resolve(decoder)
    task = protocol_for(recipe, scenario)
    protocol = Scenario("calibration", moving(task) if setup.protocol == "dynamic" else task)
    # A seed of its own, so that no later run repeats the calibration's noise.
    seed = int(stream(setup.seed, "calibration").integers(2**31))
    stage = set_up(protocol, None, replace(setup.suited_to(recipe), seed=seed, practice_s=0.0), conditions or {}, None)
    if stage.twin and stage.settings["recorded"]:
        if setup.protocol == "dynamic":
            stage.twin.require("Calibration with a moving arm", simulated=True)
        if task in (Waves, MaximaAndWaves, Ramps):
            stage.twin.require(f"The calibration of {recipe.name}, on mirrored movements,", simulated=True)
    return protocol, stage


def calibration_data(
    setup: Setup,
    decoder: DecoderLike = "nms",
    scenario: str | Scenario | None = None,
    observers: Sequence[Observer] = (),
    conditions: Mapping[str, Any] | None = None,
) -> list[Recording]:
    """What a decoder is fitted to: a recorded subject's own calibration EMG, or a new recording of the protocol."""
    protocol, stage = calibration_stage(setup, decoder, scenario, conditions)
    if stage.twin and stage.twin.recorded and stage.settings["recorded"]:
        return list(stage.twin.recorded.calibration)
    collector = _Collector()
    result = play(protocol, stage, [collector, *observers])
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
    first, *rest = parts = calibration_data(setup, decoder_name, scenario, observers)
    if not rest:
        return first
    emg = np.vstack([part.emg for part in parts])
    cues = {dof: np.concatenate([part.cues[dof] for part in parts]) for dof in first.cues}
    return Recording(first.info, np.arange(len(emg)) / first.info.rate_hz, emg, cues=cues, name="calibration")


class _Collector(Observer):
    """Keeps the frames, and turns them into a recording."""

    def begin(self, stage: Stage) -> None:
        self._info, self._dofs = stage.rig.emg.info, stage.rig.prosthesis.dofs
        self._frames: list[Frame] = []

    def see(self, frame: Frame) -> None:
        self._frames.append(frame)

    def end(self, result: Result) -> None:
        self._discarded = {number for number, trial in enumerate(result.trials) if trial.get("discarded")}

    def recording(self) -> Recording:
        """As the run file of the same frames reads. Mirrored frames have the limb's angles and no cue."""
        goals = [frame.goal for frame in self._frames]
        emg = np.vstack([frame.emg.samples for frame in self._frames])
        limb_angles = self._held([goal.limb_angles for goal in goals], nan)
        unknown, rest = dict.fromkeys(DOFS, nan), dict.fromkeys(() if limb_angles else self._dofs, 0.0)
        cued = {dof for goal in goals for dof in goal.effort} | set(rest)
        uncued = [bool(goal.mirror) or goal.trial in self._discarded for goal in goals]
        efforts = [unknown if skip else {**rest, **goal.effort} for goal, skip in zip(goals, uncued, strict=True)]
        cues = self._held(efforts, 0.0)
        poses = [{dof: getattr(frame.state, dof) for dof in self._dofs} for frame in self._frames]
        envelopes = self._info.envelopes or are_envelopes(emg, self._info.rate_hz)  # a rig file may not say
        return Recording(
            replace(self._info, envelopes=envelopes),
            np.arange(len(emg)) / self._info.rate_hz,
            emg,
            cues={dof: values for dof, values in cues.items() if dof in cued},
            angles=limb_angles or self._held(poses, nan),
            moments=self._held([goal.limb_moments for goal in goals], nan),
            name="calibration",
        )

    def _held(self, by_frame: Sequence[Mapping[str, float]], missing: float) -> dict[str, Array]:
        """Each frame's value over that frame's samples, for every DOF that ever has one."""
        lengths = [len(frame.emg.samples) for frame in self._frames]
        dofs = [dof for dof in DOFS if any(dof in values for values in by_frame)]
        return {dof: np.repeat([values.get(dof, missing) for values in by_frame], lengths) for dof in dofs}
