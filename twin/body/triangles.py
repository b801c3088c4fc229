"""A MuJoCo scene as coloured triangles."""

from typing import NamedTuple

import mujoco
import numpy as np

from hal.emg import Array

VISIBLE_GROUPS = 3
"""Geoms of groups 0 to 2 are drawn, as in MuJoCo's viewer."""

_TURN = np.linspace(0, 2 * np.pi, 25)
_QUARTER = np.linspace(0, np.pi / 2, 7)
_Kind = mujoco.mjtGeom


class Triangles(NamedTuple):
    """Corners and their normals in the world (n by 3 by 3); and each triangle's RGB (n by 3), gloss and geom (n)."""

    corners: Array
    normals: Array
    colours: Array
    gloss: Array
    geoms: Array


def triangles(model: mujoco.MjModel, data: mujoco.MjData) -> Triangles:
    """Every visible geom but height fields, distance fields and endless planes."""
    parts = []
    for geom in np.flatnonzero(model.geom_group < VISIBLE_GROUPS).tolist():
        material = model.geom_matid[geom]
        rgba = model.mat_rgba[material] if material >= 0 else model.geom_rgba[geom]
        shape = _shape(model, geom)
        if shape is None or rgba[3] == 0:
            continue
        corners, normals = (vectors @ data.geom_xmat[geom].reshape(3, 3).T for vectors in shape)
        each = np.ones(len(corners))
        gloss = model.mat_specular[material] if material >= 0 else 0.2
        parts.append((corners + data.geom_xpos[geom], normals, np.outer(each, rgba[:3]), each * gloss, each * geom))
    return Triangles(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _shape(model: mujoco.MjModel, geom: int) -> tuple[Array, Array] | None:
    size = model.geom_size[geom]
    radius, half = size[:2]
    match _Kind(model.geom_type[geom]):
        case _Kind.mjGEOM_MESH:
            mesh = model.geom_dataid[geom]
            faces = slice(model.mesh_faceadr[mesh], model.mesh_faceadr[mesh] + model.mesh_facenum[mesh])
            return (
                model.mesh_vert[model.mesh_vertadr[mesh] + model.mesh_face[faces]],
                model.mesh_normal[model.mesh_normaladr[mesh] + model.mesh_facenormal[faces]],
            )
        case _Kind.mjGEOM_SPHERE:
            return _capsule(radius, 0.0)
        case _Kind.mjGEOM_CAPSULE:
            return _capsule(radius, half)
        case _Kind.mjGEOM_ELLIPSOID:
            corners, normals = _capsule(1.0, 0.0)
            normals = normals / size
            return corners * size, normals / np.linalg.norm(normals, axis=-1, keepdims=True)
        case _Kind.mjGEOM_CYLINDER:
            top = np.array([(radius, half, 1, 0), (radius, half, 0, 1), (0, half, 0, 1)])
            return _revolve(top)
        case _Kind.mjGEOM_BOX:
            return _box(size)
        case _Kind.mjGEOM_PLANE if radius > 0 and half > 0:
            return _box(size * (1, 1, 0))
    return None


def _capsule(radius: float, half: float) -> tuple[Array, Array]:
    out, up = np.cos(_QUARTER), np.sin(_QUARTER)
    return _revolve(np.column_stack([radius * out, half + radius * up, out, up]))


def _revolve(top: Array) -> tuple[Array, Array]:
    """Mirror a profile with rows of (radius, height, outward normal, upward normal), and turn it about z."""
    profile = np.concatenate([top[::-1] * (1, -1, 1, -1), top])

    def surface(out: Array, up: Array) -> Array:
        grid = np.stack([np.outer(out, np.cos(_TURN)), np.outer(out, np.sin(_TURN)), np.outer(up, _TURN >= 0)], axis=-1)
        a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
        return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)

    return surface(*profile.T[:2]), surface(*profile.T[2:])


def _box(size: Array) -> tuple[Array, Array]:
    square = np.array([(1, -1, -1), (1, 1, -1), (1, 1, 1), (1, -1, -1), (1, 1, 1), (1, -1, 1)], dtype=float)
    corners, normals = (
        np.array([sign * np.roll(face, axis, axis=1) for axis in range(3) for sign in (1, -1)]).reshape(-1, 3, 3)
        for face in (square, square * (1, 0, 0))
    )
    return corners * size, normals
