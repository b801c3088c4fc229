"""Learning how to make a motion, on a decoder that reads the muscles' true excitations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal import Goal, ProsthesisState, Scheme
from twin import Subject, Twin
from twin.person import Intent
from twin.person.patterns import GROUPS, MOST_LOG_GAIN, natural_patterns
from twin.user import exploring
from twin.user.exploring import Explorer

CLOSING = Intent((0, 0, 0.4, 0, 0))
EXTENSORS = list(GROUPS).index("finger extensors")


def settled(twin, intent, frames=80):
    for _ in range(frames):
        excitation = twin.person.drive.advance(intent, twin.world.socket, sudden=False)
    return excitation.copy()


def muscles(twin, *names):
    return [twin.person.anatomy.names.index(name) for name in names]


def test_a_pattern_moves_effort_between_muscles_and_adds_none():
    natural, shaped = (Twin(Subject(variability=0)) for _ in range(2))
    shaped.person.patterns[2, 1, EXTENSORS] = -np.log(2)
    before, after = settled(natural, CLOSING), settled(shaped, CLOSING)
    extensor, flexor = muscles(natural, "EDC3", "FDS3")
    assert 0.5 < after[extensor] / before[extensor] < 0.8  # its tone stays
    assert after[flexor] > before[flexor]
    assert np.linalg.norm(after) == pytest.approx(np.linalg.norm(before), rel=0.02)


@pytest.mark.parametrize("intent", [Intent(), Intent((0, 0, -0.4, 0, 0))])
def test_a_pattern_changes_neither_rest_nor_another_motion(intent):
    natural, shaped = Twin("il1"), Twin("il1")
    shaped.person.patterns[2, 1] = np.linspace(-1, 1, len(GROUPS))
    np.testing.assert_allclose(settled(shaped, intent), settled(natural, intent))


def pronating(subject):
    """The late commands in a minute of trying to pronate, when the supinator's co-contraction cancels the pronator."""
    twin, commands = Twin(subject), []
    twin.user.instruct(Scheme(dofs=("pronation",)))
    pronator, supinator = muscles(twin, "PT", "SUP")
    natural = settled(twin, Intent((0, 0.3, 0, 0, 0)), 200)
    for trial in range(24):
        angle = 0.0
        for frame in range(300):
            trying = frame >= 50
            goal = Goal(target={"pronation": 1.0}, trial=trial) if trying else Goal()
            twin.user.show(goal._replace(seen=ProsthesisState(pronation=angle)))
            excitation = twin.person.drive.advance(twin.user.intend(), twin.world.socket, sudden=False) / natural
            commands.append(0.1 * (excitation[pronator] - excitation[supinator]) * trying)
            angle += np.radians(1.5) * commands[-1]
    return np.mean(commands[-2400:])


def test_it_learns_its_way_out_of_a_co_contraction_that_cancels_a_motion(monkeypatch):
    subjects = [Subject(seed=seed, variability=0.3) for seed in range(4)]
    learned = np.mean([pronating(subject) for subject in subjects])
    monkeypatch.setattr(exploring, "SCATTER", 0.0)
    stuck = np.mean([pronating(subject) for subject in subjects])
    assert learned > max(stuck, 0) + 0.04


def tried(velocities, effort=0.3, skill=1.0):
    """An explorer after one try of flexion for each velocity, and the patterns that it made."""
    patterns, efforts = natural_patterns(), np.zeros((5, 2))
    efforts[0, 1] = effort
    explorer, made = Explorer(patterns, skill, np.random.default_rng(0)), []
    for number, velocity in enumerate(velocities):
        explorer.contract(100 * number, efforts, np.array([1.0, 0.0]))
        made.append(patterns.copy())
        for glance in range(5):
            explorer.see(100 * number + 10 * glance, np.array(velocity))
    return explorer, np.array(made)


def test_only_a_motion_that_fails_is_varied():
    assert not tried([(0.4, 0.0)] * 20)[1].any()
    made = tried([(0.0, 0.4)] * 20)[1]
    assert made[10:, 0, 1].std(axis=0).mean() > 0.3
    assert not made[:, 0, 0].any() and not made[:, 1:].any()


@given(st.lists(st.tuples(st.floats(-2, 2), st.floats(-2, 2)), min_size=1, max_size=60), st.floats(0.25, 4))
def test_no_history_takes_a_pattern_beyond_what_a_body_can_do(velocities, skill):
    assert np.abs(tried(velocities, skill=skill)[1]).max() <= MOST_LOG_GAIN


def test_experience_makes_a_cued_motion_purer_and_steadier():
    def attempts(hours):
        twin = Twin(Subject(experience_h=hours, seed=1))
        made = np.array([settled(twin, CLOSING, 100) for _ in range(30)])
        extensor, flexor = made[:, muscles(twin, "EDC3", "FDS3")].T
        return np.mean(extensor / flexor), np.log(flexor).std()

    assert np.all(np.array(attempts(10)) < 0.8 * np.array(attempts(0)))
