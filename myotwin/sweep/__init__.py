"""Sweeps: scenarios by decoders by subjects by conditions by seeds, on local processes or a Dask cluster."""

from myotwin.sweep.design import design
from myotwin.sweep.driver import carry_out
from myotwin.sweep.statistics import Population

__all__ = ["Population", "carry_out", "design"]
