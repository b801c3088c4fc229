"""The 3D scene: the twin with its objects or, for a real prosthesis, the twin's model in the pose that it reports."""

from typing import Any

import mujoco
import numpy as np
import viser
from mjviser import ViserMujocoScene

from hal import ProsthesisState
from myotwin.view.history import History, Instant
from twin.body import World
from twin.body.hands import likeness_of

VIEWPOINT = np.array([0.55, -0.75, 0.38])
HAND_VIEWPOINT = np.array([0.2, -0.55, 0.65])  # from above, where flexion and turning both show
HAND_M = 0.18
FIELD_OF_VIEW_RAD = 0.75
BACKDROP = np.linspace((237, 242, 247), (190, 201, 214), 64).astype(np.uint8)[:, None].repeat(8, axis=1)


class Scene:
    """With `hand_only`, it shows the prosthesis alone even where the twin has objects."""

    def __init__(self, server: viser.ViserServer, history: History, hand_only: bool = False) -> None:
        self._simulated = bool(history.model) and not hand_only
        if self._simulated:
            self._model = mujoco.MjModel.from_binary_path("twin.mjb", {"twin.mjb": history.model})
            self._data = mujoco.MjData(self._model)
        else:
            world = World(likeness_of(history.prosthesis, history.grasps))
            self._model, self._data, self._prosthesis = world.model, world.data, world.prosthesis
        self._server = server
        self._hand_only = hand_only
        self._framed = False
        floors = self._model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE  # mjviser would draw each as an endless grid
        self._model.geom_type[floors], self._model.geom_rgba[floors] = mujoco.mjtGeom.mjGEOM_BOX, 0
        server.scene.reset()
        server.scene.set_background_image(BACKDROP)
        self._scene = ViserMujocoScene(server, self._model, num_envs=1)
        self._scene.camera_tracking_enabled = False

    def show(self, now: Instant) -> None:
        if not self._simulated:
            self.pose(now.state)
            return
        arrays = self._data.qpos, self._data.mocap_pos, self._data.mocap_quat
        for array, values in zip(arrays, now.content["world"], strict=True):
            array[:] = np.reshape(values, array.shape)
        self._model.body("thumb").quat = now.content["thumb_mount"]
        self._draw()

    def pose(self, state: ProsthesisState) -> None:
        """Only for a scene without objects."""
        self._prosthesis.pose(state)
        self._draw()

    def _draw(self) -> None:
        mujoco.mj_kinematics(self._model, self._data)
        self._scene.update_from_mjdata(self._data)
        if not self._framed:
            self._frame()

    def _frame(self) -> None:
        """Point the cameras at whatever can move."""
        self._framed = True
        places = self._data.geom_xpos[self._model.body_weldid[self._model.geom_bodyid] > 0]
        viewpoint = VIEWPOINT
        if self._hand_only and "elbow" not in self._prosthesis.dofs:
            shoulder = places[places[:, 2].argmax()]
            fingers = places[np.linalg.norm(places - shoulder, axis=1).argmax()]
            places = places[np.linalg.norm(places - fingers, axis=1) < HAND_M]
            viewpoint = HAND_VIEWPOINT
        low, high = places.min(axis=0), places.max(axis=0)
        centre = (low + high) / 2
        position = centre + viewpoint * (0.35 + 1.9 * np.linalg.norm(high - low))
        cameras: list[Any] = [client.camera for client in self._server.get_clients().values()]
        for camera in (self._server.initial_camera, *cameras):
            camera.position, camera.look_at, camera.fov = position, centre, FIELD_OF_VIEW_RAD
