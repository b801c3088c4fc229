"""The chain from an intent to EMG samples."""

import numpy as np

from hal import EmgBlock, EmgInfo, InputError
from hal.emg import frame_end
from hal.seeds import stream
from twin.body import SocketState
from twin.conditions import Conditions
from twin.person.action_potentials import ActionPotentials
from twin.person.amplifier import Amplifier, EnvelopeAmplifier, oversampling
from twin.person.anatomy import anatomy_of
from twin.person.drive import Drive, Intent
from twin.person.electrodes import default_layout, place
from twin.person.motor_units import Indices, MotorUnits
from twin.person.skin import Skin
from twin.subject import Subject

RATES_HZ = (200, 20_480)
MAX_SAMPLES_PER_S = 1_000_000  # over all channels; it keeps the waveforms under 1 GB


class Person:
    """A subject wearing electrodes. Its attributes are the truth that no decoder may see.

    Args:
        subject: Whose body it is.
        seed: Draws what differs between two runs of one subject.
        layout: One of `twin.person.electrodes.LAYOUTS`, or None for the subject's usual one.
        rate_hz: The EMG's sample rate.

    Raises:
        InputError: If the layout is unknown, or the rate is out of range.

    Attributes:
        info: The EMG stream's description.
        anatomy: The muscles.
        drive: The limb's pose and moments, and each muscle's excitation.
        patterns: How each motion is made; see `twin.person.patterns`.
        motor_units: The pools; `units["muscle"]` indexes `anatomy.names`.
    """

    def __init__(self, subject: Subject, seed: int, layout: str | None, rate_hz: float) -> None:
        self._seed = seed
        self.anatomy = anatomy_of(subject)
        self.electrodes = place(layout or default_layout(subject), subject, self.anatomy)
        channels = len(self.electrodes.names)
        fastest_hz = min(RATES_HZ[1], MAX_SAMPLES_PER_S // channels)
        if not RATES_HZ[0] <= rate_hz <= fastest_hz:
            raise InputError(
                f"The twin samples {channels} channels at {RATES_HZ[0]} to {fastest_hz} Hz, not {rate_hz:g}."
            )
        self.info = EmgInfo(float(rate_hz), self.electrodes.names, envelopes=self.electrodes.envelopes)
        self._every = oversampling(rate_hz)
        self._analogue_hz = float(self._every * rate_hz)
        self.drive = Drive(subject, self.anatomy, seed)
        self.patterns = self.drive.patterns
        self.motor_units = MotorUnits(self.anatomy, subject.seed, seed)
        self._potentials = ActionPotentials(
            self.motor_units.units, self.electrodes, self.anatomy.skin_radius, self._analogue_hz
        )
        self._skin = Skin(self.anatomy, self.electrodes, self._analogue_hz, subject.seed, seed)
        electronics = EnvelopeAmplifier if self.info.envelopes else Amplifier
        self._amplifier = electronics(channels, rate_hz, stream(seed, "amplifier", str(subject.seed)))
        self._frame = self._first = self._next = 0
        self._fired: Indices = np.empty((0, 2), np.int64)
        self.set(Conditions())

    @property
    def discharges(self) -> tuple[Indices, Indices]:
        """The last frame's discharges: which units fired, and at which samples of the stream."""
        units, samples = self._fired.T
        return units.copy(), self._first + samples // self._every

    def set(self, conditions: Conditions, donning_seed: int | None = None) -> None:
        """Be under these conditions from now on. A new donning is drawn from this seed, or else the person's own."""
        donning_seed = self._seed if donning_seed is None else donning_seed
        self.drive.set(conditions, donning_seed)
        self._amplifier.set_mains(conditions.mains_hz)
        self._potentials.set_fatigue(conditions.fatigue)
        self._skin.set(conditions, self.drive.holding.leverage, donning_seed)
        self._dead = self.info.names.index(conditions.dead) if conditions.dead else None

    def advance(self, intent: Intent, socket: SocketState, sudden: bool = False) -> EmgBlock:
        """Let 10 ms pass.

        Args:
            intent: What the person means to do.
            socket: The loads on the arm, and its posture.
            sudden: Excitation steps to the intent, with no lag.

        Returns:
            The EMG of those 10 ms.
        """
        self._first, self._next = self._next, frame_end(self._frame, self.info.rate_hz)
        self._frame += 1
        samples = self._every * (self._next - self._first)

        excitation = self.drive.advance(intent, socket, sudden)
        self._fired = self.motor_units.advance(excitation, samples, self._analogue_hz)
        moved = self._skin.moved(self.drive.stretch, self.drive.pose, socket)
        block = self._potentials.advance(self._fired, moved, samples)
        self._skin.pick_up(block, self._every * self._first, socket)
        block = self._amplifier.convert(block, self._skin.noise_mv)
        if self._dead is not None:
            block[:, self._dead] = 0
        return EmgBlock(block, self._first)
