"""A muscle model as a velocity controller. The prosthesis, not an equation of motion, turns moments into angles."""

from collections.abc import Collection, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from decoders.base import Calibrated
from decoders.control.grasp_choice import grasps_in
from decoders.control.grasp_lock import GRIP, lock_frame, lock_state
from decoders.learning.training import TrainingSet
from decoders.musculoskeletal.controller.inputs import InputState, excitation_frame, input_state
from decoders.musculoskeletal.controller.moments import LimbState, limb_state, moment_frame
from decoders.musculoskeletal.controller.parameters import Parameters
from decoders.musculoskeletal.geometry import Geometry
from decoders.musculoskeletal.hill import Muscles
from decoders.running.following import outputs_on
from decoders.saved import Fit
from decoders.signal.amplitude import Amplitude, AmplitudeState, Estimator, amplitude_frame, held_at_rest
from decoders.signal.envelope import LATEST, Envelope, envelope_frame
from decoders.signal.framer import MOST_FRAMES
from decoders.signal.frames import Indices
from decoders.signal.normalisation import with_rests
from hal import Scheme
from hal.emg import Array
from hal.kernels import INDICES, MATRIX, Arrays, BoundKernel, frame_kernel

Saved = Parameters  # inside the class, that name is its attribute


class MuscleDecoder(Calibrated[Parameters]):
    """Runs `Parameters`. A subclass adds a name and a calibration."""

    Parameters = Parameters

    @classmethod
    def reported(cls, parameters: Saved, training: TrainingSet, **report: object) -> Self:
        """The decoder, with the fit that it shows when it decodes its own training set."""
        decoder = cls(parameters, training.info, Fit())
        kind = "command" if training.target == "cue" else "moment"
        outputs = outputs_on(decoder, training, [f"{kind}_{dof}" for dof in training.dofs])
        return cls(parameters, training.info, training.report(outputs, **report))

    @property
    def scheme(self) -> Scheme:
        return Scheme("simultaneous", tuple(self.parameters.controls), grasps_in(self.parameters.grasps))

    @property
    def columns(self) -> tuple[str, ...]:
        moments = (f"moment_{dof}" for dof in self.parameters.controls)
        return (*super().columns, *moments, *(f"activation_{name}" for name in self.parameters.limb.model.names))

    def _start(self) -> None:
        saved = self.parameters
        if len(saved.channels) != len(self.emg.names):
            raise ValueError(f"it has {len(saved.channels)} channels but {len(self.emg.names)} names")
        if self.donning and self.donning.rests:
            saved = saved.model_copy(update={"channels": with_rests(saved.channels, self.donning.rests)})
        given = self.emg.envelopes
        envelope = Envelope.standard(self.rate_hz, len(saved.channels), saved.high_hz, saved.low_hz, given)
        floors = np.array([channel.floor for channel in saved.channels if saved.estimator])  # no sensors, if unused
        estimator = saved.estimator or Estimator.plain(self.rate_hz)
        self.__amplitude = Amplitude(estimator, self.rate_hz, floors, given).state

        muscles = Muscles(saved.limb.model)
        self.__inputs = input_state(saved, muscles.mix)
        limb = limb_state(saved.controls, muscles, Geometry(saved.limb.splines))
        lock = lock_state(saved.latch, self.scheme.dofs)

        excitations = np.zeros(len(muscles.units))
        self.__out = np.zeros((MOST_FRAMES + 1, len(self.columns)))
        state = (envelope.arrays, self.__amplitude, self.__inputs, limb, lock, excitations, self.__out)
        self.__kernel = BoundKernel(_decode, state, (MATRIX, INDICES, MATRIX))

    def _advance(self, samples: Array, ends: Indices, poses: Array) -> Array:
        self.__kernel(samples, ends, poses)
        return self.__out[: len(ends)]

    def _resting_sizes(self) -> Sequence[float]:
        return [channel.floor for channel in self.parameters.channels]

    def _ignored(self) -> Collection[int]:
        inputs, count = self.__inputs, len(self.emg.names)
        wired = inputs.weights[0, :, :count].any(axis=0) | inputs.patterns[0, :, :count].any(axis=0)
        wired |= self.parameters.directions is not None
        ignored = ~wired | inputs.repair.channels["replaced"]
        if self.parameters.estimator:
            ignored |= held_at_rest(self.__amplitude)
        return np.flatnonzero(ignored).tolist()


@frame_kernel
def _decode(
    envelope: Arrays,
    amplitude: AmplitudeState,
    inputs: InputState,
    limb: LimbState,
    lock: NDArray[np.void],
    excitations: Array,
    out: Array,
    samples: Array,
    ends: Indices,
    poses: Array,
) -> None:
    """The whole path of each frame: amplitude, excitations, moments and commands, grasp lock."""
    channels, sensors, start = inputs.repair.channels, amplitude.sensors, 0
    shares, usual_shares = inputs.directions.shares, inputs.directions.usual_shares
    for frame, end in enumerate(ends):
        if len(sensors):
            amplitude_frame(amplitude, samples, start, end)
            for c in range(len(channels)):
                channels[c].level = sensors[c].level * amplitude.shared[0].overall
                channels[c].failed = sensors[c].failed
            for c in range(len(shares) if amplitude.shared[0].upper else 0):
                shares[c] = usual_shares[c] if sensors[c].failed else sensors[c].share
        else:
            envelope_frame(envelope, samples, start, end)
            for c in range(len(channels)):
                channels[c].level = envelope[-1][LATEST, c]
        excitation_frame(inputs, excitations)
        moment_frame(limb, excitations, poses[frame], out[frame])
        if len(lock):
            lock_frame(lock, poses[frame, GRIP], out[frame])
        start = end
