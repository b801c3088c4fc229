"""`nms-2018`: the decoder of Sartori 2018."""

from collections.abc import Sequence
from typing import Self

from decoders.learning.training import TrainingSet
from decoders.musculoskeletal.controller.calibration import Calibration
from decoders.musculoskeletal.controller.decoder import MuscleDecoder
from decoders.musculoskeletal.controller.parameters import Parameters
from decoders.musculoskeletal.hill import Muscles
from decoders.musculoskeletal.options import LimbOptions, starting_limb
from decoders.musculoskeletal.variables import Bounds
from decoders.musculoskeletal.wiring import best_channels
from decoders.protocol import Progress
from hal import Recording

# People follow cues late and unevenly, which a slow twitch would fit at the price of a slow prosthesis.
CUE_BOUNDS = Bounds(twitch_s=(0.003, 0.015), strength=(0.2, 4.0))
MOMENT_BOUNDS = Bounds(strength=(0.02, 4.0))


class Nms2018(MuscleDecoder):
    """One channel for each muscle: the one named after it, or else the one that behaves most like it.

    Make one with `decoders.calibrate("nms-2018", recordings)`. Its arguments and errors are those of `Calibrated`.
    """

    name = "nms-2018"
    Options = LimbOptions
    scaled_by_maxima = True

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: LimbOptions, progress: Progress) -> Self:
        training = TrainingSet.of(recordings, ("cue", "moment"))
        limb = starting_limb(training, options, keeps_mapping=True)
        work = Calibration(training, limb, training.envelopes())

        mix = Muscles(work.model).mix
        weights, offsets = mix[:, :-1], mix[:, -1]
        if not options.has_mapping:
            unwired = ~mix.any(axis=1)
            best = best_channels(work.inputs, work.expected_activations())
            weights[unwired] = best[unwired]
        work.model = work.model.wired(training.info.names, weights, offsets)

        bounds = CUE_BOUNDS if work.cued else MOMENT_BOUNDS
        work.fit_muscles(bounds, progress)
        parameters = Parameters(channels=work.channels, controls=work.controls(), limb=work.limb)
        return cls.reported(parameters, training, at_bounds=work.at_bounds)
