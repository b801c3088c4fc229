"""Calibrating a limb on measured angles, in the paper's form or the extended one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import uniform_filter1d

from decoders.dynamics import paper
from decoders.dynamics.calibration_data import CalibrationData
from decoders.dynamics.centring import centred_swings
from decoders.dynamics.inputs import InputStage
from decoders.dynamics.parameters import DynamicsOptions, Inputs, Parameters
from decoders.dynamics.patterns import PatternStage, fit_patterns
from decoders.learning.training import TrainingSet
from decoders.musculoskeletal.anatomy import Limb
from decoders.musculoskeletal.curves import STANDARD
from decoders.musculoskeletal.fitting import Clip
from decoders.musculoskeletal.hill import Muscles
from decoders.musculoskeletal.joints import Joint, generic_joints
from decoders.musculoskeletal.options import starting_limb
from decoders.musculoskeletal.tracking import JointBounds, fit_motion
from decoders.musculoskeletal.wiring import best_channels, expected_activations, named_map, regressed_mix
from decoders.protocol import Progress
from decoders.signal.normalisation import normalisation
from hal.emg import Array
from hal.motion import FRAME_HZ

MORE_MUSCLES = {"pronation": ("PT", "SUP"), "grip": ("FDS3", "EDC3"), "elbow": ("BIClong", "BRA", "TRIlat")}
SMOOTHING_HZ = 25.0  # the limb smooths by itself, and run causally the paper's 4 Hz costs 0.1 s
CURVES = paper.CURVES.model_copy(update={"velocity": STANDARD.velocity})  # the paper's brakes a stretch so hard it lags
MAX_VELOCITY = 30.0  # fibre lengths a second: with the usual 10, active muscles still damp enough to lag
POWER = 0.5  # EMG's noise grows with its size, and a root evens it out
LEAST_SPAN = 0.5  # of a channel's floor
MOST_INPUTS = 12  # more channels are mixed through this many principal components
BOUNDS = paper.BOUNDS._replace(twitch_s=(0.003, 0.2), shape=(-3.0, 3.0), mix=(-1.0, 1.0))
JOINT_FACTOR = 20.0  # by which stiffness and damping may rise or fall
STOP_NM, STOP_BOUNDS_NM = 0.5, (0.05, 10.0)
QUIET_SHARE, QUIET_FRAMES = 0.1, 100  # the quietest tenth of the calibration, judged over a second
PULL, STEPS = 0.3, 20
NETWORK_STEPS = 8  # with the networks among the inputs, the start is close already
PAPER_PULL, PAPER_STEPS = 0.02, 40

_NO_PATHS = np.empty(0)


class Outcome(NamedTuple):
    """`inputs` are the model's, in each trial."""

    parameters: Parameters
    inputs: list[Array]
    at_bounds: list[str]
    notes: list[str]


def extended(data: CalibrationData, options: DynamicsOptions, broken: Sequence[int], progress: Progress) -> Outcome:
    """Every sound channel, and every network, may excite or inhibit every muscle, and the joints are fitted too."""
    training = data.training
    names = training.info.names
    envelopes = _envelopes(training, SMOOTHING_HZ)
    floors, peaks = np.percentile(training.fitted(envelopes), [5, 99.5], axis=0)
    scaling = Inputs(smoothing_hz=SMOOTHING_HZ, power=POWER, channels=normalisation(floors, peaks, LEAST_SPAN))
    inputs = list(map(InputStage(scaling, training.info.rate_hz).scaled, envelopes))

    basis = _basis(training.fitted(inputs), broken)
    reduced = [values @ basis for values in inputs]
    labels = [name for column, name in enumerate(names) if column not in broken]
    if len(labels) > MOST_INPUTS:
        labels = [f"component {number + 1}" for number in range(MOST_INPUTS)]

    limb = _extended_limb(training, options)
    patterns, learned = None, []
    if options.networks:
        patterns, held_out = fit_patterns(training, broken)
        learned = [f"{dof} network" for dof in training.dofs]
        reduced = [np.hstack(pair) for pair in zip(reduced, held_out, strict=True)]
        basis = block_diag(basis, np.eye(len(learned)))
        for number, trial in enumerate(training.trials):
            outputs = PatternStage(patterns, trial.rate_hz, training.info.envelopes).advance(trial.emg, trial.ends)
            inputs[number] = np.hstack([inputs[number], outputs])

    joints, joint_bounds = _free_joints(training, options, _relaxed_angles(training, inputs, broken))
    mix = regressed_mix(training.fitted(reduced), _expected(limb, joints, training))
    start = Limb(model=limb.model.wired([*labels, *learned], mix[:, :-1], mix[:, -1]), paths=limb.paths)
    steps = NETWORK_STEPS if patterns else STEPS
    fitted = fit_motion(start, joints, _clips(training, reduced), BOUNDS, joint_bounds, PULL, steps, progress)

    mix = Muscles(fitted.limb.model).mix
    model = fitted.limb.model.wired([*names, *learned], (mix[:, :-1] @ basis.T).round(7), mix[:, -1])
    parameters = Parameters(
        inputs=scaling,
        joints=fitted.joints,
        limb=Limb(model=model, paths=limb.paths),
        centred=centred_swings(fitted.joints, training) if options.centring else {},
        patterns=patterns,
    )
    return Outcome(parameters, inputs, fitted.at_bounds, [])


def as_published(data: CalibrationData, options: DynamicsOptions, broken: Sequence[int], progress: Progress) -> Outcome:
    """Five muscles with a channel each, normalised to maximal contraction; they and the stiffness are fitted."""
    training, notes = data.training, []
    names = training.info.names
    envelopes = _envelopes(training, paper.SMOOTHING_HZ)
    peaks = np.percentile(training.fitted(envelopes), 99.5, axis=0)
    if data.maxima:
        peaks = np.maximum(peaks, data.maximal_envelopes())
    else:
        peaks /= options.peak_effort
        notes.append(f"No contraction was maximal, so the strongest is taken as {options.peak_effort:g} of that.")
    scaling = Inputs(smoothing_hz=paper.SMOOTHING_HZ, power=1, channels=normalisation(np.zeros(len(names)), peaks))
    inputs = list(map(InputStage(scaling, training.info.rate_hz).scaled, envelopes))

    limb, joints = paper.wrist(training.dofs, options.mass_kg, options.height_m)
    muscles = limb.model.names

    sound = np.delete(np.arange(len(names)), broken)
    weights = np.zeros((len(muscles), len(names)))
    weights[:, sound] = named_map(muscles, [names[column] for column in sound])
    alike = best_channels(training.fitted(inputs)[:, sound], _expected(limb, joints, training))
    for row in np.flatnonzero(~weights.any(axis=1)):
        weights[row, sound] = alike[row]
        notes.append(f"No channel is named {muscles[row]}; {names[weights[row].argmax()]} behaves most like it.")

    start = Limb(model=limb.model.wired(names, weights), paths=limb.paths)
    free = {(dof, "stiffness"): paper.STIFFNESS_BOUNDS for dof in joints}
    fitted = fit_motion(start, joints, _clips(training, inputs), paper.BOUNDS, free, PAPER_PULL, PAPER_STEPS, progress)
    return Outcome(Parameters(inputs=scaling, joints=fitted.joints, limb=fitted.limb), inputs, fitted.at_bounds, notes)


def _extended_limb(training: TrainingSet, options: DynamicsOptions) -> Limb:
    """A limb file keeps its own laws. MyoArm's muscles get the paper's, made quicker."""
    more = [name for dof in training.dofs for name in MORE_MUSCLES.get(dof, ())]
    limb = starting_limb(training, options, [*paper.TABLE_2, *more], "rigid")
    if options.limb:
        return limb
    model = paper.with_laws(limb.model).but(curves=CURVES, max_velocity=MAX_VELOCITY, tendon=limb.model.tendon)
    return Limb(model=model.each(twitch_s=(0.01, 0.01), shape=-0.5), paths=limb.paths)


def _envelopes(training: TrainingSet, smoothing_hz: float) -> list[Array]:
    info = training.info
    return [
        paper.envelope(trial.rate_hz, len(info.names), smoothing_hz, info.envelopes).advance(trial.emg, trial.ends)
        for trial in training.trials
    ]


def _clips(training: TrainingSet, inputs: Sequence[Array]) -> list[Clip]:
    """Each ends with its last fitted frame, and starts a second before its first."""
    clips = []
    for values, trial in zip(inputs, training.trials, strict=True):
        if len(rows := np.flatnonzero(trial.fitted)):
            kept = slice(max(rows[0] - FRAME_HZ, 0), rows[-1] + 1)
            clips.append(Clip(values[kept], _NO_PATHS, _NO_PATHS, trial.targets[kept], trial.fitted[kept]))
    return clips


def _basis(inputs: Array, broken: Sequence[int]) -> Array:
    """Columns that pick the sound channels, or else their first principal components, scaled to a channel's size."""
    basis = np.delete(np.eye(inputs.shape[1]), broken, axis=1)
    if basis.shape[1] <= MOST_INPUTS:
        return basis
    _, axes = np.linalg.eigh(np.cov((inputs @ basis).T))
    return basis @ axes[:, ::-1][:, :MOST_INPUTS] * np.sqrt(MOST_INPUTS / basis.shape[1])


def _relaxed_angles(training: TrainingSet, inputs: Sequence[Array], broken: Sequence[int]) -> Array:
    """Where the limb is while its EMG is quietest. That need not be the zero of the sensor that measured it."""
    sound = np.delete(np.arange(len(training.info.names)), broken)
    levels = training.fitted([uniform_filter1d(values[:, sound].mean(axis=1), QUIET_FRAMES) for values in inputs])
    return np.median(training.targets[levels <= np.quantile(levels, QUIET_SHARE)], axis=0)


def _free_joints(training: TrainingSet, options: DynamicsOptions, rests: Array) -> tuple[dict[str, Joint], JointBounds]:
    """Stops start soft and well inside the measured travel: a joint that stiffens evens out uneven efforts."""
    joints = generic_joints(training.dofs, options.mass_kg, options.height_m)
    bounds = {}
    lows, highs = np.percentile(training.targets, [0.5, 99.5], axis=0)
    for dof, low, rest, high in zip(training.dofs, lows, rests.clip(lows, highs), highs, strict=True):
        joint, travel = joints[dof], high - low
        stops = {"low_rad": low + 0.25 * travel, "high_rad": high - 0.25 * travel}
        joint = joints[dof] = joint.but(rest_rad=rest, stiffness=2 * joint.stiffness, stop_nm=STOP_NM, **stops)
        for field in ("stiffness", "damping"):
            bounds[dof, field] = (getattr(joint, field) / JOINT_FACTOR, getattr(joint, field) * JOINT_FACTOR)
        bounds[dof, "low_rad"] = (max(low - 0.2 * travel, -4), low + 0.49 * travel)
        bounds[dof, "high_rad"] = (high - 0.49 * travel, min(high + 0.2 * travel, 4))
        bounds[dof, "stop_nm"] = STOP_BOUNDS_NM
    return joints, bounds


def _expected(limb: Limb, joints: dict[str, Joint], training: TrainingSet) -> Array:
    """The least activations that would hold each fitted frame's angles."""
    arms = limb.neutral_arms(list(joints))
    forces = np.array([muscle.max_force_n * muscle.strength for muscle in limb.model.muscles])
    needed = [joint.moment(angles) for joint, angles in zip(joints.values(), training.targets.T, strict=True)]
    return expected_activations(arms * forces[:, None], np.column_stack(needed))
