"""The prostheses that the twin can have, by the names of `--hand`."""

from hal import DOFS, ProsthesisInfo

WORN = {
    "michelangelo": ProsthesisInfo("michelangelo", DOFS[:3], grasps=("tripod",)),
    "transhumeral": ProsthesisInfo("transhumeral", DOFS, grasps=("tripod",)),
}
"""Those with a body. Each is modelled by the file of its name in assets/."""

HANDS = (*WORN, "cursor")


def is_cursor(hand: str | None) -> bool:
    """Whether a hand has no body: it takes whichever DOFs it is given, and holds nothing."""
    return hand in HANDS and hand not in WORN


def usual_hand(amputation: str) -> str:
    """The hand that somebody with this amputation wears."""
    return "transhumeral" if amputation == "transhumeral" else "michelangelo"
