"""Muscles that move a model of the limb: its forward dynamics, and the decoder of Zhao 2023."""

from decoders.dynamics.forward import Dynamics
from decoders.dynamics.joints import Joint, generic_joints

__all__ = ["Dynamics", "Joint", "generic_joints"]
