"""Mirrored bilateral movement: the EMG of one side is decoded, and compared with what the other arm does."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from statistics import fmean
from typing import Literal

import numpy as np

from decoders.control.position import Servo
from decoders.running.supervision import decode, signals, start
from hal import Command, Frame, Goal, InputError, ProsthesisState
from hal.documents.settings import Settings
from hal.emg import Array
from hal.motion import NEUTRAL
from hal.signal.agreement import r_squared
from scenarios.scenario import Metrics, Scenario, Stage, Trial
from scenarios.tasks.movements import CYCLE, Movement, cycles, eased, ramps, waves
from scenarios.tasks.script import Script
from scenarios.tasks.tape import Tape

READY_S = 1.0  # before each trial
FINISH_S = 0.5  # after the cue has ended, for the arms to catch up
ASSUMED_LAG_S = 0.3  # of an arm that nobody measures, behind the cue
WRIST = ("flexion", "deviation", "pronation")
TELLING_R = 0.5  # a silent score above this gets a note
FIGURES = {"r2": "angle", "nrmse": "angle", "moment_r": "moment"}  # each with the signal that it judges

Told = tuple[Goal, Mapping[str, float]]
"""A frame's goal, and the decoder's signals."""


class Mirrored(Script):
    """A task in which both arms follow a cue. Its goals carry what the intact arm does.

    A rig has no motion capture, so a real participant's arm is taken to follow the cue, and its moments are unknown.
    """

    def __init__(self, stage: Stage) -> None:
        from twin.intact import IntactArm

        super().__init__(stage)
        if stage.twin and stage.settings.get("recorded"):
            stage.twin.require("Mirrored movement", simulated=True)
        simulated = stage.settings["simulated"]["emg"]
        self.intact = IntactArm(stage.twin.subject) if stage.twin and simulated else None

    @property
    def wave_dofs(self) -> list[str]:
        """Zhao's two, and those of the hand's that a prosthesis's tasks need."""
        return [dof for dof in (*WRIST, "grip") if dof in WRIST[:2] or dof in self.stage.rig.prosthesis.dofs]

    def movable(self, dofs: Sequence[str]) -> list[str]:
        """Those that can be mirrored: an elbow that the participant still has is held by the posture."""
        return [dof for dof in dofs if dof != "elbow" or dof in self.stage.rig.prosthesis.dofs]

    def perform(self, movement: Movement, trial: int) -> Iterator[Goal]:
        """A second to get ready, the movement, and a moment for the arms to catch up."""
        start_s = self.state.time_s + READY_S
        while (time_s := self.state.time_s - start_s) < movement.duration_s + FINISH_S - 1e-6:
            prompt, cue = movement.at(time_s)
            if trial == 0 and time_s < 0:  # into the starting pose, from rest
                cue = _from_neutral(cue, eased(1 + time_s / READY_S))
            if self.intact:
                angles, moments = self.intact.follow(cue)
            else:
                angles, moments = movement.at(time_s - ASSUMED_LAG_S)[1], {}
            goal = Goal("Get ready", mirror=cue, limb_angles=_among(cue, angles), limb_moments=_among(cue, moments))
            yield goal._replace(prompt=prompt, trial=trial) if time_s > -1e-6 else goal


def _from_neutral(pose: Mapping[str, float], share: float) -> dict[str, float]:
    return {dof: NEUTRAL[dof] + share * (angle - NEUTRAL[dof]) for dof, angle in pose.items()}


def _among(dofs: Iterable[str], values: Mapping[str, float]) -> dict[str, float]:
    return {dof: values[dof] for dof in dofs if dof in values}


class MirrorSettings(Settings):
    """`movements`: the sine waves of Zhao 2023, the ramps of Kapelner 2020, or the cycles of Sartori 2019."""

    movements: Literal["waves", "ramps", "cycles"] = "waves"


class Mirror(Mirrored):
    """The same movements for every decoder. A figure is the mean over the trials that move its DOF.

    Every trial has every figure that the decoder can have; those of a DOF that it does not move are None.

    For a decoder of moments the prosthesis copies the movement, which alone says much about them. So the same frames
    are decoded twice more after the run: with the prosthesis at neutral, and with silent EMG.
    """

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self._movements = self._choose((stage.parameters or MirrorSettings()).movements)
        self._positions = stage.scheme.kind == "position"
        self._tape = None if self._positions else Tape()
        name, told = stage.settings["decoder"], {} if self._positions else signals(stage.decoder)
        moved = {dof for movement in self._movements for dof in movement.dofs}
        if not any(self._positions or f"moment_{dof}" in told for dof in moved & set(stage.scheme.dofs)):
            raise unsuited(name)
        if not (self._positions or self.intact):
            raise InputError(f"{name} gives moments, and only the twin measures an arm's. Use --rig twin.")

    def _choose(self, kind: str) -> list[Movement]:
        if kind == "ramps":
            return ramps(WRIST, 3, self.stage.rng)
        if kind == "cycles":
            return cycles(self.movable(list(CYCLE)), 6, self.stage.rng)
        return waves(self.movable([*self.wave_dofs, "elbow"]), 4, self.stage.rng)

    def see(self, frame: Frame) -> None:
        if self._tape:
            self._tape.append(frame)

    def play(self) -> Iterator[Goal]:
        for number, movement in enumerate(self._movements):
            frames: list[Told] = []
            for goal in self.perform(movement, number):
                if goal.trial >= 0:
                    frames.append((goal, self._estimates()))
                yield goal if self._positions else goal._replace(drive=self._following(goal))
            figures = self._unscored(frames) | score(movement.dofs, frames)
            self.trials.append({"trial": number, "movement": movement.name} | figures)

    def metrics(self) -> Metrics:
        return self._means(self.trials)

    def control_metrics(self) -> Metrics:
        """The scores from the EMG alone, and from the movement alone."""
        if not (self._tape and self.trials):
            return {}
        emg_only = self._replayed(map(_at_neutral, self._tape))
        silent = self._replayed(map(_silenced, self._tape))
        self._tape.close()
        correlations = [value for key, value in silent.items() if value and key.startswith("moment_r")]
        strongest = max(correlations, key=abs, default=0.0)
        if abs(strongest) > TELLING_R:
            self.stage.note(
                "The decoder is given the movement that it is scored on, and with silent EMG its moments still follow "
                f"that (R {strongest:.2f}). The scores from EMG alone show what it takes from the EMG."
            )
        controls = {"emg_only": emg_only, "silent": silent}
        return {f"{name}_{key}": value for name, scores in controls.items() for key, value in scores.items()}

    def _replayed(self, frames: Iterable[Frame]) -> Metrics:
        """The correlations and R^2 on other inputs. A constant output correlates with nothing, and scores 0."""
        decoder = self.stage.decoder
        assert decoder is not None
        start(decoder, self.stage.rig.emg.info)
        by_trial = defaultdict(list)
        for frame in frames:
            decode(decoder, frame.emg, frame.state)
            by_trial[frame.goal.trial].append((frame.goal, signals(decoder)))
        trials = []
        for number, movement in enumerate(self._movements[: len(self.trials)]):
            scores = score(movement.dofs, by_trial[number])
            figures = {key: value or 0.0 for key, value in scores.items()}
            trials.append(self._unscored(by_trial[number]) | figures)
        return {key: value for key, value in self._means(trials).items() if not key.startswith("nrmse")}

    def _unscored(self, frames: Sequence[Told]) -> Trial:
        """None for each figure that the decoder's signals allow, whatever the trial moves."""
        _, told = frames[-1]
        figures: Trial = {}
        for dof, (figure, signal) in product(self.stage.scheme.dofs, FIGURES.items()):
            if f"{signal}_{dof}" in told:
                figures[f"{figure}_{dof}"] = None
        return figures

    def _means(self, trials: Sequence[Trial]) -> Metrics:
        metrics: Metrics = {}
        for key in (f"{figure}_{dof}" for figure in FIGURES for dof in self.stage.scheme.dofs):
            if any(key in trial for trial in trials):
                values = [trial[key] for trial in trials if trial.get(key) is not None]
                metrics[key] = fmean(values) if values else None
        return metrics

    def _estimates(self) -> dict[str, float]:
        """A position decoder that does not tell its angles is judged by the prosthesis's."""
        dofs = set(self.stage.scheme.dofs) & set(self.stage.rig.prosthesis.dofs) if self._positions else ()
        return {f"angle_{dof}": getattr(self.state, dof) for dof in dofs} | signals(self.stage.decoder)

    def _following(self, goal: Goal) -> Command:
        """The prosthesis copies the movement, so that a muscle model has the limb's angles, as in Sartori 2019."""
        dofs = tuple(dof for dof in goal.mirror if dof in self.stage.rig.prosthesis.dofs)
        if not dofs:
            return Command()
        wanted = [goal.mirror[dof] for dof in dofs]
        speeds = Servo(dofs).commands(np.array([wanted]), np.array([self.state.pose]))[0]
        return Command(**dict(zip(dofs, speeds.tolist(), strict=True)))


def _at_neutral(frame: Frame) -> Frame:
    return frame._replace(state=ProsthesisState(time_s=frame.state.time_s))


def _silenced(frame: Frame) -> Frame:
    return frame._replace(emg=frame.emg._replace(samples=np.zeros_like(frame.emg.samples)))


def unsuited(decoder: str) -> InputError:
    return InputError(
        f"`mirror` compares decoded angles or moments with the intact arm's, and {decoder} gives neither for the "
        "joints that it moves. Give nms-dynamics, nms-tmr, nms-units, nms, ridge or ann by name, so that it is "
        "calibrated for this scenario."
    )


def score(dofs: Sequence[str], frames: Sequence[Told]) -> Trial:
    """One trial's figures, from each frame's goal and the decoder's signals. NRMSE is over the measured range."""
    scores: Trial = {}
    for dof in dofs:
        angles = [(goal.limb_angles.get(dof), told.get(f"angle_{dof}")) for goal, told in frames]
        moments = [(goal.limb_moments.get(dof), told.get(f"moment_{dof}")) for goal, told in frames]
        if pair := _paired(angles):
            truth, estimate = pair
            rms_error = np.sqrt(np.mean((estimate - truth) ** 2))
            scores[f"r2_{dof}"] = r_squared(truth, estimate)
            scores[f"nrmse_{dof}"] = float(rms_error / np.ptp(truth))
        if pair := _paired(moments):
            truth, estimate = pair
            scores[f"moment_r_{dof}"] = float(np.corrcoef(truth, estimate)[0, 1]) if np.ptp(estimate) else None
    return scores


def _paired(pairs: Sequence[tuple[float | None, float | None]]) -> tuple[Array, Array] | None:
    """Truth and estimate, if both are known throughout and the truth varies."""
    truth, estimate = np.array(pairs, float).reshape(-1, 2).T
    known = len(truth) and np.isfinite(truth + estimate).all()
    return (truth, estimate) if known and np.ptp(truth) else None


SCENARIOS = {"mirror": Scenario("mirror", Mirror, parameters=MirrorSettings)}
