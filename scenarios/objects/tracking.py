"""An item in the physics: where it is, how hard it is pinched, and the experimenter who puts it back."""

from math import acos, radians

import mujoco
import numpy as np

from hal.emg import Array
from hal.errors import InputError, unknown
from scenarios.objects.moves import Place
from twin.body import World

NEAR_M = 0.02
NEAR_RAD = radians(30)


def angle_between(first: Array, second: Array) -> float:
    """The angle of the rotation from one 3 by 3 orientation to another."""
    return acos(min(max((float(np.vdot(first, second)) - 1) / 2, -1.0), 1.0))


class Tracked:
    """A free body. `position` and `rotation` are live views of the simulation."""

    def __init__(self, world: World, name: str) -> None:
        self._model, self._data = model, data = world.model, world.data
        free = [model.body(body).name for body in model.jnt_bodyid[model.jnt_type == mujoco.mjtJoint.mjJNT_FREE]]
        if not free:
            raise InputError(f"The model has no free body, so no {name!r}. Add it in the scenario's `props`.")
        if name not in free:
            raise unknown("item", name, free)
        body = model.body(name).id
        self.position = data.xpos[body]
        self.rotation = data.xmat[body].reshape(3, 3)
        self._aside = Place((-1.0, 0.5 * free.index(name), 0.3))
        self._joints = np.flatnonzero(model.body_rootid[model.jnt_bodyid] == body)
        self._velocities = model.body_rootid[model.dof_bodyid] == body
        # A contact's two geoms sum to 3 for item and thumb, to 5 for item and the rest of the hand.
        self._sides = np.zeros(model.ngeom, dtype=int)
        for part, code in (("hand", 4), ("fingers", 4), ("thumb", 2)):
            self._sides[model.geom_bodyid == model.body(part).id] = code
        self._sides[model.body_rootid[model.geom_bodyid] == body] = 1

    def pinch_n(self) -> float:
        """The true force with which the hand squeezes it: the lesser of the normal forces from either side."""
        contacts = self._data.contact
        rows = contacts.efc_address
        acting = rows >= 0
        pairs = self._sides[contacts.geom[acting]].sum(axis=1)
        forces = np.bincount(pairs, self._data.efc_force[rows[acting]], minlength=6)
        return float(min(forces[3], forces[5]))

    def is_at(self, place: Place) -> bool:
        near = np.linalg.norm(self.position - place.position_m) < NEAR_M
        return bool(near) and angle_between(self.rotation, place.rotation) < NEAR_RAD

    def put(self, place: Place) -> None:
        """Set it down at rest, as an experimenter would between attempts."""
        free, *inner = self._model.jnt_qposadr[self._joints]
        self._data.qpos[free : free + 7] = (*place.position_m, *place.quaternion)
        self._data.qpos[inner] = self._model.qpos0[inner]
        self._data.qvel[self._velocities] = 0
        mujoco.mj_forward(self._model, self._data)

    def take_away(self) -> None:
        """Put it on the floor behind the wearer."""
        self.put(self._aside)
