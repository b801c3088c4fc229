"""The participant's own page: what to do and a hand that shows it, and none of the operator's controls."""

from collections.abc import Sequence
from html import escape
from math import cos, tau

import viser

from hal import ProsthesisState
from hal.motion import from_workspace
from myotwin.view.display import prepare
from myotwin.view.history import Guidance, History, Instant
from myotwin.view.scene import Scene
from myotwin.view.screen import screen

DEMONSTRATION_S = 1.5  # there and back
DEMONSTRATION_REACH = {"pronation": 0.55}  # of the travel; a forearm turns less far than the prosthesis
FULL_REACH = 0.9


class ParticipantPage:
    """It has a server of its own, so that no key or click on it can reach the rig."""

    def __init__(self, server: viser.ViserServer) -> None:
        self._server = server
        self._history: History | None = None
        self._scene: Scene | None = None
        prepare(server.gui)
        self._screen = server.gui.add_html("")
        server.gui.main_panel.dock_left()
        server.gui.main_panel.set_width(560)
        self.say("Relax, and wait.")

    def begin(self, history: History) -> None:
        self._history, self._scene = history, None

    def show(self, instants: Sequence[Instant]) -> None:
        if self._history is None or not self._server.get_clients():
            return
        now = instants[-1]
        guidance = now.guidance
        if self._scene is None:
            self._scene = Scene(self._server, self._history, hand_only=guidance is not None)
        if now.content["armed"]:
            shown = screen(instants, self._history.prosthesis, self._history.plane)
            self._screen.content = f'<div class="mt-large">{shown}</div>'
        else:
            self.say("Stopped. Relax, and wait." if now.content["stopped"] else "Relax your arm.")
        if guidance:
            self._scene.pose(demonstration(guidance, now.state))
        else:
            self._scene.show(now)

    def say(self, prompt: str) -> None:
        self._screen.content = f'<div class="mt mt-large"><div class="mt-prompt">{escape(prompt)}</div></div>'

    def close(self) -> None:
        self.say("Finished. Relax.")
        self._server.flush()


def demonstration(guidance: Guidance, state: ProsthesisState) -> ProsthesisState:
    """The pose to show: the coming motion over and over, the motion held, or the prosthesis that is being mimicked."""
    step = guidance.steps[guidance.current]
    if guidance.phase == "ready":
        share = (1 - cos(tau * state.time_s / DEMONSTRATION_S)) / 2
    elif guidance.phase != "contract":
        share = 0.0
    elif step.until is None:
        share = 1.0
    else:
        return state
    position = share * DEMONSTRATION_REACH.get(step.dof, FULL_REACH)
    angle = from_workspace(step.dof, position if step.effort > 0 else -position)
    return ProsthesisState(**{step.dof: angle}).with_grasp(step.grasp)
