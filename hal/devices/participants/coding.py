"""Goals as JSON, for a participant in another process."""

import json
from dataclasses import asdict
from secrets import token_hex
from typing import Annotated, Literal

from pydantic import Field, ValidationError, field_validator

from hal.documents.settings import Dof, Settings
from hal.goal import Choosing, Goal, Scheme, Shape
from hal.motion import DOFS, Command, ProsthesisState
from hal.prosthesis import USUAL, ProsthesisInfo
from hal.rig import Participant, describe_to

Share = Annotated[float, Field(ge=-10, le=10)]


class _Message(Settings):
    version: Literal[1]
    briefing: str  # new for each `instruct`
    scheme: Scheme
    prompt: str
    seen: ProsthesisState
    target: dict[Dof, Share]
    tolerance: float
    one_at_a_time: bool
    grip_force_n: tuple[float, float] | None
    effort: dict[Dof, Share]
    mirror: dict[Dof, Share]
    drive: Command | None
    trial: int
    limb_angles: dict[Dof, Share] = Field(default_factory=dict)
    limb_moments: dict[Dof, float] = Field(default_factory=dict)
    shape: Shape = "square"
    prosthesis: ProsthesisInfo = USUAL
    grasps: tuple[str, ...] = ()
    choosing: Choosing = "making"
    grasp: str | None = None
    seen_grasp: str | None = None

    @field_validator("scheme")
    @classmethod
    def _known_dofs(cls, scheme: Scheme) -> Scheme:
        if not scheme.dofs or not set(scheme.dofs) <= set(DOFS):
            raise ValueError("it should name some DOFs")
        return scheme


class GoalEncoder:
    """Every message repeats the scheme, so that none depends on an earlier one having arrived.

    Earlier releases refuse a key that they do not know. So the shape, the prosthesis and grasps are sent only where a
    goal would be misread without them.
    """

    def __init__(self) -> None:
        self.wear(USUAL)
        self.instruct(Scheme())

    def wear(self, info: ProsthesisInfo) -> None:
        self._worn = info

    def instruct(self, scheme: Scheme) -> None:
        self._head = {"version": 1, "briefing": token_hex(4), "scheme": scheme}
        self._has_grasps = bool(scheme.grasps)
        if self._has_grasps:
            self._head |= {"grasps": scheme.grasps, "choosing": scheme.choosing}
        if self._has_grasps or self._worn.travel_rad != USUAL.travel_rad:
            self._head["prosthesis"] = asdict(self._worn)

    def encode(self, goal: Goal) -> bytes:
        message = self._head | goal._asdict()
        if goal.shape == "square":
            del message["shape"]
        if goal.grasp is None:
            del message["grasp"]
        if self._has_grasps:
            message["seen_grasp"] = goal.seen.grasp
        return json.dumps(message, default=_plain).encode()


class GoalDecoder:
    """Passes messages on to a participant, instructing them whenever the sender did."""

    def __init__(self, participant: Participant) -> None:
        self._participant = participant
        self._instruction_id = ""

    def decode(self, data: bytes) -> Goal | None:
        """The goal, or None if the message is malformed."""
        try:
            message = _Message.model_validate_json(data)
        except ValidationError:
            return None
        if message.briefing != self._instruction_id:
            self._instruction_id = message.briefing
            describe_to(self._participant, message.prosthesis)
            self._participant.instruct(Scheme(*message.scheme, message.grasps, message.choosing))
        goal = Goal(*(getattr(message, field) for field in Goal._fields))
        return goal._replace(seen=goal.seen.with_grasp(message.seen_grasp))


def _plain(value: object) -> object:
    """NumPy's scalars and read-only mappings."""
    return value.item() if hasattr(value, "item") else dict(value)  # type: ignore[call-overload]
