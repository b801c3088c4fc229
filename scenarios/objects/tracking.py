"""An item in the physics: where it is, how hard it is pinched, and the experimenter who puts it back."""

from math import cos, dist, radians

import mujoco
import numpy as np

from hal.errors import InputError, unknown
from scenarios.objects.moves import Place
from twin.body import World

NEAR_M = 0.02
NEAR_RAD = radians(30)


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
        self._geoms = set(np.flatnonzero(model.body_rootid[model.geom_bodyid] == body).tolist())
        thumb = model.body("thumb").id
        in_hand = np.flatnonzero(np.isin(model.geom_bodyid, world.bodies_from("hand"))).tolist()
        self._sides = {geom: int(model.geom_bodyid[geom] == thumb) for geom in in_hand}

    def pinch_n(self) -> float:
        """The true force with which the hand squeezes it: the lesser of the normal forces of thumb and the rest."""
        if not self._data.ncon:
            return 0.0
        contacts, forces, totals = self._data.contact, self._data.efc_force.data, [0.0, 0.0]
        for (first, second), row in zip(contacts.geom.tolist(), contacts.efc_address.tolist(), strict=True):
            own, other = (first, second) if first in self._geoms else (second, first)
            if row >= 0 and own in self._geoms and other in self._sides:
                totals[self._sides[other]] += forces[row]
        return min(totals)

    def is_at(self, place: Place) -> bool:
        cosine = (np.vdot(self.rotation, place.rotation) - 1) / 2
        return bool(dist(self.position, place.position_m) < NEAR_M and cosine > cos(NEAR_RAD))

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
