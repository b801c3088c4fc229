"""Which model of a person the twin is."""

MODEL_VERSION = 3
"""Rises whenever the simulated person or user changes. Results of two versions must not be pooled."""
