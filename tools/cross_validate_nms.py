"""Cross-validate `nms` inside the train-* files of the real recordings: how its settings were chosen.

Run `python -m tools.cross_validate_nms ../shared [KEY=VALUE...]`, with options of `nms`. It calibrates on one half of
each subject's training file and scores the other half: as it is, with other gains, with the ring turned, and
with pairs of movements added together. Another subject's training file stands in for a bad donning.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

import decoders
from decoders.learning.training import TrainingSet
from hal import Recording
from hal.files import read
from hal.signal.agreement import r_squared_by_column


def part(recording: Recording, start: int, stop: int) -> Recording:
    cues = {dof: cue[start:stop] for dof, cue in recording.cues.items()}
    return replace(recording, time=recording.time[start:stop], emg=recording.emg[start:stop], cues=cues)


def borders(recording: Recording) -> list[int]:
    changes = np.diff(np.column_stack(list(recording.cues.values())), axis=0).any(axis=1)
    return [0, *(np.flatnonzero(changes) + 1).tolist(), len(recording.time)]


@cache
def halves(path: Path) -> tuple[Recording, Recording, Recording]:
    """The file, and its halves, cut between two trials."""
    whole = read(path)
    middle = min(borders(whole), key=lambda border: abs(2 * border - len(whole.time)))
    return whole, part(whole, 0, middle), part(whole, middle, len(whole.time))


def combined(recording: Recording, rng: np.random.Generator) -> Recording:
    """Up to 20 sums of two trials that move different DOFs, each at 60 to 110 % of its size."""
    trials = [part(recording, *span) for span in pairwise(borders(recording))]
    length = min(len(trial.time) for trial in trials)
    moved = {trial: {dof for dof, cue in trial.cues.items() if cue[0]} for trial in trials}
    pairs = [(a, b) for a, b in combinations(trials, 2) if moved[a] and moved[b] and not moved[a] & moved[b]]
    pairs = [pairs[index] for index in rng.permutation(len(pairs))[:20]]
    emg = np.vstack([sum(rng.uniform(0.6, 1.1) * trial.emg[:length] for trial in pair) for pair in pairs])
    cues = {dof: np.repeat([a.cues[dof][0] + b.cues[dof][0] for a, b in pairs], length) for dof in recording.cues}
    return Recording(recording.info, np.arange(len(emg)) / recording.info.rate_hz, emg, cues)


def variations(held_out: Recording) -> Iterator[tuple[str, Recording]]:
    rng, emg = np.random.default_rng(0), held_out.emg
    yield "same", held_out
    for _ in range(4):
        yield "gains", replace(held_out, emg=emg * np.exp(rng.normal(0, 0.2, emg.shape[1]) + rng.normal(0, 0.2)))
    for side, share in ((1, 0.15), (-1, 0.15), (1, 0.3), (-1, 0.3)):
        neighbours = np.roll(emg, (7, side), (0, 1))  # a few samples later, so that the two add in power
        turned = np.sqrt(1 - share) * emg + np.sqrt(share) * neighbours
        yield "shifted", replace(held_out, emg=turned * np.exp(rng.normal(0, 0.15, emg.shape[1])))
    yield "combined", combined(held_out, rng)


def mean_r2(decoder: decoders.Calibrated, recording: Recording) -> float:
    """Over the DOFs: of the commands against the cues, or else of the moments."""
    test = TrainingSet.of([recording], ("cue", "moment"))
    kind = "command" if test.target == "cue" else "moment"
    decoder.bind(recording.info)
    decoder.reset()
    outputs = decoder.decode(recording.emg, recording.poses())[1]
    predicted = outputs[:, [decoder.columns.index(f"{kind}_{dof}") for dof in test.dofs]]
    return float(np.mean(r_squared_by_column(test.targets, test.fitted([predicted]))))


def cross_validate(folder: Path, options: Mapping[str, str], both_ways: bool, name: str = "nms") -> dict[str, float]:
    paths = sorted(folder.glob("*/train-*"))
    scores = defaultdict(list)
    for path, other in zip(paths, paths[1:] + paths[:1], strict=True):
        _, first, second = halves(path)
        for train, held_out in ((first, second), (second, first))[: 1 + both_ways]:
            decoder = decoders.calibrate(name, [train], options)
            for group, recording in (*variations(held_out), ("other subject", halves(other)[0])):
                scores[group].append(mean_r2(decoder, recording))
    return {group: float(np.mean(values)) for group, values in scores.items()}


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    options = dict(pair.split("=", 1) for pair in sys.argv[2:])
    for name in ("armband-days", "intensity"):
        scores = cross_validate(Path(sys.argv[1], "data", name), options, both_ways=name == "armband-days")
        print(f"{name:13}", "  ".join(f"{group} {r2:.2f}" for group, r2 in scores.items()))


if __name__ == "__main__":
    main()
