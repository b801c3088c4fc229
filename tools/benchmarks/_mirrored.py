"""One run of `mirror`, on whose frames other decoders are scored too."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from statistics import fmean
from time import process_time
from typing import Any

import numpy as np

import decoders
import scenarios
from decoders import Calibrated
from hal import Frame, Recording
from hal.emg import Array
from scenarios.tasks.mirror import score


def timed(name: str, recording: Recording, **options: object) -> tuple[Any, float]:
    """A calibrated decoder, and the seconds of processor time that it took."""
    started = process_time()
    return decoders.calibrate(name, [recording], options), process_time() - started


class MirrorRun(scenarios.Observer):
    def __init__(
        self,
        decoder: Calibrated[Any],
        setup: scenarios.Setup,
        movements: str = "waves",
        observers: Sequence[scenarios.Observer] = (),
    ) -> None:
        self.frames: list[Frame] = []
        conditions = {"movements": movements}
        self.result = scenarios.run("mirror", decoder, setup, conditions=conditions, observers=[self, *observers])

    def begin(self, stage: scenarios.Stage) -> None:
        self.info = stage.rig.emg.info

    def see(self, frame: Frame) -> None:
        self.frames.append(frame)

    @property
    def emg(self) -> Array:
        return np.vstack([frame.emg.samples for frame in self.frames])

    def replay(self, decoder: Calibrated[Any]) -> dict[str, float]:
        """The scenario's metrics for another decoder."""
        poses = np.repeat([f.state.pose for f in self.frames], [len(f.emg.samples) for f in self.frames], axis=0)
        decoder.bind(self.info)
        _, outputs = decoder.decode(self.emg, poses)
        signals = [dict(zip(decoder.columns, row, strict=True)) for row in outputs.tolist()]
        pairs = zip((frame.goal for frame in self.frames), signals, strict=True)
        trials = {number: list(frames) for number, frames in groupby(pairs, lambda pair: pair[0].trial)}
        figures: dict[str, list[float]] = {}
        for trial in self.result.trials:
            scored = [key for key, value in trial.items() if value is not None]
            moved = [dof for dof in decoder.scheme.dofs if f"moment_r_{dof}" in scored or f"r2_{dof}" in scored]
            for key, value in score(moved, trials[trial["trial"]]).items():
                figures.setdefault(key, []).append(value or 0.0)
        return {key: fmean(values) for key, values in figures.items()}


def show(label: str, metrics: Mapping[str, float | None], *prefixes: str) -> None:
    chosen = [f"{key} {value:.2f}" for key, value in metrics.items() if key.startswith(prefixes) and value is not None]
    print(f"{label:34}", "  ".join(chosen), flush=True)
