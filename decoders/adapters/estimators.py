"""A decoder around a scikit-learn classifier or regressor."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from decoders.adapters.decoder import USUAL_DOFS, WindowDecoder, as_command, from_function
from decoders.adapters.examples import cued_windows, with_grasp_targets
from decoders.adapters.windows import check_timing
from decoders.control.dead_zone import past_dead_zone
from decoders.learning.advice import measure_levels
from decoders.learning.network import Network
from decoders.learning.ridge import fit_ridge
from decoders.learning.training import TrainingSet, are_labelled
from decoders.signal.features import MAV, TURNS, TimeDomain
from hal import DOFS, Command, EmgInfo, InputError, Recording
from hal.emg import Array
from hal.grasps import in_order

Features = Callable[[Array], ArrayLike]

SPEED_PENALTY = 0.1
SMALLEST_FEATURE = 1e-9


def from_sklearn(
    model: Any,
    recordings: Sequence[Recording] = (),
    *,
    features: Features | None = None,
    classes: Mapping[Any, Mapping[str, float] | Command | None] | None = None,
    dofs: Sequence[str] | None = None,
    window_s: float = 0.2,
    step_s: float = 0.05,
    rate_hz: float | None = None,
    dead_zone: float = 0.05,
    name: str | None = None,
) -> WindowDecoder:
    """Make a decoder of a scikit-learn classifier, regressor or pipeline.

    If the model is not fitted, a copy is fitted to the cues of `recordings`. A regressor learns the cues themselves.
    A classifier learns rest and each motion and grasp that was cued, and the contraction's strength sets the speed.
    Where classes stand for themselves, it learns those.
    A model that is already fitted is used as it is.

    Args:
        model: The estimator.
        recordings: The calibration. For a fitted model they give only the channels, the rate and the DOFs.
        features: From a window of samples by channels to one row of the model's input. A fitted model needs the one
            that it was fitted with. The default is the four time-domain features of Hudgins 1993, or for a classifier
            their logarithms, standardised.
        classes: For a fitted classifier, the command of each label, as in `{0: None, 1: {"pinch": 0.5}}`.
        dofs: For a fitted regressor, the DOF of each output. By default those that the recordings cue, or else
            flexion, pronation and grip.
        window_s: The length of a window.
        step_s: The time between predictions, rounded to 10 ms.
        rate_hz: For a fitted model, the rate of its windows. By default that of the recordings, or else the stream's.
        dead_zone: A regressor's smaller outputs are a stop.
        name: For reports; by default the model's class.

    Returns:
        A decoder for streams of any rate, cut into blocks of any size.

    Raises:
        InputError: The model cannot predict or cannot be fitted, or an argument that it needs is missing.
    """
    from sklearn.base import is_classifier

    if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "get_params")):
        raise InputError(f"from_sklearn needs an estimator, such as SVC() or Ridge(), not {model!r:.100}.")
    check_timing(window_s, step_s, rate_hz)
    if not 0 <= dead_zone < 1:
        raise InputError(f"dead_zone is {dead_zone:g}; give 0 or more, and less than 1.")
    name = name or type(model.steps[-1][1] if hasattr(model, "steps") else model).__name__
    emg = recordings[0].info if recordings else None

    if are_labelled(recordings):
        naming = _labeller(model, name, recordings, features, (window_s, step_s))
        return from_function(naming, emg, window_s=window_s, step_s=step_s, name=name, classifies=True)

    function: _Regressor | _Classifier
    if not _is_fitted(model):
        if not recordings:
            raise InputError(f"{name} is not fitted. Give it recordings, as in from_sklearn(model, recordings).")
        if classes or dofs or rate_hz:
            raise InputError(f"{name} takes its classes, DOFs and rate from the recordings. Leave them out.")
        function = _fit(model, name, TrainingSet.of(recordings), features, (window_s, step_s), dead_zone)
    elif features is None:
        raise InputError(
            f"{name} is already fitted, so it needs features=, the function from a window to the row that it was "
            "fitted on. To fit it afresh, give sklearn.base.clone(model)."
        )
    elif is_classifier(model):
        function = _Classifier(model, features, _commands(model, name, classes or {}))
    else:
        cued = [dof for dof in DOFS if any(np.nan_to_num(r.cues.get(dof, 0)).any() for r in recordings)]
        function = _Regressor(model, features, tuple(dofs or cued or USUAL_DOFS), dead_zone)

    sequential = isinstance(function, _Classifier) and function.one_at_a_time
    decoder = from_function(
        function,
        emg,
        window_s=window_s,
        step_s=step_s,
        rate_hz=rate_hz,
        dofs=function.dofs,
        sequential=sequential,
        name=name,
    )
    if emg:
        decoder.calibration_levels = measure_levels(recordings, emg)
    return decoder


@dataclass(frozen=True)
class _Regressor:
    model: Any
    features: Features
    dofs: tuple[str, ...]
    dead_zone: float

    def __call__(self, window: Array) -> list[float]:
        outputs = np.ravel(_predict(self.model, self.features, window)).tolist()
        return [past_dead_zone(float(output), self.dead_zone) for output in outputs]


@dataclass(frozen=True)
class _Classifier:
    """`commands` are by label. With `speed`, they are scaled by what it gives for the label and the window."""

    model: Any
    features: Features
    commands: Mapping[Any, Command]
    speed: Callable[[Any, Array], float] | None = None

    @property
    def dofs(self) -> tuple[str, ...]:
        commands = self.commands.values()
        moved = [dof for dof in DOFS if any(getattr(command, dof) for command in commands)]
        return (*moved, *in_order({command.grasp or "" for command in commands}))

    @property
    def one_at_a_time(self) -> bool:
        return all(np.count_nonzero(command) <= 1 for command in self.commands.values())

    def __call__(self, window: Array) -> Command:
        label = _predict(self.model, self.features, window)
        speed = self.speed(label, window) if self.speed else 1.0
        command = self.commands[label]
        return Command(*(speed * direction for direction in command), grasp=command.grasp)


def _fit(
    model: Any,
    name: str,
    training: TrainingSet,
    features: Features | None,
    timing: tuple[float, float],
    dead_zone: float,
) -> _Regressor | _Classifier:
    from sklearn.base import is_classifier

    classifies = is_classifier(model)
    model, features = _afresh(model, features, training.info)
    if classifies:
        training = with_grasp_targets(training)
    examples = [
        (_amplitudes(training.info, window), np.array(features(window)), cue)
        for window, cue in cued_windows(training, *timing)
    ]
    amplitudes, rows, cues = map(np.array, zip(*examples, strict=True))
    try:
        if not classifies:
            return _Regressor(_fit_regressor(model, rows, cues), features, training.dofs, dead_zone)
        directions, labels = np.unique(np.sign(cues) + 0.0, axis=0, return_inverse=True)
        labels = labels.ravel()
        model.fit(rows, labels)
    except ValueError as error:
        raise InputError(f"{name} cannot be fitted to features of shape {rows.shape}: {error}") from error

    efforts = np.abs(cues).max(axis=1, keepdims=True)
    commands, speeds = {}, {}
    for label, direction in enumerate(directions):
        commands[label] = as_command(direction, training.dofs, name)
        line = fit_ridge(amplitudes[labels == label], efforts[labels == label], SPEED_PENALTY)
        speeds[label] = Network([line], amplitudes.shape[1], 1)
    return _Classifier(model, features, commands, partial(_speed, training.info, speeds))


def _labeller(
    model: Any, name: str, recordings: Sequence[Recording], features: Features | None, timing: tuple[float, float]
) -> Callable[[Array], object]:
    """From a window to its class."""
    from sklearn.base import is_classifier

    if not is_classifier(model):
        raise InputError(f"{name} is no classifier, and --classes all needs one.")
    if features and _is_fitted(model):
        return partial(_predict, model, features)
    training = TrainingSet.of(recordings)
    model, features = _afresh(model, features, training.info)
    examples = [(features(window), training.dofs[own.argmax()]) for window, own in cued_windows(training, *timing)]
    rows, labels = map(np.array, zip(*examples, strict=True))
    try:
        return partial(_predict, model.fit(rows, labels), features)
    except ValueError as error:
        raise InputError(f"{name} cannot be fitted to features of shape {rows.shape}: {error}") from error


def _afresh(model: Any, features: Features | None, info: EmgInfo) -> tuple[Any, Features]:
    """A copy that is not fitted, with its features. The default ones are standardised."""
    from sklearn.base import clone, is_classifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    if features:
        return clone(model), features
    usual = _log_time_domain if is_classifier(model) else _time_domain
    return make_pipeline(StandardScaler(), clone(model)), partial(usual, info)


def _fit_regressor(model: Any, rows: Array, cues: Array) -> Any:
    """One that predicts a single output, as SVR does, gets a copy for each DOF."""
    from sklearn.multioutput import MultiOutputRegressor

    try:
        return model.fit(rows, cues[:, 0] if cues.shape[1] == 1 else cues)
    except ValueError:
        return MultiOutputRegressor(model).fit(rows, cues)


def _is_fitted(model: Any) -> bool:
    from sklearn.exceptions import NotFittedError
    from sklearn.utils.validation import check_is_fitted

    try:
        check_is_fitted(model)
    except NotFittedError:
        return False
    return True


def _commands(model: Any, name: str, classes: Mapping[Any, object]) -> dict[Any, Command]:
    labels = np.asarray(model.classes_).tolist()
    if missing := [label for label in labels if label not in classes]:
        raise InputError(
            f"{name} can predict {missing[0]!r}, which has no command. Give one for each of {labels!r:.200}, as in "
            f"classes={{{labels[0]!r}: None, {labels[-1]!r}: {{'grip': 0.5}}}}."
        )
    return {label: as_command(classes[label], USUAL_DOFS, f"The class {label!r}") for label in labels}


def _predict(model: Any, features: Features, window: Array) -> Any:
    return model.predict(np.asarray(features(window))[None])[0]


def _amplitudes(info: EmgInfo, window: Array) -> Array:
    return window.mean(axis=0) if info.envelopes else window.std(axis=0)


def _speed(info: EmgInfo, speeds: Mapping[Any, Network], label: Any, window: Array) -> float:
    return max(speeds[label](_amplitudes(info, window)[None]).item(), 0.0)


def _time_domain(info: EmgInfo, window: Array) -> Array:
    """Of an envelope, only the mean tells anything."""
    if info.envelopes:
        return _amplitudes(info, window).clip(min=0)
    stage = TimeDomain(info.rate_hz, window.shape[1], len(window) / info.rate_hz)
    features = stage.advance(np.ascontiguousarray(window), np.array([len(window)]))
    return features[0, MAV : TURNS + 1].ravel()


def _log_time_domain(info: EmgInfo, window: Array) -> Array:
    """A stronger contraction then shifts a pattern, and does not stretch it."""
    return np.log(_time_domain(info, window) + SMALLEST_FEATURE)
