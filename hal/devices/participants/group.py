"""Several screens as one."""

from contextlib import ExitStack

from hal.goal import Goal, Scheme
from hal.prosthesis import ProsthesisInfo
from hal.rig import Participant, describe_to


class ParticipantGroup:
    """A `Participant` that passes everything on to each of its members."""

    def __init__(self, *members: Participant) -> None:
        self.members = members

    def connect(self) -> None:
        for member in self.members:
            member.connect()

    def close(self) -> None:
        with ExitStack() as stack:
            for member in self.members:
                stack.callback(member.close)

    def wear(self, info: ProsthesisInfo) -> None:
        for member in self.members:
            describe_to(member, info)

    def instruct(self, scheme: Scheme) -> None:
        for member in self.members:
            member.instruct(scheme)

    def show(self, goal: Goal) -> None:
        for member in self.members:
            member.show(goal)
