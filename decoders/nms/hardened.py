"""`nms`: the paper's muscle model, behind a front end that is calibrated to hold under stress."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator

from decoders.control.grasp_choice import fit_grasps
from decoders.control.grasp_lock import LockSettings
from decoders.learning.classifier import Features, discriminant
from decoders.learning.labelling import Labeller
from decoders.learning.preprocessing import SPARES_FOR, fit_estimator, fit_load_compensation
from decoders.learning.training import TrainingSet
from decoders.musculoskeletal.anatomy import Limb
from decoders.musculoskeletal.controller.calibration import Calibration
from decoders.musculoskeletal.controller.decoder import MuscleDecoder
from decoders.musculoskeletal.controller.parameters import Parameters
from decoders.musculoskeletal.options import LimbOptions, starting_limb
from decoders.nms.from_cues import fit_directions, wire_synergies
from decoders.nms.from_moments import fit_muscles_and_mix
from decoders.nms.readout import plain_readout
from decoders.protocol import Progress
from decoders.signal.amplitude import Estimator
from decoders.signal.repair import fit_stand_ins
from hal import InputError, Recording
from hal.emg import Array
from hal.errors import unknown
from hal.seeds import stream

DEFENCES = (
    "estimator",
    "mains",
    "artefacts",
    "repair",
    "load_compensation",
    "latch",
    "patterns",
    "spectrum",
    "combinations",
    "habits",
    "loads",
    "donnings",
    "muscles",
)
ALIASES = {"tone": "load_compensation"}  # released names of defences

# A phantom or a held limb neither travels nor shortens as the prosthesis does, and force that falls with speed would
# turn the steps of the angle sensors into jitter.
PHANTOM_TRAVEL = 0.25
CUE_LAWS = {"max_velocity": 1e3, "optimal_shift": 0.0, "delay_s": 0.0}
CUE_MUSCLE = {"twitch_s": (0.004, 0.004), "shape": 0.0}


class NmsOptions(LimbOptions):
    """`without` leaves out some of `DEFENCES`, joined by commas, to show what each is worth."""

    without: frozenset[str] = frozenset()
    seed: int = Field(default=0, ge=0)

    @field_validator("without", mode="before")
    @classmethod
    def _known(cls, given: object) -> object:
        if isinstance(given, str):
            words = map(str.strip, given.split(","))
            given = [word for word in words if word]
        if not isinstance(given, Collection):
            return given  # pydantic refuses it
        names = [ALIASES.get(str(name), name) for name in given]
        for name in names:
            if name not in DEFENCES:
                raise unknown("defence", name, DEFENCES)
        return names


class Nms(MuscleDecoder):
    """A small network reads all the channels and excites the muscles. Commands still come from the muscle model alone.

    Make one with `decoders.calibrate("nms", recordings)`. Its arguments and errors are those of `Calibrated`.
    """

    name = "nms"
    Options = NmsOptions

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: NmsOptions, progress: Progress) -> Self:
        training = TrainingSet.of(recordings, ("cue", "moment"))
        without = options.without
        rng = stream(options.seed, "nms")

        estimator, levels, shares = _amplitudes(training, without)
        work = Calibration(training, _starting_limb(training, options), levels, PHANTOM_TRAVEL)
        steady = training.fitted(levels)

        no_rows = np.empty((0, len(work.channels) + 1))
        repairs = estimator is not None and "repair" not in without
        stand_ins = fit_stand_ins(work.inputs) if repairs else no_rows
        spared = stand_ins if len(stand_ins) in SPARES_FOR else no_rows

        fitted: dict[str, Any] = {}
        if work.cued:
            fitted["directions"] = fit_directions(work, steady, shares, spared, without, rng, progress)
            fitted["controls"] = wire_synergies(work)
            fitted["grasps"] = fit_grasps(training)
            if "load_compensation" not in without:
                fitted["carrying"] = fit_load_compensation(training, work.channels)  # its key in decoder files
        else:
            mix, spares = fit_muscles_and_mix(work, steady, spared, without, rng, progress)
            fitted["patterns"] = mix.patterns.tolist()
            fitted["spares"] = spares
            fitted["controls"] = work.controls()

        parameters = Parameters(
            estimator=estimator,
            channels=work.channels,
            latch=None if "latch" in without else LockSettings(),
            limb=work.limb,
            stand_ins=stand_ins.tolist(),
            **fitted,
        )
        return cls.reported(parameters, training, at_bounds=work.at_bounds)

    @classmethod
    def labeller(cls, recordings: Sequence[Recording], options: NmsOptions) -> Labeller:
        """It is the classifier of its grasps."""
        return Labeller(recordings, Features(), partial(discriminant, by_size=True))


def _amplitudes(training: TrainingSet, without: Collection[str]) -> tuple[Estimator | None, list[Array], Array | None]:
    """The estimator, each trial's levels, and the fitted frames' shares above 200 Hz if those are used."""
    if "estimator" in without:
        return None, training.envelopes(), None
    wants_shares = training.target == "cue" and "spectrum" not in without
    estimator, trials = fit_estimator(training, without, wants_shares)
    levels = [trial.levels for trial in trials]
    if not estimator.shares:
        return estimator, levels, None
    shares = [trial.shares for trial in trials]
    return estimator, levels, training.fitted(shares)


def _starting_limb(training: TrainingSet, options: NmsOptions) -> Limb:
    if "muscles" in options.without:
        if options.model_fields_set - {"without", "seed"}:
            raise InputError("without=muscles leaves no muscle model to set. Leave out the options of its limb.")
        return plain_readout(training)
    limb = starting_limb(training, options, tendon="rigid")
    if training.target != "cue":
        return limb
    model = limb.model.but(**CUE_LAWS).each(**CUE_MUSCLE)
    return Limb(model=model, paths=limb.paths)
