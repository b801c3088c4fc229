"""Rebuild assets/meshes: `python -m tools.hand_meshes`.

Each part is a skin lofted over a few cross-sections. The meshes are only looked at; contact uses the capsules of
assets/parts/hand.xml, which the digits here follow.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from hal.emg import Array

AROUND, ALONG, CAP = 24, 12, 5


class Loft(NamedTuple):
    """Sections are (x, y, z, half thickness, half width) in mm, in the frame of the part's body; width lies along z.

    `squareness` is the exponent of the superellipse, `caps` how far each end bulges as a share of its thickness, and
    `span` the stretch of the path that is kept.
    """

    sections: list[tuple[float, float, float, float, float]]
    squareness: float = 2.0
    caps: tuple[float, float] = (1.0, 1.0)
    span: tuple[float, float] = (0.0, 1.0)


def digit(name: str, sections: list[tuple[float, float, float, float, float]]) -> dict[str, Loft]:
    """A digit's shell, and the rubber tip that continues it."""
    return {
        name: Loft(sections, 2.3, (1.0, 0.2), (0.0, 0.78)),
        f"{name}_pad": Loft(sections, 2.2, (0.2, 1.0), (0.79, 1.0)),
    }


PARTS = {
    "sleeve": Loft([(0, 0, 0, 50, 52), (45, 0, 0, 53, 56), (130, 0, 0, 46, 51)], caps=(0.9, 0.05)),
    "upper_arm": Loft([(90, 0, 0, 42, 46), (170, 0, 2, 41, 47), (250, 0, 0, 36, 39), (300, 0, 0, 35, 36)]),
    "stump": Loft([(0, 0, 0, 35, 36), (50, 0, 0, 38, 39), (110, 0, 0, 30, 31)]),
    "socket": Loft(
        [(-38, 0, 0, 42, 43), (0, 0, 0, 43, 44), (60, 0, 0, 35, 38), (120, 0, 0, 26, 28), (146, 0, 0, 25, 25)],
        caps=(0.05, 0.05),
    ),
    "upper_socket": Loft([(10, 0, 0, 46, 52), (60, 0, 0, 45, 50), (130, 0, 0, 35, 37)], caps=(0.05, 0.4)),
    "forearm": Loft(
        [(10, 0, 0, 28, 30), (70, 0, 0, 36, 39), (150, 0, 0, 31, 34), (226, 0, 0, 25, 25)], caps=(0.8, 0.05)
    ),
    "palm": Loft(
        [(6, 0, 0, 19, 25), (22, -1, 0, 20, 31), (45, -7, 1, 18, 39), (68, -15, 2, 14, 40), (83, -19, 2, 12, 39)],
        squareness=2.8,
        caps=(0.5, 0.8),
    ),
    "thenar": Loft([(16, 3, 6, 15, 17), (32, 12, 14, 20, 21), (48, 24, 19, 19.3, 20.3)]),
    "heel": Loft([(22, 6, -14, 13, 13), (45, 1, -22, 13, 14), (72, -11, -27, 10, 10)]),
    **digit("index", [(0, 0, 30, 12, 10.5), (22, -1, 31, 10, 9.2), (43, 1, 31, 9.6, 9.2), (70, 29, 29, 9, 8.6)]),
    **digit("middle", [(0, 0, 10, 11.5, 10), (23, -4, 10, 9.8, 9), (46, -1, 10, 9.8, 9.4), (70, 29, 11, 9, 8.6)]),
    **digit("ring", [(0, 0, -10, 11, 10), (21, -4, -10, 9.2, 8.6), (42, -1, -11, 9.2, 9), (66, 24, -10, 8.5, 8.2)]),
    **digit("little", [(-4, 1, -28, 10, 9), (14, -1, -30, 8.2, 8), (31, 1, -31, 8.2, 8), (51, 17, -30, 7.5, 7.3)]),
    **digit(
        "thumb",
        [(0, 0, -1, 19, 20), (26, 8, 0, 17, 17), (52, 15, 0, 11.5, 12), (77, 16, 0, 11.5, 12), (112, 4, 0, 10, 10.5)],
    ),
}


def rings(loft: Loft) -> Array:
    """Vertices in metres, as rings by points by 3. The first and last ring are nearly points."""
    table = np.array(loft.sections, dtype=float) / 1000
    knots = np.concatenate([[0], np.linalg.norm(np.diff(table[:, :3], axis=0), axis=1).cumsum()])
    path = CubicSpline(knots, table[:, :3], bc_type="natural")
    places = np.linspace(*loft.span, ALONG) * knots[-1]
    centres, radii, tangents = path(places), PchipInterpolator(knots, table[:, 3:])(places), path(places, 1)
    tangents[:, 2] = 0
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)

    turn = np.linspace(0, 2 * np.pi, AROUND, endpoint=False)
    u, v = (np.sign(wave) * np.abs(wave) ** (2 / loft.squareness) for wave in (np.cos(turn), np.sin(turn)))
    up = np.array([0.0, 0.0, 1.0])

    def ring(i: int, bulge: float = 0.0, latitude: float = 0.0) -> Array:
        outline = np.outer(u * radii[i, 0], np.cross(up, tangents[i])) + np.outer(v * radii[i, 1], up)
        return centres[i] + tangents[i] * bulge * radii[i, 0] * np.sin(latitude) + outline * np.cos(latitude)

    latitudes = np.linspace(0, 1.45, CAP + 1)[1:]
    return np.array(
        [ring(0, -loft.caps[0], latitude) for latitude in latitudes[::-1]]
        + [ring(i) for i in range(ALONG)]
        + [ring(-1, loft.caps[1], latitude) for latitude in latitudes]
    )


def wavefront(loft: Loft) -> str:
    """A closed mesh as an OBJ file."""
    vertices = rings(loft)
    number = np.arange(vertices.size // 3).reshape(-1, AROUND) + 1
    beside = np.roll(number, -1, axis=1)
    quads = np.stack([number[:-1], beside[:-1], beside[1:], number[1:]], axis=-1).reshape(-1, 4).tolist()
    first, last = number[0, ::-1], number[-1]
    lids = [[end[0], end[i], end[i + 1]] for end in (first, last) for i in range(1, AROUND - 1)]
    lines = ["# Written by tools/hand_meshes.py"]
    lines += [f"v {x:.5f} {y:.5f} {z:.5f}" for x, y, z in vertices.reshape(-1, 3).round(5) + 0.0]
    lines += ["f " + " ".join(map(str, face)) for face in quads + lids]
    return "\n".join(lines) + "\n"


def main() -> None:
    folder = Path(__file__).parent.parent / "assets" / "meshes"
    for name, loft in PARTS.items():
        (folder / f"{name}.obj").write_text(wavefront(loft), encoding="utf-8")


if __name__ == "__main__":
    main()
