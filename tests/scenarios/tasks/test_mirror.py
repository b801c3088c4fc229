"""Mirrored movement on the twin: protocols, recordings, scores, and the papers' decoders in closed loop."""

from dataclasses import replace

import numpy as np
import pytest

import decoders
import scenarios
from hal import Command, InputError, ProsthesisState, Scheme
from hal.files import read
from hal.motion import NEUTRAL
from scenarios.calibration.protocols import protocol_for
from scenarios.recorder import Recorder
from scenarios.tasks import bilateral, movements
from scenarios.tasks.guided import Guided
from scenarios.tasks.movements import CYCLE, cycles, ramps, waves

WRIST = ("flexion", "deviation", "pronation")


def sampled(movement):
    poses = [movement.at(time)[1] for time in np.arange(-0.5, movement.duration_s + 0.5, 0.01)]
    return np.degrees([[angle - NEUTRAL[dof] for dof, angle in pose.items()] for pose in poses])


@pytest.mark.parametrize(("protocol", "dofs"), [(waves, list(CYCLE)), (ramps, WRIST), (cycles, list(CYCLE))])
def test_every_movement_is_continuous_and_ends_where_it_began(protocol, dofs):
    for movement in protocol(dofs, 2, np.random.default_rng(0)):
        angles = sampled(movement)
        assert np.abs(np.diff(angles, axis=0)).max() < 2.5
        np.testing.assert_allclose(angles[0], angles[-1], atol=1e-9)
        assert (np.ptp(angles, axis=0) > 10).sum() == len(movement.dofs)


def test_ramps_move_one_dof_at_a_time_and_pause_for_half_a_second():
    angles = sampled(ramps(WRIST, 1, np.random.default_rng(0))[0])
    assert (angles != 0).sum(axis=1).max() == 1
    for extreme in (angles.min(axis=0), angles.max(axis=0)):
        np.testing.assert_allclose(np.isclose(angles, extreme).sum(axis=0), 50, atol=1)


def test_the_protocol_suits_the_decoder():
    units, ridge, nms = map(decoders.resolve, ("nms-units", "ridge", "nms"))
    reach, mirror = map(scenarios.find, ("reach", "mirror"))
    assert protocol_for(units, reach) is bilateral.Ramps
    assert protocol_for(ridge, mirror) is bilateral.Waves
    assert protocol_for(ridge, None) is protocol_for(nms, mirror) is Guided
    with pytest.raises(InputError, match="lda gives neither"):
        scenarios.run("mirror", "lda")


class Still:
    def reset(self):
        pass

    def step(self, samples, state):
        return Command()


class Peeking(Still, scenarios.Observer):
    """Tells half the intact arm's angle of the frame before, and minus its moment."""

    scheme = Scheme("position", ("flexion",))
    told = None

    def see(self, frame):
        self.told = frame.goal

    def signals(self):
        angle, moment = (self.told.limb_angles.get("flexion", 0), self.told.limb_moments.get("flexion", 0))
        return {"angle_flexion": angle / 2, "moment_flexion": -moment}


def test_the_scores_are_those_of_a_known_error():
    decoder = Peeking()
    result = scenarios.run("mirror", decoder, duration_s=2, observers=[decoder])
    assert [trial["movement"] for trial in result.trials] == ["flexion"]
    assert result.metrics["r2_flexion"] == pytest.approx(0.75, abs=0.005)
    assert result.metrics["nrmse_flexion"] == pytest.approx(0.5 / np.sqrt(8), abs=0.015)  # of a sine wave
    assert result.metrics["moment_r_flexion"] == pytest.approx(-1, abs=0.005)


def test_a_decoder_with_only_velocities_is_refused():
    with pytest.raises(InputError, match="Still gives neither"):
        scenarios.run("mirror", Still())


class Posed(Still):
    """Tells the angle that it is given as a moment, which in a spring it nearly is."""

    scheme = Scheme("simultaneous", ("flexion",))
    angle = 0.0

    def step(self, samples, state):
        self.angle = state.flexion
        return Command()

    def signals(self):
        return {"moment_flexion": self.angle}


def test_a_decoder_that_reads_the_copied_movement_is_exposed_by_its_silent_score():
    result = scenarios.run("mirror", Posed(), conditions={"movements": "cycles"}, duration_s=2)
    assert [trial["movement"] for trial in result.trials] == ["cycle"]
    assert result.metrics["moment_r_flexion"] > 0.8
    assert result.metrics["silent_moment_r_flexion"] == pytest.approx(result.metrics["moment_r_flexion"])
    assert result.metrics["emg_only_moment_r_flexion"] == 0
    assert any("silent EMG" in note for note in result.notes)


class Listening(Posed):
    """Tells the level of a flexor, less that of an extensor, as a moment."""

    def reset(self):
        self.angle = 0.0

    def bind(self, info):
        self.pair = [info.names.index(name) for name in ("FCR", "ECR")]

    def step(self, samples, state):
        flexor, extensor = np.abs(samples[:, self.pair]).mean(axis=0)
        self.angle += 0.1 * (flexor - extensor - self.angle)
        return Command()


def test_a_decoder_that_reads_the_emg_keeps_its_score_without_the_movement():
    metrics = scenarios.run("mirror", Listening(), duration_s=2).metrics
    assert metrics["emg_only_moment_r_flexion"] == metrics["moment_r_flexion"] > 0.5
    assert metrics["silent_moment_r_flexion"] == 0


class WholeArm(Posed):
    scheme = Scheme("simultaneous", ("flexion", "elbow"))

    def step(self, samples, state):
        self.state = state
        return Command()

    def reset(self):
        self.state = ProsthesisState()

    def signals(self):
        return {"moment_flexion": self.state.flexion, "moment_elbow": self.state.elbow}


def test_a_prosthetic_elbow_is_moved_and_scored_and_other_trials_leave_its_figure_empty(monkeypatch):
    monkeypatch.setattr(movements, "WAVES", 1)
    setup = scenarios.Setup(subject="tmr1", electrodes="ring", rate_hz=1000)
    result = scenarios.run("mirror", WholeArm(), setup, duration_s=15, response=False)
    by_movement = {trial["movement"]: trial for trial in result.trials}
    assert by_movement["elbow"]["moment_r_elbow"] == result.metrics["moment_r_elbow"] > 0.5
    assert by_movement["elbow"]["moment_r_flexion"] is by_movement["flexion"]["moment_r_elbow"] is None


def test_every_decoder_is_shown_the_same_movements():
    def cues(decoder):
        frames, observer = [], scenarios.Observer()
        observer.see = frames.append
        scenarios.run("mirror", decoder, duration_s=1.1, observers=[observer])
        return [frame.goal.mirror for frame in frames]

    positions = Still()
    positions.scheme, positions.name = Scheme("position", WRIST), "nms-units"
    assert cues(positions) == cues(Posed())


def calibrated_by(protocol):
    return replace(scenarios.find("mirror"), calibration=protocol)


class TwoWaves(bilateral.MaximaAndWaves):
    wave_dofs = ("flexion", "pronation")


def test_nms_dynamics_follows_the_other_arm_and_reaches(tmp_path):
    setup, recorder = scenarios.Setup(subject="il1"), Recorder(tmp_path / "run.h5")
    recording = scenarios.record_calibration(setup, "nms-dynamics", calibrated_by(TwoWaves), [recorder])
    stored = read(recorder.path)
    for kind in ("cues", "angles", "moments"):
        np.testing.assert_equal(dict(getattr(stored, kind)), dict(getattr(recording, kind)))
    decoder = decoders.calibrate("nms-dynamics", [stored])
    assert scenarios.run("mirror", decoder, setup, duration_s=2).metrics["r2_flexion"] > 0.75
    assert any(trial["success"] for trial in scenarios.run("reach", decoder, setup, duration_s=45).trials)


class Brief(bilateral.ContractionsAndCycles):
    def play(self):
        yield from self.home(1)
        for effort in (0.25, 0.45):
            yield from self.contract(list(CYCLE), effort, 1.1, 0.55)
        yield from self.move(cycles(list(CYCLE), 1, self.stage.rng), moments=True)


def test_nms_tmr_fits_the_other_arms_moments_and_reaches_in_four_dofs():
    setup = scenarios.Setup(subject="tmr1")
    decoder = scenarios.prepare("nms-tmr", setup, calibrated_by(Brief))
    assert len(decoder.emg.names) == 192
    assert [bool(members) for members in decoder.fit.details["cluster_maps"].values()] == [True] * 8
    assert min(decoder.fit.details["moment_r2"][dof] for dof in CYCLE) > 0.4
    reach = scenarios.Scenario("one", lambda stage: scenarios.Reach(stage, [dict.fromkeys(CYCLE, -0.25)]))
    assert scenarios.run(reach, decoder, setup).metrics["success_rate"] == 1
