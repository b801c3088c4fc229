"""`nms-dynamics`: EMG moves a model of the limb, and the prosthesis follows its angles."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from decoders.base import Calibrated
from decoders.control.position import Servo
from decoders.dynamics.calibration import as_published, extended
from decoders.dynamics.calibration_data import CalibrationData
from decoders.dynamics.centring import Centring
from decoders.dynamics.inputs import InputStage
from decoders.dynamics.parameters import DynamicsOptions, Parameters
from decoders.dynamics.patterns import PatternStage
from decoders.dynamics.sensitivity import sensitivity
from decoders.musculoskeletal.forward import Dynamics, Motion
from decoders.musculoskeletal.joints import prosthesis_angles
from decoders.protocol import Progress
from decoders.signal.frames import Indices
from decoders.signal.quality import broken_channels
from hal import Recording, Scheme
from hal.emg import Array


class NmsDynamics(Calibrated[Parameters]):
    """The decoder of Zhao 2023. Its angles and moments are the limb's; only its commands depend on the prosthesis.

    It is calibrated on a limb's angles, with any electrodes, envelope ones too. See docs/nms-dynamics.md.
    """

    name = "nms-dynamics"
    Options = DynamicsOptions
    Parameters = Parameters

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: DynamicsOptions, progress: Progress) -> Self:
        """Fit the muscles, and in the extended form the mix and the joints, to measured angles.

        Args:
            recordings: EMG with a limb's angles, and any maximal contractions.
            options: See `DynamicsOptions`.
            progress: Told what share of the work is done.

        Returns:
            The decoder, with its report in `fit`.

        Raises:
            InputError: There is no angle that moves, an angle is impossible, or every channel is flat.
        """
        data = CalibrationData.of(recordings, options)
        training = data.training
        broken = broken_channels(recordings, training.info)
        method = as_published if options.form == "paper" else extended
        parameters, inputs, at_bounds, notes = method(data, options, list(broken), progress)
        angles = [_MovingLimb(parameters).advance(values).angles for values in inputs]
        details = {}
        if options.sensitivity:
            details["sensitivity"] = sensitivity(parameters, inputs)
            overall = ", ".join(f"{field} {indices['all']:.2f}" for field, indices in details["sensitivity"].items())
            notes.append(f"Sensitivity of the angles to each parameter, in all muscles at once: {overall}.")
        fit = training.report(
            training.fitted(angles), at_bounds=at_bounds, notes=training.notes + notes, details=details
        )
        suspects = fit.suspect_channels | {training.info.names[column]: why for column, why in broken.items()}
        return cls(parameters, training.info, fit.model_copy(update={"suspect_channels": suspects}))

    @property
    def scheme(self) -> Scheme:
        return Scheme("position", tuple(self.parameters.joints))

    @property
    def columns(self) -> tuple[str, ...]:
        by_dof = (f"{kind}_{dof}" for kind in ("command", "angle", "moment") for dof in self.parameters.joints)
        return (*by_dof, *(f"activation_{name}" for name in self.parameters.limb.model.names))

    def _start(self) -> None:
        saved = self.parameters
        if len(saved.inputs.channels) != len(self.emg.names):
            raise ValueError(f"it has {len(saved.inputs.channels)} channels but {len(self.emg.names)} names")
        self._dofs = tuple(saved.joints)
        self._inputs = InputStage(saved.inputs, self.rate_hz, self.emg.envelopes)
        self._patterns = saved.patterns and PatternStage(saved.patterns, self.rate_hz, self.emg.envelopes)
        self._limb = _MovingLimb(saved)
        self._servo = Servo(self._dofs)

    def _ignored(self) -> list[int]:
        weights = np.array([muscle.weights for muscle in self.parameters.limb.model.muscles])
        unmixed = np.flatnonzero(~weights[:, : len(self.emg.names)].any(axis=0)).tolist()
        read = self.parameters.patterns.columns if self.parameters.patterns else []
        return [column for column in unmixed if column not in read]

    def _advance(self, samples: Array, ends: Indices, poses: Array) -> Array:
        inputs = self._inputs.advance(samples, ends)
        if self._patterns:
            inputs = np.hstack([inputs, self._patterns.advance(samples, ends)])
        motion = self._limb.advance(inputs)
        commands = self._servo.commands(prosthesis_angles(self._dofs, motion.angles), poses)
        return np.hstack([commands, *motion])


class _MovingLimb:
    """From normalised inputs to the centred motion, starting at rest."""

    def __init__(self, saved: Parameters) -> None:
        self._dynamics = Dynamics(saved.limb, saved.joints)
        self._centring = Centring(saved.joints, saved.centred)

    def advance(self, inputs: Array) -> Motion:
        motion = self._dynamics.advance(self._dynamics.muscles.excitations(inputs))
        return motion._replace(angles=self._centring.advance(motion.angles))
