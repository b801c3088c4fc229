"""Cross-validate `nms-dynamics`, its parts and its rivals on recordings with angles, a repetition at a time.

python -m tools.cross_validate_dynamics FILE...

A file's repetition is the last number in its name, as in `train-flx2.csv`.
"""

import argparse
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter

import decoders
from decoders.dynamics.calibration_data import travels
from decoders.dynamics.patterns import LEAD_S, PatternStage
from decoders.learning.training import TrainingSet
from hal import Recording
from hal.emg import Array
from hal.files import read
from hal.motion import FRAME_S
from hal.signal.agreement import r_squared_by_column

METHODS: dict[str, tuple[str, dict[str, object]]] = {
    "nms-dynamics": ("nms-dynamics", {}),
    "nms-dynamics, networks=false": ("nms-dynamics", {"networks": False}),
    "ann": ("ann", {}),
    "ann+clean": ("ann+clean", {}),
    "ann+clean, augment=true": ("ann+clean", {"augment": True}),
    "ridge": ("ridge", {}),
}


def decoded(decoder: Any, recording: Recording) -> Array:
    decoder.bind(recording.info)
    columns = [decoder.columns.index(f"angle_{dof}") for dof in decoder.scheme.dofs]
    return decoder.decode(recording.emg)[1][:, columns]


def without_muscles(decoder: Any, training: TrainingSet, test: TrainingSet) -> Iterator[Array]:
    """The decoder's networks, with a first-order lag in place of the limb."""
    pole = np.exp(-FRAME_S / LEAD_S)
    for trial in test.trials:
        stage = PatternStage(decoder.parameters.patterns, trial.rate_hz, test.info.envelopes)
        yield lfilter([1 - pole], [1, -pole], stage.advance(trial.emg, trial.ends) * travels(training), axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    repetitions = defaultdict(list)
    for path in parser.parse_args().files:
        numbers = re.findall(r"\d+", path.name)
        repetitions[numbers[-1] if numbers else ""].append(read(path))
    if len(repetitions) < 2:
        parser.error("give files of at least two repetitions")
    scores = defaultdict(list)
    for number, held_out in repetitions.items():
        recordings = [one for other, group in repetitions.items() if other != number for one in group]
        training, test = (TrainingSet.of(group, ("angle",)) for group in (recordings, held_out))
        fitted = {label: decoders.calibrate(name, recordings, options) for label, (name, options) in METHODS.items()}
        angles = {label: [decoded(decoder, one) for one in held_out] for label, decoder in fitted.items()}
        angles["its networks and a lag, no muscles"] = list(without_muscles(fitted["nms-dynamics"], training, test))
        for label, estimates in angles.items():
            scores[label].append(r_squared_by_column(test.targets, test.fitted(estimates)))
    for label, folds in scores.items():
        cells = [f"{dof} {r2:.3f}" for dof, r2 in zip(test.dofs, np.mean(folds, axis=0), strict=True)]
        print(f"{label:36} mean R^2 {np.mean(folds):.3f}  ", "  ".join(cells))


if __name__ == "__main__":
    main()
