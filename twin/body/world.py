"""The physics: an arm, a socket, a prosthesis and any objects, advanced 10 ms at a time."""

from collections.abc import Callable

import mujoco

from hal import InputError
from hal.errors import unknown
from hal.motion import FRAME_S
from hal.seeds import stream
from twin.assets import asset
from twin.body.arm import Arm
from twin.body.hands import WORN
from twin.body.multigrip import fit_multigrip
from twin.body.physics import Physics
from twin.body.prosthesis import SimulatedProsthesis
from twin.body.socket import Socket, SocketState

MAX_LOAD_KG = 5.0
_UNWORN_SHARE = 0.05  # of its mass, for a hand that is only on a screen: MuJoCo needs some
_REFITTED = {"multigrip": ("michelangelo", fit_multigrip)}


class World:
    """The twin's body in MuJoCo.

    Args:
        hand: "michelangelo" or "multigrip" (below the elbow), or "transhumeral".
        props: Adds objects to the model before it is compiled.
        seed: Draws the socket's fit.

    Raises:
        InputError: If the hand is unknown, or the objects cannot be built.

    Attributes:
        model: MuJoCo's model.
        data: MuJoCo's state.
        arm: The person's own joints.
        prosthesis: The wrist and hand, as a `hal.Prosthesis`.
    """

    def __init__(
        self, hand: str = "michelangelo", props: Callable[[mujoco.MjSpec], None] | None = None, seed: int = 0
    ) -> None:
        if hand not in WORN:
            raise unknown("prosthesis", hand, WORN)
        self.hand = hand
        self.model = _compile(hand, props)
        self.data = mujoco.MjData(self.model)
        own_elbow = "elbow" not in WORN[hand].dofs
        self.arm = Arm(self.model, self.data, own_elbow)
        self.prosthesis = SimulatedProsthesis(WORN[hand], self.model, self.data)
        self._socket = Socket(self.model, self.data, own_elbow, stream(seed, "socket fit"))
        self._hand_bodies = [body for body in self.bodies_from("rotator") if self.model.body(body).name != "load"]
        self._hand_kg = self.model.body_mass[self._hand_bodies]
        self._physics = Physics(self.model, self.data, has_objects=props is not None)
        self._started = False
        self._felt: SocketState | None = None
        self._physics.settle()

    @property
    def socket(self) -> SocketState:
        """The loads on the stump, and the posture, as they are now."""
        if self._felt is None:
            self._felt = self._socket.state()
        return self._felt

    def bodies_from(self, name: str) -> list[int]:
        """Find a part of the arm.

        Args:
            name: A body's.

        Returns:
            The numbers of that body, and of all that it carries.
        """
        found = [self.model.body(name).id]
        for body in range(found[0] + 1, self.model.nbody):
            if self.model.body_parentid[body] in found:
                found.append(body)
        return found

    def advance(self) -> None:
        """Let 10 ms pass.

        Raises:
            Divergence: If MuJoCo warns or fails.
        """
        self._started = True
        self.arm.move()
        self.prosthesis.drive()
        if self._physics.advance():
            self._felt = None

    def idle(self) -> None:
        """Let 10 ms pass with the prosthesis switched off. Nothing is computed unless a posture or a load has changed.

        Raises:
            Divergence: If MuJoCo warns or fails.
        """
        if self.arm.moving or not self._physics.resting:
            self.advance()

    def set_posture(self, posture: str) -> None:
        """Move the arm smoothly to a posture; before the first frame, start there.

        Args:
            posture: "e90s0", "e0s0", "e90s90", "e90f90" or "e0f90".

        Raises:
            InputError: If the posture is unknown.
        """
        if posture == self.arm.posture:
            return
        self.arm.take(posture)
        if not self._started:
            self.arm.arrive()
        self._disturb()

    def set_load(self, kg: float) -> None:
        """Fix a weight in the palm; before the first frame, start with the socket already bearing it.

        Args:
            kg: Its mass.

        Raises:
            InputError: If the mass is outside 0 to 5 kg.
        """
        if not 0 <= kg <= MAX_LOAD_KG:
            raise InputError(f"A load of {kg} kg is outside 0 to {MAX_LOAD_KG:g} kg.")
        load = self.model.body("load")
        if kg == load.mass[0]:
            return
        load.mass[0] = kg
        load.inertia[:] = kg * 0.04**2
        self._reweigh()

    def set_hand_worn(self, worn: bool) -> None:
        """Put the wrist and hand on the arm, or only on a screen.

        Args:
            worn: Whether the arm carries their weight.
        """
        share = 1.0 if worn else _UNWORN_SHARE
        self.model.body_mass[self._hand_bodies] = share * self._hand_kg
        self._reweigh()

    def _reweigh(self) -> None:
        mujoco.mj_setConst(self.model, mujoco.MjData(self.model))
        self._disturb()

    def _disturb(self) -> None:
        self._physics.wake()
        if not self._started:
            self._physics.settle()
            self._felt = None


def _compile(hand: str, props: Callable[[mujoco.MjSpec], None] | None) -> mujoco.MjModel:
    file, refit = _REFITTED.get(hand, (hand, None))
    spec = mujoco.MjSpec.from_file(str(asset(f"{file}.xml")))
    if refit:
        refit(spec)
    if props is None:
        # Only contact needs short steps.
        spec.option.timestep = FRAME_S
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
        return spec.compile()
    # Objects at rest sleep until they are touched: they cost nothing, and do not creep.
    spec.option.enableflags |= mujoco.mjtEnableBit.mjENBL_SLEEP
    spec.worldbody.add_geom(name="floor", type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1), group=3, condim=6)
    try:
        props(spec)
        model = spec.compile()
    except ValueError as error:
        raise InputError(f"The scenario's objects cannot be built: {error}") from error
    steps = FRAME_S / model.opt.timestep
    if not 1 <= round(steps) <= 1000 or abs(steps - round(steps)) > 1e-9:
        raise InputError(f"A time step of {model.opt.timestep:g} s must go 1 to 1000 whole times into {FRAME_S:g} s.")
    return model
