"""Goals as JSON, for a participant in another process."""

import json
from dataclasses import asdict
from secrets import token_hex
from typing import Annotated, Literal

from pydantic import Field, ValidationError, field_validator

from hal.documents.settings import Dof, Settings
from hal.goal import Goal, Scheme, Shape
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

    @field_validator("scheme")
    @classmethod
    def _known_dofs(cls, scheme: Scheme) -> Scheme:
        if not scheme.dofs or not set(scheme.dofs) <= set(DOFS):
            raise ValueError("it should name some DOFs")
        return scheme


class GoalEncoder:
    """Every message repeats the scheme, so that none depends on an earlier one having arrived.

    Earlier releases refuse a key that they do not know. So the shape and the prosthesis are sent only where a target
    would be misread without them.
    """

    def __init__(self) -> None:
        self.wear(USUAL)
        self.instruct(Scheme())

    def wear(self, info: ProsthesisInfo) -> None:
        self._worn = {} if info.travel_rad == USUAL.travel_rad else {"prosthesis": asdict(info)}

    def instruct(self, scheme: Scheme) -> None:
        self._head = {"version": 1, "briefing": token_hex(4), "scheme": scheme, **self._worn}

    def encode(self, goal: Goal) -> bytes:
        message = self._head | goal._asdict()
        if goal.shape == "square":
            del message["shape"]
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
            self._participant.instruct(message.scheme)
        return Goal(*(getattr(message, field) for field in Goal._fields))


def _plain(value: object) -> object:
    """NumPy's scalars and read-only mappings."""
    return value.item() if hasattr(value, "item") else dict(value)  # type: ignore[call-overload]
