from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import pytest

import scenarios
from hal import DeviceFault, EmgInfo, ProsthesisState
from hal.devices.rigfile import RigFile
from hal.emulation import Bench, Faults
from hal.emulation.choice import choose, reaching
from hal.safety import Limits
from myotwin.view.guidance import guidance_screen
from myotwin.view.history import Guidance
from myotwin.view.participant import demonstration
from scenarios import Observer, Setup
from scenarios.tasks.guided import Contraction
from twin import Twin

PATIENT = Limits(arm_within_s=120, stop_after_s=10, fault_after_s=60, give_up_s=60)
STEPS = [Contraction("flexion", -1.0), Contraction("grip", 0.2, 0.95)]


class Ender(Observer):
    over = False

    def see(self, frame):
        if self.over:
            raise DeviceFault("The test is over.")


@contextmanager
def emulated_lab(path):
    """A twin behind an amplifier's and a hand's own protocols, on loopback."""
    names = ["quattrocento", "michelangelo"]
    rate_hz = choose(names, RigFile(), EmgInfo(2048, ("any",))).emg.rate_hz
    twin = Twin("il1", rate_hz=rate_hz)
    twin.advance_person()
    chosen = choose(names, RigFile(), twin.emg.info, free_ports=True)
    with Bench(twin.rig, [chosen.emg, chosen.prosthesis], Faults()).in_background() as bench:
        file = reaching(bench, chosen)
        patient = {part: getattr(file, part).changed(timeout_s=20) for part in ("emg", "prosthesis")}
        path.write_text(replace(file, limits=PATIENT, **patient).to_toml(), encoding="utf-8")
        yield twin


def test_a_participant_is_guided_and_the_operator_pauses_and_repeats(view, new_page, tmp_path):
    operator, participant, ender = new_page(), new_page(), Ender()
    operator.goto(view.url)
    participant.goto(view.participant_url)
    participant.wait_for_selector(".mt-prompt")
    with emulated_lab(tmp_path / "lab.toml") as twin, ThreadPoolExecutor() as threads:
        twin.user.steer({})  # misses the first step
        run = threads.submit(scenarios.record_calibration, Setup(str(tmp_path / "lab.toml")), observers=[ender, view])
        try:
            participant.wait_for_selector(".mt-ready:has(.mt-countdown:text-matches('[123]'))")
            shown = participant.inner_text(".mt-guided")
            assert "Flex the wrist, as hard as you can" in shown
            assert "Next: extend the wrist" in shown
            assert "Step 1 of 24" in shown
            assert not {"STOP", "Pause", "Re-arm"} & set(participant.get_by_role("button").all_inner_texts())
            participant.keyboard.press("Escape")

            operator.wait_for_selector(".mt-flags:has-text('Step 1, flex the wrist')")
            operator.get_by_role("button", name="Pause").click()
            participant.wait_for_selector(".mt-paused")
            twin.user.steer(None)
            operator.get_by_role("button", name="Repeat the step").click()
            operator.get_by_role("button", name="Resume").click()
            participant.wait_for_selector(".mt-contract:has-text('Flex the wrist'):has-text('Keep it up')")
            operator.wait_for_selector(".mt-flags:has-text('No repetition is flagged')")
            participant.wait_for_function("window.corners === undefined || corners > 1000")
        finally:
            ender.over = True
        with pytest.raises(DeviceFault, match="The test is over"):
            run.result()


@pytest.mark.parametrize(("effort", "verdict"), [(0.1, "10%: harder"), (0.21, "21%: good"), (0.4, "40%: gentler")])
def test_effort_is_shown_against_its_target(effort, verdict):
    shown = guidance_screen(Guidance(STEPS, 1, None, [0], "contract", None, effort, {}))
    assert verdict in shown
    assert 'class="mt-band" style="left:15.0%;width:10.0%"' in shown
    assert "last step" in shown


def test_the_hand_shows_the_coming_motion_and_then_the_prosthesis():
    ready = Guidance(STEPS, 0, 1, [], "ready", 2.0, None, {})
    angles = [demonstration(ready, ProsthesisState(time_s=0.1 * tenth)).flexion for tenth in range(16)]
    assert angles[0] == angles[-1] == pytest.approx(0)
    assert min(angles) < -0.7
    state = ProsthesisState(grip=0.3)
    assert demonstration(ready._replace(current=1, phase="contract"), state) == state
