"""How metrics and other results are named and written for people."""

from collections.abc import Mapping
from math import inf, isfinite
from typing import Any, NamedTuple


class Metric(NamedTuple):
    """What is known of a metric.

    Attributes:
        label: Its name in plain words.
        unit: Of the value as it is stored.
        better: 1 where more is better, -1 where less is, and 0 where that is not known.
        bounds: Its least and greatest possible values.
        percent: Whether it is a share, which is stored as 0..1 and shown in per cent.
        meaning: A line that explains it.
    """

    label: str
    unit: str = ""
    better: int = 0
    bounds: tuple[float, float] = (-inf, inf)
    percent: bool = False
    meaning: str = ""


def _share(label: str, better: int, meaning: str) -> Metric:
    return Metric(label, "", better, (0, 1), True, meaning)


def _amount(label: str, unit: str, better: int, meaning: str) -> Metric:
    return Metric(label, unit, better, (0, inf), False, meaning)


def _r2(label: str, meaning: str) -> Metric:
    return Metric(label, "", 1, (-inf, 1), False, meaning)


def _correlation(label: str, meaning: str) -> Metric:
    return Metric(label, "", 1, (-1, 1), False, meaning)


_METRICS = {
    "success_rate": _share("Success rate", 1, "Trials that were completed within their time limit."),
    "trials": _amount("Trials scored", "", 0, "The number of trials that the figures rest on."),
    "median_time_s": _amount("Median time", "s", -1, "For one trial. A failed trial counts as its time limit."),
    "typical_time_s": _amount("Typical time", "s", -1, "The geometric mean. A failed trial counts as its time limit."),
    "completion_time_s": _amount("Completion time", "s", -1, "The median of the successful trials, with the hold."),
    "path_efficiency": _share("Path efficiency", 1, "The straight distance as a share of the distance travelled."),
    "path_r2": _r2("Path straightness (R²)", "1 is a straight line to the target."),
    "overshoots": _amount("Overshoots", "a trial", -1, "How often the cursor left the target after entering it."),
    "throughput_bits_s": _amount("Throughput", "bit/s", 1, "A target's difficulty over the time taken to reach it."),
    "stopping_efficacy": _share("Stopping efficacy", 1, "The time in the target that was spent at rest."),
    "movement_efficacy": _share("Movement efficacy", 1, "The travel that was towards the target."),
    "fitts_r2": _r2("Fit of Fitts' law (R²)", "How well the time follows the targets' difficulty."),
    "fitts_slope_s_bit": Metric("Slope of Fitts' law", "s/bit", -1, meaning="The time that a bit of difficulty adds."),
    "pins_per_minute": _amount("Pins moved", "a minute", 1, "Clothespins that reached the other bar."),
    "time_s": _amount("Time for the test", "s", -1, "For all three pins, with any mishaps."),
    "blocks": _amount("Blocks moved", "", 1, "Cubes that were carried over the wall in a minute."),
    "selection_s": _amount(
        "Selection time", "s", -1, "From the first decision that is not rest to the first right one."
    ),
    "right_decisions": _share("Right decisions", 1, "From the first that is not rest, until the motion is complete."),
    "dropped": _amount("Objects dropped", "", -1, "Over the whole run."),
    "broken": _amount("Objects broken", "", -1, "Over the whole run, by too hard a grip."),
    "unintended_deg_per_min": _amount("Unintended motion", "°/min", -1, "Travel of joints that were to keep still."),
    "response_ms": _amount("Response to a firm step", "ms", -1, "From a contraction to half of its command."),
    "response_small_ms": _amount("Response to a small step", "ms", -1, "The same, for a light contraction."),
    "response_ease_ms": _amount("Response to easing off", "ms", -1, "From a firm contraction to a lighter one."),
    "response_release_ms": _amount("Response to release", "ms", -1, "From relaxing until the command has halved."),
    "steps_unanswered": _amount("Steps without an answer", "", -1, "Steps in effort that the command did not follow."),
    "steps_tried": _amount("Steps tried", "", 0, "Steps in effort that the response times rest on."),
    "step_ms": _amount("Computing time", "ms", -1, "The decoder's, for a step (99th centile). It has 10 ms."),
    "realtime_factor": _amount("Simulation speed", "times real time", 1, "It depends on the computer."),
}
_PER_DOF = {
    "r2_": _r2("Angle R²", "The decoded angle against the other arm's."),
    "nrmse_": _amount("Angle error (NRMSE)", "", -1, "The RMS error over the range of the movement."),
    "moment_r_": _correlation("Moment R", "The decoded moment against the other arm's."),
    "emg_only_r2_": _r2("Angle R² from EMG alone", "The decoder is not given the movement."),
    "emg_only_moment_r_": _correlation("Moment R from EMG alone", "The decoder is not given the movement."),
    "silent_r2_": _r2("Angle R² without EMG", "What the movement alone scores.")._replace(better=0),
    "silent_moment_r_": _correlation("Moment R without EMG", "What the movement alone scores.")._replace(better=0),
}
_OFFLINE = {
    "mean_r2": _r2("R², mean of the DOFs", "1 is a perfect match, and 0 is no better than a constant."),
    "accuracy": _share("Accuracy", 1, "The time in which the command was the cued motion."),
    "balanced_accuracy": _share("Accuracy, mean of the motions", 1, "Every motion, and rest, counts alike."),
    "false_activity": _share("False activity at rest", -1, "The time at rest with a command of 5 % or more."),
    "speed_at_rest": _share("Mean command at rest", -1, "As a share of full speed."),
    "onset_delay_ms": _amount("Onset delay", "ms", -1, "From the EMG being halfway up until the command is."),
    "release_delay_ms": _amount("Release delay", "ms", -1, "From the EMG being halfway down until the command is."),
    "onsets": _amount("Onsets", "", 0, "Changes from rest to a motion, on which the delays rest."),
    "onsets_missed": _amount("Onsets without an answer", "", -1, "Contractions that gave no steady command."),
    "reaction_ms": Metric("The person's reaction time", "ms", meaning="From the prompt to the EMG's onset."),
}
_OF_A_TRIAL = {
    "trial": Metric("Trial"),
    "target": Metric("Target"),
    "quadrant": Metric("Quadrant"),
    "success": Metric("Completed"),
    "time_s": Metric("Time", "s"),
    "overshoots": Metric("Overshoots"),
    "unintended_deg": Metric("Unintended motion", "°"),
    "grip_force_n": Metric("Grip force", "N"),
}
NAMES = (*_METRICS, *(f"{prefix}<dof>" for prefix in _PER_DOF))


def is_built_in(name: str) -> bool:
    """Whether a built-in scenario can give this metric."""
    return name in _METRICS or name.startswith(tuple(_PER_DOF))


def describe(name: str) -> Metric:
    """What is known of a metric. A scenario may bring metrics of its own: those go by their names."""
    for prefix, metric in _PER_DOF.items():
        if name.startswith(prefix):
            return metric._replace(label=f"{metric.label}, {name.removeprefix(prefix)}")
    return _METRICS.get(name) or _OFFLINE.get(name) or Metric(name)


def trial_column(key: str) -> Metric:
    """What is known of a column in a table of trials."""
    metric = _OF_A_TRIAL.get(key) or describe(key)
    return metric._replace(label=key.replace("_", " ").capitalize()) if metric == Metric(key) else metric


def figure(name: str, value: Any) -> tuple[str, str]:
    """A metric's value and unit as people read them: ("87.5", "%"), ("2.86", "s"), or ("-", "") if it is missing."""
    metric = describe(name)
    if written(value) == "-":
        return "-", ""
    if metric.percent and isinstance(value, int | float):
        return written(round(100.0 * value, 1)), "%"
    return written(value), metric.unit


def shown(name: str, value: Any) -> str:
    """A metric's value with its unit, as in "87.5 %" or "2.86 s"."""
    return " ".join(figure(name, value)).strip()


def written(value: Any) -> str:
    """A value as a table shows it: three significant digits, and a dash for what is missing."""
    if value is None or (isinstance(value, float) and not isfinite(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 100 <= abs(value) < 1e9 else f"{value + 0.0:.3g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {written(part)}" for key, part in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(written, value))
    return str(value)


def provenance(settings: Mapping[str, Any]) -> str:
    """How much of a run was simulated, to stand beside its figures."""
    simulated = settings.get("simulated") or {}
    if settings.get("recorded") and simulated.get("emg"):
        hand = "and the prosthesis are" if simulated.get("prosthesis") else "is"
        return f"Real EMG, simulated user: the EMG was recorded from a person; the user who steers it {hand} simulated."
    return {
        (True, True): "Simulated: the person, the EMG and the prosthesis are the twin's.",
        (True, False): "Partly simulated: the twin's person and EMG drove the prosthesis of the rig file.",
        (False, True): "Partly simulated: the EMG of the rig file drove the twin's prosthesis.",
        (False, False): "Measured on the devices of the rig file. If they are emulators, the figures are simulated.",
    }[bool(simulated.get("emg")), bool(simulated.get("prosthesis"))]
