"""The physics: an arm, a socket, a prosthesis and any objects, advanced 10 ms at a time."""

import logging
from collections.abc import Callable
from math import hypot

import mujoco
import numpy as np

from hal import Divergence, InputError
from hal.emg import Array
from hal.errors import unknown
from hal.motion import FRAME_S
from hal.seeds import stream
from twin.assets import asset
from twin.body.arm import Arm
from twin.body.hands import WORN
from twin.body.prosthesis import SimulatedProsthesis
from twin.body.socket import Socket, SocketState

MAX_LOAD_KG = 5.0
SETTLING_S = 2.0
MOST_ITEM_SPEED = 300.0  # rad/s, far beyond any handling
RESTING_SPEED = 1e-4  # rad/s or m/s, from which no joint goes more than microns further
RESTING_ACCELERATION = 2e-3
_UNWORN_SHARE = 0.05  # of its mass, for a hand that is only on a screen: MuJoCo needs some

_log = logging.getLogger(__name__)


class World:
    """The twin's body in MuJoCo.

    Args:
        hand: "michelangelo" (below the elbow) or "transhumeral".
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
        if mujoco.get_mju_user_warning() is None:
            # Left alone, MuJoCo writes MUJOCO_LOG.TXT into the working folder. `advance` raises instead.
            mujoco.set_mju_user_warning(_log.debug)
        self.hand = hand
        self.model = _compile(hand, props)
        self.data = mujoco.MjData(self.model)
        own_elbow = "elbow" not in WORN[hand].dofs
        self.arm = Arm(self.model, self.data, own_elbow)
        self.prosthesis = SimulatedProsthesis(WORN[hand], self.model, self.data)
        self._socket = Socket(self.model, self.data, own_elbow, stream(seed, "socket fit"))
        self._hand_bodies = [self.model.body(name).id for name in ("rotator", "hand", "fingers", "thumb")]
        self._hand_kg = self.model.body_mass[self._hand_bodies]
        self._steps = round(FRAME_S / self.model.opt.timestep)
        self._free_dofs = np.flatnonzero(self.model.jnt_type[self.model.dof_jntid] == mujoco.mjtJoint.mjJNT_FREE)
        self._warnings = self.data.warning.number
        self._no_warnings = self._warnings.tobytes()
        self._started = False
        self._may_rest = props is None
        self._inputs = (self.data.ctrl, self.data.qpos, self.data.qvel, self.data.qfrc_applied, self.data.xfrc_applied)
        self._speeds = self.data.qvel.data
        self._free_speeds = self.data.qvel[self._free_dofs[0] :] if len(self._free_dofs) else None
        self._resting_with: bytes | None = None
        self._felt: SocketState | None = None
        self._settle()

    @property
    def socket(self) -> SocketState:
        """The loads on the stump, and the posture, as they are now."""
        if self._felt is None:
            self._felt = self._socket.state()
        return self._felt

    def advance(self) -> None:
        """Let 10 ms pass. With no objects, a body that has come to rest is not computed until something acts on it.

        Raises:
            Divergence: If MuJoCo warns or fails.
        """
        self._started = True
        self.arm.move()
        self.prosthesis.drive()
        if self._resting_with and self._resting_with == b"".join(self._inputs):
            self.data.time += FRAME_S
            return
        self._step(self._steps)
        if self._free_speeds is not None:
            self._halt_flung_items(self._free_speeds)
        elif self._may_rest and hypot(*self._speeds) < RESTING_SPEED and self._is_balanced():
            self._resting_with = b"".join(self._inputs)

    def idle(self) -> None:
        """Let 10 ms pass with the prosthesis switched off. Nothing is computed unless a posture or a load has changed.

        Raises:
            Divergence: If MuJoCo warns or fails.
        """
        if self.arm.moving or not self._resting_with:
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

    def _is_balanced(self) -> bool:
        """A socket that swings is also slow where it turns."""
        return hypot(*self.data.qacc.data) < RESTING_ACCELERATION

    def _halt_flung_items(self, speeds: Array) -> None:
        """A hand that snaps free of an obstacle can spin an item so fast that each step adds to its energy."""
        suspect = speeds.dot(speeds) > MOST_ITEM_SPEED**2  # the quicker test
        if suspect and np.abs(self.data.qvel[self._free_dofs]).max() > MOST_ITEM_SPEED:
            speeds[:] = 0

    def _reweigh(self) -> None:
        mujoco.mj_setConst(self.model, mujoco.MjData(self.model))
        self._disturb()

    def _disturb(self) -> None:
        self._resting_with = None
        if not self._started:
            self._settle()

    def _settle(self) -> None:
        """Let the socket sag and the objects come to rest before the clock starts."""
        self._step(round(SETTLING_S / FRAME_S) * self._steps)
        self.data.time = 0.0

    def _step(self, steps: int) -> None:
        self._felt = None
        self._resting_with = None
        try:
            mujoco.mj_step(self.model, self.data, steps)
        except mujoco.FatalError as error:
            raise self._diverged(str(error)) from error
        if self._warnings.tobytes() != self._no_warnings:
            kind = int(self._warnings.argmax())
            raise self._diverged(mujoco.mju_warningText(kind, self.data.warning[kind].lastinfo))

    def _diverged(self, cause: str) -> Divergence:
        return Divergence(
            f"The twin's physics failed at {self.prosthesis.frames * FRAME_S:.2f} s: {cause} "
            "Look for objects that overlap, weigh almost nothing or are too stiff."
        )


def _compile(hand: str, props: Callable[[mujoco.MjSpec], None] | None) -> mujoco.MjModel:
    spec = mujoco.MjSpec.from_file(str(asset(f"{hand}.xml")))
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
