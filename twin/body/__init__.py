"""The twin's mechanics, in MuJoCo: arm, socket, prosthesis and objects."""

from twin.body.drawing import Camera, picture
from twin.body.socket import SocketState
from twin.body.world import World

__all__ = ["Camera", "SocketState", "World", "picture"]
