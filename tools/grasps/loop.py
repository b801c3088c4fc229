"""Grasps in the closed loop."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory

import myotwin
import scenarios
from hal import Command, ProsthesisState, Scheme
from hal.emg import Array
from hal.files import read_trials
from myotwin.sweep.statistics import estimate
from scenarios import Setup, Stage
from scenarios.loop import play
from scenarios.objects import grasping
from scenarios.scenario import Trial
from scenarios.setup.stage import set_up
from tools.grasps.offline import people
from tools.studies.cohort import Cohort
from twin.body.hands import WORN
from twin.recorded import build, save

HANDS = ("michelangelo", "multigrip")
ITEMS = (grasping.CARD, grasping.BOTTLE, grasping.CUBE)
FOLLOWING = 0.1  # of the way to the intent, in a frame
FAINTEST = 0.03


def motions(data: Path, decoders: Sequence[str]) -> Iterator[list[str]]:
    """Motions completed, and the median time to complete one."""
    yield ["Person", "Trials", *(f"`{name}`" for name in decoders)]
    for name, played, train in people(data):
        with TemporaryDirectory() as folder:
            subject = Path(folder) / "person.h5"
            save(build(read_trials(played), read_trials(train)), subject)
            runs = [myotwin.run("motion-test", each, subject=subject, record=False).metrics for each in decoders]
        cells = [f"{100 * run['success_rate']:.0f} %, {run['median_time_s']:.2f} s" for run in runs]
        yield [f"`{name}`", str(runs[0]["trials"]), *cells]


def objects(cohort: Cohort, decoders: Sequence[str]) -> Iterator[list[str]]:
    """Items placed, with the 95 % interval over subjects, and the median time for one."""
    yield ["Hand", *(f"`{name}`" for name in decoders)]
    for hand in HANDS:
        by_subject = cohort.each(partial(_handled, hand=hand, decoders=decoders), cohort.amputees)
        cells = []
        for runs in zip(*by_subject, strict=True):
            mean, low, high, _ = estimate([100 * fmean(trial["success"] for trial in run) for run in runs]).within(
                0, 100
            )
            time_s = median(trial["time_s"] for run in runs for trial in run)
            cells.append(f"{mean:.0f} % ({low:.0f} to {high:.0f}), {time_s:.0f} s")
        yield [f"`{hand}`", *cells]


def _handled(cohort: Cohort, subject: str, hand: str, decoders: Sequence[str]) -> list[list[Trial]]:
    setup = Setup(subject=subject, seed=cohort.seed, hand=hand)
    recorded = [scenarios.record_calibration(setup, "ridge", "grasps")]
    fitted = (scenarios.prepare(name, setup, "grasps", recorded=recorded) for name in decoders)
    return [scenarios.run("grasps", decoder, setup, response=False).trials for decoder in fitted]


class MindReader:
    """A decoder that follows the virtual user's intent. Give it its `stage` before the run."""

    stage: Stage

    def __init__(self, grasps: tuple[str, ...]) -> None:
        self.scheme = Scheme(grasps=grasps)

    def reset(self) -> None:
        self._speeds = [0.0] * 5

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        intent = self.stage.twin.intent
        self._speeds = [now + FOLLOWING * (meant - now) for now, meant in zip(self._speeds, intent.effort, strict=True)]
        command = Command(*(speed * (abs(speed) > FAINTEST) for speed in self._speeds))
        return command.with_grasp(intent.grasp if command.grip > 0 else None)


def attempt(hand: str, item: int, grasp: str) -> Trial:
    """One try at one of `ITEMS`, by a wearer who believes that this grasp suits it and that it fits."""
    move = grasping.moves()[item]
    believed = replace(move.item, grasps=(grasp,), width_m=min(move.item.width_m, 0.045))
    if WORN[hand].in_grasp(grasp).opening_m > move.item.width_m + 0.01:
        believed = replace(believed, width_m=move.item.width_m)
    move = replace(move, item=believed, attempts=1, time_limit_s=25)
    scenario = replace(grasping.GRASPS, task=lambda stage: grasping.ObjectTask(stage, [move]))
    decoder = MindReader(WORN[hand].grasps)
    decoder.stage = set_up(scenario, decoder, Setup(hand=hand), {}, None)
    (trial,) = play(scenario, decoder.stage, response=False).trials
    return trial


def wrong_grasps() -> Iterator[list[str]]:
    yield ["Hand", "Grasp", *(item.name for item in ITEMS)]
    for hand in HANDS:
        for grasp in WORN[hand].grasps:
            yield [f"`{hand}`", grasp, *(attempt(hand, item, grasp)["outcome"] for item in range(len(ITEMS)))]
