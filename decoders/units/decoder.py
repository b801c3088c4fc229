"""`nms-units`: motor-unit discharges drive a model of the wrist, and the prosthesis follows its angles."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from decoders.base import Calibrated
from decoders.control.position import Servo
from decoders.learning.training import TrainingSet
from decoders.protocol import Progress
from decoders.signal.frames import Indices
from decoders.units import parameters
from decoders.units.calibration import Learned, learn
from decoders.units.chain import Chain
from decoders.units.comparison import FOLDS, Scores, cross_validate
from decoders.units.movements import Movements, same_rate, wrist_only
from hal import InputError, Recording, Scheme
from hal.emg import Array
from hal.motion import RANGES


class NmsUnits(Calibrated[parameters.Parameters]):
    """Kapelner 2020, made causal. `angle_<dof>` is the person's; the travel seen in calibration fills the hand's.

    It is calibrated on a wrist's angles, and needs the raw EMG of grids at 1000 Hz or more. See docs/nms-units.md.
    """

    name = "nms-units"
    Options = parameters.Options
    Parameters = parameters.Parameters
    takes_envelopes = False

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: parameters.Options, progress: Progress) -> Self:
        """Decompose each DOF's movements, and map the units to the muscles that would make them.

        Args:
            recordings: Grid EMG with the limb's wrist angles, all at one rate.
            options: See `parameters.Options`.
            progress: Told what share of the work is done.

        Returns:
            The decoder, with its report in `fit`.

        Raises:
            InputError: The recordings have cues, have no wrist angle, or cannot be decomposed.
        """
        training = wrist_only(TrainingSet.of(recordings, ("angle",)))
        for recording in recordings:
            if any(np.nan_to_num(cue).any() for cue in recording.cues.values()):
                raise InputError(
                    f"{recording.name} has cues, so its angles are a prosthesis's, and nms-units needs the limb's. "
                    "Record mirrored movements with `myotwin calibrate --decoder nms-units`, or leave the cues out."
                )
        info, movements = training.info, Movements.of(training)
        first = 1 / (1 + FOLDS) if options.compare else 1.0
        scores = None
        if options.compare:
            scores = cross_validate(movements, info, options, lambda share: progress((1 - first) * share))
        learned = learn(movements, info, options, lambda share: progress(1 - first + first * share))
        if not (options.fallback or learned.parameters.votes):
            raise InputError(
                "No motor unit could be followed and tied to a muscle, so with fallback=false nothing would move. "
                "Leave out that option, or check the grids' contact and record more repetitions."
            )
        decoded = Chain(learned.parameters, info.rate_hz, len(info.names)).interpret(learned.counts, learned.features)
        fit = training.report(decoded.angles[movements.known])
        details = _details(learned, decoded.voted[movements.known & (movements.directions() >= 0)])
        more = {
            "suspect_channels": fit.suspect_channels | {n: f"{why}: left out" for n, why in learned.left_out.items()},
            "notes": fit.notes + _notes(details, scores, options.fallback),
            "details": details | ({"comparison": scores} if scores else {}),
        }
        return cls(learned.parameters, info, fit.model_copy(update=more))

    @property
    def scheme(self) -> Scheme:
        return Scheme("position", tuple(self.parameters.wrist.joints))

    @property
    def columns(self) -> tuple[str, ...]:
        angles = (f"{kind}_{dof}" for kind in ("command", "angle") for dof in self.scheme.dofs)
        return (*angles, *(f"activation_{muscle}" for muscle in self.parameters.wrist.limb.model.names))

    def _start(self) -> None:
        if not same_rate(self.rate_hz, self.emg.rate_hz):
            raise InputError(
                f"The EMG is at {self.rate_hz:g} Hz, but this decoder's separation filters hold only at "
                f"{self.emg.rate_hz:g} Hz. Record at that rate, or calibrate again."
            )
        self._chain = Chain(self.parameters, self.emg.rate_hz, len(self.emg.names))
        self._servo = Servo(self.scheme.dofs)
        travel = self.parameters.wrist.travel
        self._gains = np.array([np.abs(RANGES[dof]) / travel[dof] for dof in travel]).T

    def _ignored(self) -> list[int]:
        return sorted({*range(len(self.emg.names))} - {*self.parameters.sound})

    def _advance(self, samples: Array, ends: Indices, poses: Array) -> Array:
        angles, activations, _ = self._chain.advance(samples, ends)
        commands = self._servo.commands(angles * np.where(angles < 0, *self._gains), poses)
        return np.hstack([commands, angles, activations])


def _details(learned: Learned, voted: Array) -> dict[str, Any]:
    """`voted` is that of the frames in which the wrist is away from neutral."""
    saved = learned.parameters
    votes = Counter(vote.muscle for vote in saved.votes)
    return {
        "units_found": {dof: len(units) for dof, units in learned.units.items()},
        "units_online": len(saved.filters),
        "units_assigned": len({vote.unit for vote in saved.votes}),
        "units_by_muscle": {muscle: votes[muscle] for muscle in saved.wrist.limb.model.names},
        "share_of_movement_with_units": round(float(np.isfinite(voted).any(axis=1).sum() / max(len(voted), 1)), 3),
    }


def _notes(details: dict[str, Any], scores: Scores | None, fallback: bool) -> list[str]:
    notes = []
    if not details["units_assigned"]:
        notes.append(
            "No motor unit could be followed and tied to a muscle, so the time-domain networks do all the work. "
            "Check the grids' contact, and record more repetitions"
        )
    elif bare := [muscle for muscle, count in details["units_by_muscle"].items() if not count]:
        result = "only the time-domain networks excite them" if fallback else "they stay relaxed"
        notes.append(f"No motor unit serves {', '.join(bare)}; {result}")
    for method, figures in (scores or {}).items():
        cells = [f"{dof} -" if r2 is None else f"{dof} {r2:.2f}" for dof, r2 in figures["r2"].items()]
        notes.append(f"Cross-validated R^2 of {method}: {', '.join(cells)}")
    return notes
