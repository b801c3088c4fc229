"""Every built-in decoder, newly calibrated and as each release saved it, through the commands that use one.

A release's files were written by its own `myotwin calibrate`, for the twin's tr1. Those of 680734e but `classic`, and
the three of 12da091 that need angles or grids, were fitted to the files of `write_recordings` with `QUICK`.
"""

import gzip
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import decoders
import hal.files
import myotwin
import scenarios
from hal import Command, EmgInfo, Goal
from scenarios.tasks.mirror import Mirrored
from scenarios.tasks.movements import ramps

SAVED = Path(__file__).parents[1] / "decoders" / "released"
RELEASES = {"12da091": SAVED, "680734e": SAVED / "680734e"}
QUICK = {
    "nms": "--option without=repair",
    "nms-tmr": "--option muscles=BIClong,PT,SUP,FCR,FCU,ECRL,ECU",
    "nms-units": "--option rounds=1 --option networks=1",
    "nms-dynamics": "--channels ECR,FCR",
}
WITHOUT_CUES = {("nms-dynamics", "12da091"), *(("nms-units", origin) for origin in ("new", *RELEASES))}
"""These files keep no contraction that an update could compare with."""
FEW_OF_A_GRID = [f"G{grid}r{row}c{column}" for grid in (1, 3) for row in (4, 5) for column in (2, 4, 5, 7)]


class Contractions(scenarios.Script):
    def play(self):
        yield from self.hold(Goal(drive=Command()), 1.5)
        for dof in ("flexion", "pronation"):
            for effort in (0.5, -0.5):
                yield from self.hold(Goal(effort={dof: effort}, drive=Command()), 1.4)


class Movements(Mirrored):
    def play(self):
        (movement,) = ramps(["flexion"], 1, self.stage.rng)
        for goal in self.perform(movement, 0):
            yield goal._replace(drive=Command(), limb_moments={})


@cache
def record(task, electrodes):
    scenario = scenarios.Scenario("short", task, calibration=task)
    recording = scenarios.record_calibration(scenarios.Setup(electrodes=electrodes), scenario=scenario)
    if not electrodes:
        return recording
    columns = [recording.info.names.index(name) for name in FEW_OF_A_GRID]
    return replace(recording, info=EmgInfo(2048, tuple(FEW_OF_A_GRID)), emg=recording.emg[:, columns])


def write_recordings(name, folder):
    """Write a few seconds of what the decoder needs, and give the files to calibrate on. The first is scored."""
    needs = decoders.resolve(name).needs
    files = {"cued.npz": Contractions}
    if needs.protocol == "ramps":
        files = {"moved.npz": Movements}
    elif needs.protocol == "maxima-and-waves":
        files = {"moved.npz": Movements, **files}
    for file, task in {"cued.npz": Contractions, **files}.items():
        hal.files.write(record(task, needs.electrodes), folder / file)
    return list(files)


@pytest.mark.parametrize("origin", ["new", *RELEASES])
@pytest.mark.parametrize("name", decoders.NAMES)
def test_a_decoder_runs_decodes_scores_and_is_updated(command, lab, name, origin):
    files = write_recordings(name, lab)
    if origin == "new":
        assert command(f"calibrate {' '.join(files)} --decoder {name} --out d.json {QUICK.get(name, '')}").code == 0
    else:
        packed = RELEASES[origin] / f"{name}.json.gz"
        (lab / "d.json").write_bytes(gzip.decompress(packed.read_bytes()))

    switched = decoders.load(lab / "d.json").scheme.kind == "switched"
    followed = "--option dofs=flexion" if switched else ""  # the other cues mean nothing to two sites

    def check(decoder):
        assert command(f"decode {files[0]} --decoder {decoder} --out out.csv").code == 0
        table = np.genfromtxt(lab / "out.csv", delimiter=",", names=True)
        assert np.ptp(table["command_flexion"]) > 0.3
        assert command(f"score {files[0]} --decoder {decoder} {followed} --json").json["r2"]["flexion"] > 0.5

    seeds = range(3 if (name, origin) == ("nms-units", "new") else 1)  # fitted to one ramp, it is erratic
    runs = [command(f"run flex.py --decoder d.json --seed {seed} --json").json for seed in seeds]
    assert np.mean([run["metrics"]["flexion_rad"] for run in runs]) > 0.1
    check("d.json")
    updating = command("calibrate cued.npz --from d.json --out updated.json")
    if (name, origin) in WITHOUT_CUES:
        assert updating.code == 2 and "calibrate again" in updating.err
    else:
        assert updating.code == 0
        check("updated.json")


def test_chosen_dofs_hold_through_the_commands(command, lab):
    write_recordings("ridge", lab)
    assert command("calibrate cued.npz --decoder ridge --out d.json").code == 0
    confined = "--decoder d.json+clean --option dofs=pronation"

    assert abs(command(f"run flex.py {confined} --out run --json").json["metrics"]["flexion_rad"]) < 0.01
    assert command("decode cued.npz --decoder run/run.h5 --out out.csv").code == 0
    assert np.genfromtxt(lab / "out.csv", delimiter=",", names=True).dtype.names == ("time", "command_pronation")

    for decoder in (confined, "--decoder lda --option dofs=pronation --train cued.npz"):
        score = command(f"score cued.npz {decoder} --json").json
        assert score["r2"]["flexion"] is None and score["accuracy"] > 0.95

    swept = myotwin.sweep("flex.py", ["d.json", "ridge"], "tr1", options={"dofs": ["pronation"]}, workers=1)
    assert swept.to_dataframe()["flexion_rad"].abs().tolist() == pytest.approx([0, 0], abs=0.01)


def test_classic_is_calibrated_on_flexion_for_a_cursor_that_has_none():
    result = scenarios.run("cursor", "classic", duration_s=1, options={"dofs": "deviation,grip"}, response=False)
    assert result.metrics["success_rate"] == 1


def test_reach_says_that_its_targets_need_a_dof_that_was_left_out(calibrated):
    result = scenarios.run("reach", calibrated("ridge"), duration_s=0.1, options={"dofs": "pronation"}, response=False)
    assert any("need flexion, which the decoder does not move" in note for note in result.notes)
