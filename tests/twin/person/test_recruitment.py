import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from twin import Twin
from twin.person.anatomy import anatomy_of
from twin.person.recruitment import SLACK_NM, excitations_for, least_effort, new_solver
from twin.subject import find_subject

ANATOMY = anatomy_of(find_subject("il1"))


def excited(moments):
    excitation = excitations_for(np.array(moments, float), ANATOMY, np.ones(35))
    return dict(zip(ANATOMY.names, excitation, strict=True))


MOMENTS = st.lists(st.floats(-8, 8) | st.floats(-80, 80), min_size=5, max_size=5)


@given(MOMENTS, MOMENTS)
def test_least_effort_agrees_with_bounded_least_squares_whatever_came_before(before, moments):
    slack = np.array(SLACK_NM)
    system = np.vstack([np.eye(35), ANATOMY.moments.T / slack[:, None]])
    reference = lsq_linear(system, np.r_[np.zeros(35), moments / slack], (0, 1), method="bvls").x
    solver, excitation = new_solver(), np.empty(35)
    for wanted in (before, moments):
        least_effort(ANATOMY.moments.reshape(-1), np.ones(35), np.array(wanted), solver, excitation)
    assert excitation == pytest.approx(reference, abs=0.01)


@pytest.mark.parametrize(
    ("moments", "agonists", "antagonists"),
    [
        ((3, 0, 0, 0, 0), ("FCR", "FCU"), ("ECRB", "ECU")),
        ((-3, 0, 0, 0, 0), ("ECRB", "ECU"), ("FCR", "FCU")),
        ((0, 2, 0, 0, 0), ("PT", "PQ"), ("SUP", "BIClong")),
        ((0, -2, 0, 0, 0), ("SUP", "BIClong"), ("PT", "PQ")),
        ((0, 0, 2, 0, 0), ("FDS3", "FDP3"), ("EDC3",)),
        ((0, 0, 0, 3, 0), ("ECU", "FCU"), ("ECRL", "APL")),
        ((0, 0, 0, 0, 10), ("BRA", "BRD"), ("TRIlong",)),
    ],
)
def test_the_textbook_muscles_do_the_work(moments, agonists, antagonists):
    excitation = excited(moments)
    assert min(excitation[name] for name in agonists) > 0.04
    assert max(excitation[name] for name in antagonists) < 0.02


def test_peak_wrist_moments_are_near_measured_ones():
    extension, flexion = Twin("il1").person.drive.capacity[0]
    assert extension == pytest.approx(7, rel=0.4)
    assert flexion == pytest.approx(12, rel=0.4)


def test_a_stump_lacks_its_distal_muscles():
    stump = anatomy_of(find_subject("tr1"))
    bulk = dict(zip(stump.names, stump.bulk, strict=True))
    assert bulk["PQ"] == 0
    assert bulk["PT"] > 0
    assert stump.bulk.sum() < 0.7 * ANATOMY.bulk.sum()
