"""The intact arm, and how the phantom differs from it."""

import numpy as np
import pytest

from hal import DOFS
from hal.motion import NEUTRAL
from twin.intact import STIFFNESS, IntactArm
from twin.person.anatomy import anatomy_of
from twin.subject import Subject, find_subject
from twin.user.phantom import Phantom


@pytest.mark.parametrize(
    ("dof", "degrees", "prime_mover"),
    [("flexion", -35, "ECRB"), ("pronation", 35, "PQ"), ("deviation", 18, "ECU"), ("grip", 25, "FDP3")],
)
def test_its_own_muscles_hold_a_pose_against_the_ligaments(dof, degrees, prime_mover):
    arm = IntactArm(Subject())
    for _ in range(150):
        angles, moments = arm.follow({dof: np.radians(degrees)})
    np.testing.assert_allclose(
        np.degrees([angles[name] - NEUTRAL[name] for name in DOFS]), degrees * (np.array(DOFS) == dof), atol=1.5
    )
    assert moments[dof] == pytest.approx(STIFFNESS[dof] * np.radians(degrees), abs=0.2)  # the hand's weight is less
    assert arm.data.act[arm.model.actuator(prime_mover).id] > 0.03


def test_the_elbows_moment_is_the_forearms_weight():
    arm = IntactArm(Subject())
    elbow = arm.model.joint("elbow_flexion_r")
    for degrees in (90, 30):
        for _ in range(150):
            _, moments = arm.follow({"elbow": np.radians(degrees)})
        lever = arm.data.subtree_com[elbow.bodyid[0]] - arm.data.xanchor[elbow.id]
        weight = [0, 0, 9.81 * arm.model.body_subtreemass[elbow.bodyid[0]]]
        assert moments["elbow"] == pytest.approx(np.cross(lever, weight) @ arm.data.xaxis[elbow.id], abs=0.05)


def mirroring_errors(subject, seed=0):
    phantom = Phantom(anatomy_of(subject).ranges, subject, seed)
    return np.degrees([phantom.mirror({"flexion": 0.5}).pose[0] - 0.5 for _ in range(6000)])[200:]


def test_mirroring_errs_by_a_few_degrees_and_more_in_an_amputee():
    amputee = find_subject("tr1")
    intact = amputee.model_copy(update={"amputation": "none", "stump_cm": None})
    assert 1.5 < mirroring_errors(intact).std() < mirroring_errors(amputee).std() < 8
    assert np.abs(mirroring_errors(amputee.model_copy(update={"variability": 0}))).max() < 1e-6
    assert not np.allclose(mirroring_errors(amputee, 1), mirroring_errors(amputee))
