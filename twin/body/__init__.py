"""The twin's mechanics, in MuJoCo: arm, socket, prosthesis and objects."""

from twin.body.socket import SocketState
from twin.body.world import World

__all__ = ["SocketState", "World"]
