"""What the viewer is told about a run."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple
from functools import partial
from typing import Any

import mujoco
import numpy as np

from decoders.running.supervision import signals
from hal import Frame
from myotwin.view.link import Message
from scenarios import Stage
from scenarios.tasks.guided import Guided


def opening(stage: Stage) -> Message:
    """The payload is the MuJoCo model, if the hand is the twin's and has a body."""
    info = stage.rig.emg.info
    model = b""
    if stage.twin and stage.settings["simulated"]["prosthesis"] and not stage.cursor:
        buffer = np.empty(mujoco.mj_sizeModel(stage.twin.world.model), np.uint8)
        mujoco.mj_saveModel(stage.twin.world.model, None, buffer)
        model = buffer.tobytes()
    content = {
        "settings": dict(stage.settings),
        "emg": astuple(info),
        "prosthesis": asdict(stage.prosthesis_info),
        "steered": stage.scheme.dofs,
        "grasps": stage.scheme.grasps or stage.cued_grasps,
        "settable": stage.twin.settable if stage.twin else (),
    }
    return Message("begin", content, model)


def snapshot(stage: Stage, frames: Sequence[Frame], guided: Guided | None = None) -> Callable[[], Message]:
    """Copy, in the loop, what the next frame would change. What is returned builds the message, in any thread."""
    guard, twin = stage.rig.prosthesis, stage.twin
    content: dict[str, Any] = {
        "armed": getattr(guard, "armed", True),
        "stopped": getattr(guard, "reason", None) is not None,
        "status": getattr(guard, "status", ""),
        "signals": signals(stage.decoder),
        "selected": getattr(stage.decoder, "selected", None),
        "conditions": twin and twin.conditions,
        "guidance": guided and _guidance(guided),
    }
    if twin:
        data = twin.world.data
        content["world"] = data.qpos.copy(), data.mocap_pos.copy(), data.mocap_quat.copy()
        content["thumb_mount"] = twin.world.model.body("thumb").quat.copy()
    return partial(_frames, content, frames)


def _guidance(guided: Guided) -> dict[str, Any]:
    """The fields of `history.Guidance`."""
    return {
        "steps": guided.steps,
        "current": guided.current,
        "following": guided.following,
        "completed": guided.completed,
        "phase": guided.phase,
        "seconds_left": guided.seconds_left,
        "effort": guided.effort(),
        "flags": list(guided.flags.items()),
    }


def _frames(content: dict[str, Any], frames: Sequence[Frame]) -> Message:
    """The payload is the EMG of all the frames, as float32; the rest describes the last."""
    last = frames[-1]
    content |= {
        "conditions": content["conditions"] and content["conditions"].model_dump(),
        "state": last.state,
        "grasp": last.state.grasp,
        "sent": last.sent,
        "goal": last.goal._asdict(),
    }
    with np.errstate(over="ignore"):
        samples = np.concatenate([frame.emg.samples for frame in frames], dtype=np.float32)
    return Message("frames", content, samples.tobytes())
