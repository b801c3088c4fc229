"""A picture of a cursor and its target."""

import numpy as np
from numpy.typing import NDArray

from hal import Goal, ProsthesisInfo
from scenarios.tasks.paths import inside

PAPER, FIELD, TARGET, CURSOR = (225, 230, 237), (255, 255, 255), (140, 205, 160), (30, 40, 55)
MARGIN = 1.05
CURSOR_RADIUS = 0.03


def cursor_picture(
    goal: Goal, prosthesis: ProsthesisInfo, plane: tuple[str, str], width: int, height: int
) -> NDArray[np.uint8]:
    """Height by width by RGB. As on the participant's screen, the `plane`'s DOFs grow downwards and to the left."""
    rows, columns = np.indices((height, width)) + 0.5
    places = 2 * MARGIN / height * np.array([rows - height / 2, width / 2 - columns])
    image = np.full((height, width, 3), PAPER, np.uint8)
    image[np.abs(places).max(axis=0) <= 1] = FIELD

    errors = [place - goal.target[dof] for dof, place in zip(plane, places, strict=True) if dof in goal.target]
    if errors:
        pixels = np.reshape(errors, (len(errors), -1)).T
        hits = inside(pixels, np.zeros(len(errors)), goal.tolerance, goal.shape)
        image[hits.reshape(height, width)] = TARGET

    down, across = (prosthesis.to_workspace(dof, getattr(goal.seen, dof)) for dof in plane)
    image[np.hypot(places[0] - down, places[1] - across) <= CURSOR_RADIUS] = CURSOR
    return image
