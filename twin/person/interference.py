"""Cable, taps, mains and lift-off: the disturbances that do not depend on where the muscles lie."""

import numpy as np

from hal import EmgInfo
from hal.emg import Array
from hal.seeds import stream
from twin.conditions import Conditions
from twin.person import artefacts
from twin.person.amplifier import NOISE_MV, Amplifier, EnvelopeAmplifier, oversampling

LIFTED_GAIN = 0.1
LIFTED_NOISE = 6.0
TYPICAL_RMS_MV = 0.2
"""The twin's EMG at half of maximal effort, as the RMS over all channels. Artefacts are sized against it."""


class Interference:
    """The artefacts at the amplifier's input, in mV. `lifted` is the index of the loose channel, or None."""

    def __init__(self, names: tuple[str, ...], rate_hz: float, seed: int, who: str) -> None:
        count = len(names)
        self._names = names
        self._rate_hz = rate_hz
        self._cable = artefacts.Cable(count, rate_hz, stream(seed, "cable", who))
        self._taps = artefacts.Taps(count, rate_hz, stream(seed, "taps", who))
        self._lift_off = artefacts.LiftOff(count, rate_hz, stream(seed, "lift-off", who))
        self._mains = artefacts.Mains(count, rate_hz, stream(seed, "mains", who))
        self.set(Conditions())

    def set(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self.lifted = self._names.index(conditions.lift_off) if conditions.lift_off else None
        self.active = bool(conditions.cable or conditions.taps or conditions.mains or conditions.lift_off)

    def add(self, block: Array, first: int, accel_m_s2: float) -> None:
        """Add one frame's artefacts, in place, to a block that starts at sample `first`."""
        now = self._conditions
        time_s = first / self._rate_hz
        if now.taps:
            self._taps.add(block, accel_m_s2, now.taps)
        if now.cable:
            self._cable.add(block, now.cable)
        if now.mains:
            self._mains.add(block, time_s, now.mains, now.mains_hz)
        if self.lifted is not None:
            self._lift_off.add(block, time_s, self.lifted, now.mains_hz)


class Overlay:
    """Lays cable, taps, mains, lift-off and a dead channel over EMG that has already been amplified.

    The artefacts pass through the twin's amplifier first, so that they have its band and do not alias. Over
    envelopes they pass through its envelope electrodes, and add in power.

    Args:
        info: The stream to disturb.
        seed: Draws the artefacts.
        who: Names the subject, so that two subjects get different artefacts from one seed.
        units_per_mv: The size in the stream of what is 1 mV on the twin. For EMG of unknown scale, give its RMS at half
            of maximal effort divided by `TYPICAL_RMS_MV`.
    """

    CONDITIONS = ("cable", "taps", "mains", "mains_hz", "lift_off", "dead")

    def __init__(self, info: EmgInfo, seed: int, who: str = "", units_per_mv: float = 1.0) -> None:
        self._names = info.names
        self._units_per_mv = units_per_mv
        self._every = oversampling(info.rate_hz)
        self._interference = Interference(info.names, self._every * info.rate_hz, seed, who)
        self._envelopes = info.envelopes
        electronics = EnvelopeAmplifier if info.envelopes else Amplifier
        self._amplifier = electronics(len(info.names), info.rate_hz, stream(seed, "amplifier", who))
        self.set(Conditions())

    def set(self, conditions: Conditions) -> None:
        """Use the settings named in `CONDITIONS` from now on."""
        self._interference.set(conditions)
        self._amplifier.set_mains(conditions.mains_hz)
        self._dead = self._names.index(conditions.dead) if conditions.dead else None
        self._gain = np.ones(len(self._names))
        self._noise_mv = np.zeros(len(self._names))
        if (lifted := self._interference.lifted) is not None:
            self._gain[lifted] = LIFTED_GAIN
            self._noise_mv[lifted] = LIFTED_NOISE * NOISE_MV

    def disturb(self, samples: Array, first: int, accel_m_s2: float = 0.0) -> Array:
        """Disturb one 10 ms frame. With nothing set, the same array comes back.

        Args:
            samples: Samples by channels, centred on zero unless they are envelopes. They are not changed.
            first: The stream index of the first sample.
            accel_m_s2: The socket's acceleration; an impact is a tap.

        Returns:
            The disturbed samples.
        """
        if self._interference.active:
            analogue = np.zeros((self._every * len(samples), samples.shape[1]))
            self._interference.add(analogue, self._every * first, accel_m_s2)
            artefact_mv = self._amplifier.convert(analogue, self._noise_mv)
            combine = np.hypot if self._envelopes else np.add
            samples = combine(self._gain * samples, self._units_per_mv * artefact_mv)
        if self._dead is not None:
            samples = samples.copy()
            samples[:, self._dead] = 0
        return samples
