"""The decoder of Sartori 2019, for high-density EMG after targeted muscle reinnervation."""

from decoders.tmr.decoder import NmsTmr

__all__ = ["NmsTmr"]
