"""Measure `nms-units` on the twin: its units against the true discharges, its angles, its speed, and reaching.

python -m tools.units_study il1 tr1 [--paper]
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from time import process_time

import numpy as np

import decoders
import scenarios
from decoders.learning.training import TrainingSet
from decoders.saved import Fit
from decoders.units import NmsUnits, OnlineDecomposer, agreement, calibration, decomposition
from decoders.units.comparison import UNITS_ALONE
from decoders.units.movements import Movements
from decoders.units.parameters import Options
from decoders.units.separation import Train
from hal import Frame, ProsthesisState, Recording
from scenarios.observer import Observer
from scenarios.scenario import Stage
from scenarios.tasks.bilateral import SingleRamps
from tools.benchmarks._mirrored import MirrorRun, timed

REACH_S = 150
FEWEST = 10  # true discharges in a run, for a unit to be judged in it


class Truth(Observer):
    """Keeps the twin's discharges, with samples counted from the first frame that it sees."""

    def begin(self, stage: Stage) -> None:
        self._person, self._rows, self._seen = stage.twin.person, [], 0

    def see(self, frame: Frame) -> None:
        units, samples = self._person.discharges
        self._rows.append(np.column_stack([units, samples - frame.emg.first + self._seen]))
        self._seen += len(frame.emg.samples)

    def trains(self) -> dict[int, Train]:
        """By the number of the unit."""
        fired = np.vstack(self._rows)
        units, samples = fired[np.argsort(fired[:, 0], kind="stable")].T.copy()
        numbers, firsts = np.unique(units, return_index=True)
        return dict(zip(numbers.tolist(), np.split(samples, firsts[1:]), strict=True))


def identities(trains: Sequence[Train], truths: dict[int, Train]) -> list[int]:
    """For each train, the true unit that it agrees with best."""
    return [max(truths, key=lambda number: agreement(train, truths[number])) for train in trains]


def judge(label: str, trains: Sequence[Train], numbers: Sequence[int], truths: dict[int, Train]) -> None:
    pairs = [(train, truths.get(number, ())) for train, number in zip(trains, numbers, strict=True)]
    scores = [agreement(train, truth) for train, truth in pairs if len(truth) >= FEWEST]
    print(f"  {label}: {len(scores)} units, agreement median {np.median(scores):.2f}, mean {np.mean(scores):.2f}")


def judge_speed(decoder: decoders.Calibrated, recording: Recording) -> None:
    blocks, state = np.split(recording.emg[: 2000 * 21], 2000), ProsthesisState()
    online = OnlineDecomposer(decoder.parameters.filters, recording.info.rate_hz)
    for label, step in (("decomposition", online.advance), ("whole step", lambda block: decoder.step(block, state))):
        seconds = []
        for block in blocks:
            started = process_time()
            step(block)
            seconds.append(process_time() - started)
        median, worst = 1e3 * np.quantile(seconds, [0.5, 0.99])
        print(f"  {label} of 10 ms with {online.count} filters: median {median:.2f} ms, 99th centile {worst:.2f} ms")


def figures(by_dof: dict[str, float]) -> str:
    return ", ".join(f"{dof} {r2:.2f}" for dof, r2 in by_dof.items()) + f"; mean {np.mean([*by_dof.values()]):.2f}"


def as_in_the_paper(setup: scenarios.Setup) -> None:
    """Its protocol and its comparison."""
    protocol = replace(scenarios.find("mirror"), calibration=SingleRamps)
    recording = scenarios.record_calibration(setup, "nms-units", protocol)
    details = dict(decoders.calibrate("nms-units", [recording], {"compare": True}).fit.details)
    for method, scores in details.pop("comparison").items():
        print(f"  cross-validated R^2 of {method}: {figures(scores['r2'])}")
    print(f"  {details}")


def in_use(setup: scenarios.Setup) -> None:
    """The calibration that `myotwin run` makes, step by step so that one search serves all variants; then new runs."""
    then, now, options = Truth(), Truth(), Options()
    recording = scenarios.record_calibration(setup, "nms-units", observers=[then])
    info, started = recording.info, process_time()
    movements = Movements.of(TrainingSet.of([recording], ("angle",)))
    left_out = decomposition.screen(movements.emg, info)
    found = calibration.find_units(movements, info, left_out, options, lambda share: None)
    tracked = calibration.in_all_poses(movements, info.rate_hz, found)
    learned = calibration.learn_from(tracked, movements, info, left_out, options, lambda share: None)
    saved = learned.parameters
    print(f"  calibrated in {process_time() - started:.0f} s; served: {sorted({vote.muscle for vote in saved.votes})}")
    decoder = NmsUnits(saved, info, Fit())
    run = MirrorRun(decoder, setup, "ramps", [now])

    truths = then.trains()
    numbers = identities([unit.discharges for units in found.values() for unit in units], truths)
    untracked = calibration.causal_filters(movements, info.rate_hz, found)
    for label, by_dof, filters in (("track=false", found, untracked), ("tracked", tracked, saved.filters)):
        trains = [unit.discharges for units in by_dof.values() for unit in units]
        judge(f"{label}, offline in the whole calibration", trains, numbers, truths)
        before, after = (OnlineDecomposer(filters, info.rate_hz).trains(emg) for emg in (movements.emg, run.emg))
        judge(f"{label}, causal in a new run", after, identities(before, truths), now.trains())

    variants = {"units alone": UNITS_ALONE, "networks alone": {"unit_share": 0.0}, "both": {}}
    others = {
        label: NmsUnits(calibration.under_rules(learned, movements, info, **rules), info, Fit())
        for label, rules in variants.items()
    }
    others |= {rival: timed(rival, replace(recording, cues={}))[0] for rival in ("ann", "ridge")}
    for label, other in others.items():
        metrics = run.replay(other)
        print(f"  R^2 in mirror, {label}: {figures({dof: metrics[f'r2_{dof}'] for dof in movements.dofs})}", flush=True)
    trials = scenarios.run("reach", decoder, setup, duration_s=REACH_S).trials
    reached, median_s = sum(t["success"] for t in trials), np.median([t["time_s"] for t in trials])
    print(f"  reach: {reached} of {len(trials)} targets in the first {REACH_S} s, median {median_s:.1f} s", flush=True)
    judge_speed(decoder, recording)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("subjects", nargs="+")
    parser.add_argument("--paper", action="store_true", help="repeat the paper's offline experiment instead")
    arguments = parser.parse_args()
    for subject in arguments.subjects:
        print(subject)
        (as_in_the_paper if arguments.paper else in_use)(scenarios.Setup(subject=subject, electrodes="grid-3"))


if __name__ == "__main__":
    main()
