"""`nms-2018`, the decoder of Sartori 2018, and `nms`, which also calibrates how channels excite muscles."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field

from decoders.envelope import Envelope
from decoders.nms.anatomy import Limb, Segments, myoarm
from decoders.nms.calibration import Calibration
from decoders.nms.decoder import MuscleDecoder
from decoders.nms.mix import Examples, fit_mix
from decoders.nms.parameters import Parameters
from decoders.nms.variables import Bounds
from decoders.nms.wiring import best_channels, choose_muscles, named_map
from decoders.protocol import Progress
from decoders.training import TrainingSet
from hal import Recording

# People follow cues late and unevenly, which a slow twitch would fit at the price of a slow prosthesis.
CUE_BOUNDS = Bounds(twitch_s=(0.003, 0.015), strength=(0.2, 4.0))
MOMENT_BOUNDS = Bounds(strength=(0.02, 4.0))


class Options(Segments):
    tendon: Literal["elastic", "rigid"] = "elastic"
    muscles: str = Field("", description="MyoArm's names, joined by commas; by default, chosen by channels and DOFs")


def starting_limb(training: TrainingSet, options: Options) -> Limb:
    named = list(dict.fromkeys(name.strip() for name in options.muscles.split(",") if name.strip()))
    limb = myoarm(named or choose_muscles(training.info.names, training.dofs), training.dofs, options)
    return Limb(model=limb.model.but(tendon=options.tendon), paths=limb.paths)


class Nms2018(MuscleDecoder):
    """One channel for each muscle: the one named after it, or else the one that behaves most like it."""

    name = "nms-2018"
    Options = Options

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: Options, progress: Progress) -> Self:
        training = TrainingSet.of(recordings, ("cue", "moment"))
        names = training.info.names
        envelopes = [Envelope.standard(t.rate_hz, len(names)).advance(t.emg, t.ends) for t in training.trials]
        work = Calibration(training, starting_limb(training, options), envelopes)
        weights = named_map(work.model.names, names)
        unnamed = ~weights.any(axis=1)
        weights[unnamed] = best_channels(work.inputs, work.expected_activations())[unnamed]
        work.model = work.model.wired(names, weights)
        work.fit_muscles(CUE_BOUNDS if work.cued else MOMENT_BOUNDS, progress)
        parameters = Parameters(channels=work.channels, controls=work.controls(), limb=work.limb)
        return cls.reported(parameters, training, at_bounds=work.at_bounds)


class Nms(MuscleDecoder):
    """Every channel may excite or inhibit every muscle. Commands still come from the muscle model alone."""

    name = "nms"
    Options = Options

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: Options, progress: Progress) -> Self:
        training = TrainingSet.of(recordings, ("cue", "moment"))
        names = training.info.names
        envelopes = [Envelope.standard(t.rate_hz, len(names)).advance(t.emg, t.ends) for t in training.trials]
        work = Calibration(training, starting_limb(training, options), envelopes)
        if work.cued:
            work.full_nm *= 0.6
        inputs = np.column_stack([work.inputs, np.ones(len(work.inputs))])
        gram = inputs.T @ inputs / len(inputs) + 1e-3 * np.eye(inputs.shape[1])
        mix = np.linalg.solve(gram, inputs.T @ work.expected_activations() / len(inputs)).T
        paper = named_map(work.model.names, names)
        mix[paper.any(axis=1)] = np.column_stack([paper, np.zeros(len(paper))])[paper.any(axis=1)]
        every = slice(None, None, 1 + len(inputs) // 4000)
        capacity = training.fitted([work.capacity(trial.poses) for trial in training.trials])
        examples = Examples(work.inputs[every], capacity[every], work.commands[every], np.ones(len(inputs))[every])
        mix = fit_mix(examples, mix, -1.0, work.full_nm, 1e-3, 0.02, progress=lambda share: progress(share / 2))
        work.model = work.model.wired(names, mix[:, :-1], mix[:, -1])
        bounds = (CUE_BOUNDS if work.cued else MOMENT_BOUNDS)._replace(strength=(0.5, 1.5))
        work.fit_muscles(bounds, lambda share: progress(0.5 + share / 2), steps=8, pull=0.1)
        parameters = Parameters(channels=work.channels, controls=work.controls(), limb=work.limb)
        return cls.reported(parameters, training, at_bounds=work.at_bounds)
