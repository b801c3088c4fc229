"""What a device is: types and Protocols here; drivers, safety and files in the subpackages."""

from hal.emg import EmgBlock, EmgInfo
from hal.errors import DecoderFault, DeviceFault, Divergence, InputError, MyotwinError
from hal.goal import Goal, Scheme
from hal.grasps import GRASPS
from hal.motion import DOFS, Command, ProsthesisState
from hal.prosthesis import ProsthesisInfo
from hal.recording import Recording
from hal.rig import EmgSource, Frame, Participant, Prosthesis, Rig

__all__ = [
    "DOFS",
    "GRASPS",
    "Command",
    "DecoderFault",
    "DeviceFault",
    "Divergence",
    "EmgBlock",
    "EmgInfo",
    "EmgSource",
    "Frame",
    "Goal",
    "InputError",
    "MyotwinError",
    "Participant",
    "Prosthesis",
    "ProsthesisInfo",
    "ProsthesisState",
    "Recording",
    "Rig",
    "Scheme",
]
