"""A person, simulated or recorded, and a simulated prosthesis, offered as the three devices of a rig."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike, fspath

import mujoco

from hal import DeviceFault, EmgBlock, EmgInfo, InputError, Rig, Scheme
from hal.directions import NAMES, Direction
from hal.errors import unknown
from hal.motion import in_order
from twin.body import World
from twin.body.cursor import Cursor
from twin.body.hands import HANDS, WORN, usual_hand
from twin.conditions import Conditions
from twin.delay import CommandDelay
from twin.person import Intent, Person
from twin.person.anatomy import anatomy_of
from twin.recorded import RecordedSubject, is_recorded, load
from twin.recorded.person import RecordedPerson
from twin.subject import Subject, find_subject
from twin.user import VirtualUser


def subject_of(given: str | PathLike[str] | Subject | RecordedSubject) -> Subject | RecordedSubject:
    """The subject that a name or a file stands for. Raises `InputError` if there is none."""
    if not isinstance(given, str | PathLike):
        return given
    return load(given) if is_recorded(given) else find_subject(fspath(given))


class Twin:
    """A subject wearing electrodes and a prosthesis. Each `emg.read()` advances all of it by 10 ms.

    Args:
        subject: A name, `random-N`, a TOML file or a `Subject`; or a recorded subject, or its file.
        seed: Draws what differs between two runs of one subject.
        electrodes: One of `twin.person.electrodes.LAYOUTS`. By default, grids after reinnervation, and otherwise
            targeted. A recorded subject keeps its own channels.
        rate_hz: The EMG's sample rate. A recorded subject keeps its own.
        props: Adds objects to the MuJoCo model.
        hand: "michelangelo", "transhumeral", "multigrip" or "cursor"; by default the one that suits the
            amputation. Beside a cursor, the subject still wears that one, switched off, so that posture and load act.
        dofs: The cursor's. By default they are those of that hand, or those that a recorded subject recorded.

    Attributes:
        subject: Who is simulated. For a recorded subject that is only the user, who is the same for all of them.
        recorded: The recorded subject, or None if the EMG is simulated.
        prosthesis: What the commands move.
        cursor: The same, if that is only a point on a screen; else None.
        world: The physics of the arm, and of the hand that is worn.
        directions: The DOFs and sides (1 or -1) in which the subject can contract.
        settable: The names of the `Conditions` that the subject can be put under.
        notes: What a reader of the subject's results must know.
        donning_seed: Draws what a later `day` or a `shift_mm` changes, from the next `set` on. At first it is the seed.
        intent: What the user meant to do in the last frame.

    Raises:
        InputError: The subject, the electrodes, the rate or the hand cannot be used.
    """

    def __init__(
        self,
        subject: str | PathLike[str] | Subject | RecordedSubject = "tr1",
        seed: int = 0,
        electrodes: str | None = None,
        rate_hz: float = 2048,
        props: Callable[[mujoco.MjSpec], None] | None = None,
        hand: str | None = None,
        dofs: Sequence[str] | None = None,
    ) -> None:
        _check_hand(hand, has_objects=props is not None)
        subject = subject_of(subject)
        self.person: Person | RecordedPerson
        if isinstance(subject, RecordedSubject):
            self.recorded: RecordedSubject | None = subject
            self.subject = Subject(name=subject.name, skill=subject.skill)
            self.person = RecordedPerson(subject, seed)
            self.directions = subject.directions
            self.settable = subject.settable
            self.notes = subject.notes
            anatomy = anatomy_of(self.subject)
        else:
            self.recorded = None
            self.subject = subject
            self.person = Person(subject, seed, electrodes, rate_hz)
            self.directions = frozenset(NAMES)
            self.settable = tuple(Conditions.model_fields)
            self.notes = []
            anatomy = self.person.anatomy
        usual = usual_hand(self.subject.amputation)
        hand = hand or usual
        self.world = World(hand if hand in WORN else usual, props, seed)
        self.cursor = None if hand in WORN else Cursor(dofs or self._own_dofs())
        self.prosthesis = self.cursor or self.world.prosthesis
        if self.cursor:
            self.settable = tuple(name for name in self.settable if name != "stretch")
        has_elbow = "elbow" in self.world.prosthesis.dofs
        if has_elbow != ("elbow" in WORN[usual].dofs) and self.subject.amputation != "none":
            self.notes.append(
                f"The {hand} prosthesis is not made for the stump of {self.subject.name}. "
                f"The loads on the arm are those of its own socket; for the subject's, give --hand {usual}."
            )
        self.user = VirtualUser(self.subject, seed, anatomy.ranges, self.person.patterns)
        self.user.wear(self.prosthesis.info)
        self.conditions = Conditions()
        self.donning_seed = seed
        self.delay = CommandDelay()
        self.intent = Intent()
        self.emg = TwinEmg(self)
        self.rig = Rig(self.emg, self.prosthesis, self.user)

    def checked(self, changes: Mapping[str, object]) -> Conditions:
        """The conditions as they would be after some changes, which are not made.

        Args:
            changes: Values, or their text, by the names of `Conditions`.

        Returns:
            The changed conditions.

        Raises:
            InputError: A name or a value is not valid, or the condition cannot act on this subject or hand.
        """
        conditions = self.conditions.changed(changes, self.person.info.names)
        if self.recorded:
            self.recorded.check(conditions)
        if self.cursor and conditions.stretch:
            raise InputError(
                "stretch follows the socket's motion, and a cursor leaves the socket still. "
                f"Give --hand {self.world.hand}, or try cable or taps."
            )
        return conditions

    def set(self, **changes: object) -> None:
        """Change some `Conditions`, from now on.

        Raises:
            InputError: As `checked` does. Nothing is changed then.
        """
        before, after = self.conditions, self.checked(changes)
        if after.posture != before.posture:
            self.world.set_posture(after.posture)
        if after.load_kg != before.load_kg:
            self.world.set_load(after.load_kg)
        if after.brace != before.brace and self.subject.amputation != "none":  # an intact hand cannot be taken off
            self.world.set_hand_worn(not after.brace)
        self.delay.delay_ms = after.delay_ms
        self.person.set(after, self.donning_seed)
        self.conditions = after

    def require(self, what: str, directions: Iterable[Direction] = (), simulated: bool = False) -> None:
        """Refuse a task that a recorded subject cannot do. A simulated subject can do any.

        Args:
            what: The task's name, for the message.
            directions: The DOFs and sides that it needs.
            simulated: Whether it needs the limb to move through poses.

        Raises:
            InputError: The subject cannot do it.
        """
        if self.recorded and simulated:
            raise InputError(
                f"{what} needs the EMG of a limb that moves through poses, and the recorded subject "
                f"{self.recorded.name} has only held contractions. Choose a simulated subject, such as il1."
            )
        if self.recorded:
            self.recorded.require(what, directions)

    def check_scheme(self, scheme: Scheme) -> None:
        """Refuse a decoder that a recorded subject cannot operate. A simulated subject can operate any.

        Raises:
            InputError: The scheme needs poses, or motions that were never recorded.
        """
        self.require("A decoder with the position scheme", simulated=scheme.kind == "position")
        if scheme.kind == "switched":
            self.require("A decoder that is switched by co-contraction", [("flexion", 1), ("flexion", -1)])

    def advance_body(self) -> None:
        """10 ms of the arm and the prosthesis alone, for a rig whose EMG is not the twin's."""
        if self.cursor:
            self.cursor.drive()
            self.world.idle()
        else:
            self.world.advance()

    def advance_person(self) -> EmgBlock:
        """10 ms of the person alone, for a rig whose hand is not the twin's."""
        self.intent = self.user.intend()
        return self.person.advance(self.intent, self.world.socket)

    def _own_dofs(self) -> tuple[str, ...]:
        if not self.recorded:
            return self.world.prosthesis.dofs
        recorded = {dof for dof, _ in self.directions}
        return in_order(recorded)


def _check_hand(hand: str | None, has_objects: bool) -> None:
    if hand is None or hand in WORN:
        return
    if hand not in HANDS:
        raise unknown("hand", hand, HANDS)
    if has_objects:
        raise InputError(f"A {hand} cannot hold objects. Leave out --hand, or choose {' or '.join(WORN)}.")


class TwinEmg:
    """The twin's amplifier. It never waits. As with a device, each connection counts its samples from 0."""

    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self._connected = False
        self._origin: int | None = None

    @property
    def info(self) -> EmgInfo:
        return self._twin.person.info

    def connect(self) -> None:
        self._connected = True

    def close(self) -> None:
        self._connected = False
        self._origin = None

    def read(self) -> EmgBlock:
        if not self._connected:
            raise DeviceFault("The twin's EMG was read before connect().")
        self._twin.advance_body()
        block = self._twin.advance_person()
        if self._origin is None:
            self._origin = block.first
        return block._replace(first=block.first - self._origin) if self._origin else block
