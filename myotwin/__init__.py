"""The front door: command line, reports, live view and sweeps."""

__version__ = "0.1.0"
