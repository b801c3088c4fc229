"""The prostheses that the twin can have, by the names of `--hand`."""

from collections.abc import Iterable
from typing import Any

from hal import DOFS, GRASPS, ProsthesisInfo
from hal.motion import RANGES

_MICHELANGELO_GRASPS: dict[str, Any] = {"grasps": ("tripod", "lateral"), "grasp_limits": {"lateral": (60.0, 0.07)}}
_MULTIGRIP_CLOSING_S = 0.5

WORN = {
    "michelangelo": ProsthesisInfo("michelangelo", DOFS[:3], **_MICHELANGELO_GRASPS),
    "transhumeral": ProsthesisInfo("transhumeral", DOFS, **_MICHELANGELO_GRASPS),
    "multigrip": ProsthesisInfo(
        "multigrip",
        DOFS[:3],
        top_speed_rad_s={"grip": (RANGES["grip"][1] - RANGES["grip"][0]) / _MULTIGRIP_CLOSING_S},
        grip_force_n=60.0,
        grasps=GRASPS,
        grasp_limits={"lateral": (35.0, 0.06), "tripod": (30.0, 0.07), "pinch": (25.0, 0.07), "point": (40.0, 0.11)},
    ),
}
"""Those with a body. Each is modelled by the file of its name in assets/, or is built on the Michelangelo's."""

HANDS = (*WORN, "cursor")


def is_cursor(hand: str | None) -> bool:
    """Whether a hand has no body: it takes whichever DOFs it is given, and holds nothing."""
    return hand in HANDS and hand not in WORN


def usual_hand(amputation: str) -> str:
    """The hand that somebody with this amputation wears."""
    return "transhumeral" if amputation == "transhumeral" else "michelangelo"


def needs_multigrip(grasps: Iterable[str]) -> bool:
    """Whether the usual hands lack one of these grasps."""
    return not set(grasps) <= set(WORN["michelangelo"].grasps)


def likeness_of(info: ProsthesisInfo, grasps: Iterable[str] = ()) -> str:
    """The one of `WORN` that can best stand for a prosthesis in which these grasps are used."""
    if info.name in WORN:
        return info.name
    if needs_multigrip(grasps):
        return "multigrip"
    return "transhumeral" if {"elbow", "deviation"} & set(info.dofs) else "michelangelo"
