"""A simulated person, socket, electrodes and prosthesis, offered as hal devices."""

from twin.conditions import Conditions
from twin.subject import Subject
from twin.twin import Twin

__all__ = ["Conditions", "Subject", "Twin"]
