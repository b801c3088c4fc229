"""The operator's page: the run on display, with the stop button and the controls of the calibration and the twin."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import viser

from hal.health import ChannelHealth
from myotwin.output.metrics import describe, written
from myotwin.view.calibration import CalibrationControls
from myotwin.view.controls import TwinControls
from myotwin.view.display import Display, prepare
from myotwin.view.history import History, Instant
from myotwin.view.link import Message


class Page:
    """Everything that is not viser's own widget is HTML, and users' text in it is escaped."""

    def __init__(self, server: viser.ViserServer, tell: Callable[[Message], None], participant_url: str) -> None:
        self._server, self._tell = server, tell
        gui = server.gui
        prepare(gui)
        stop = gui.add_button("STOP", color="red", icon=viser.Icon.HAND_STOP)
        self._status = gui.add_html("")
        self._rearm = gui.add_button("Re-arm", disabled=True)
        self._give_up = gui.add_button("End the run", color="gray", disabled=True)
        self._give_up.on_click(self._telling("give up"))
        stop.on_click(self._telling("stop"))
        self._rearm.on_click(self._telling("rearm"))
        gui.add_command("Stop the prosthesis", hotkey="escape").on_trigger(self._telling("stop"))

        self._calibration = CalibrationControls(gui, tell)
        self._display = Display(server, participant_url)
        self._twin_tab: viser.GuiTabHandle | None = None
        self._controls: TwinControls | None = None
        self.show_idle(stopped=False)

    def begin(self, history: History) -> None:
        self._display.begin(history)
        if self._twin_tab and self._controls:
            self._twin_tab.remove()
            self._controls.release_keys()
        self._twin_tab = self._controls = None
        if history.settings["simulated"]["emg"]:
            self._twin_tab = self._display.tabs.add_tab("Twin")
            with self._twin_tab:
                self._controls = TwinControls(self._server.gui, history, self._tell)

    def show_motion(self, instants: Sequence[Instant]) -> None:
        now = instants[-1].content
        if now["stopped"]:
            self._show_status(now["status"], "mt-stopped")
        else:
            self._show_status(now["status"], "mt-armed" if now["armed"] else "")
        self._rearm.disabled = self._give_up.disabled = not now["stopped"]
        self._calibration.follow(instants[-1].guidance)
        self._display.show_motion(instants)
        if self._controls:
            self._controls.follow(now["conditions"])

    def show_charts(self, instants: Sequence[Instant], health: Sequence[ChannelHealth]) -> None:
        self._display.show_charts(instants, health)

    def show_ending(self, metrics: dict[str, Any], fault: str | None) -> None:
        self._show_status(f"The run has ended. {fault or ''}", "mt-stopped" if fault else "")
        self._give_up.disabled = True
        lines = (f"{describe(name).label}: {written(value)} {describe(name).unit}" for name, value in metrics.items())
        listed = "".join(f"<div>{escape(line)}</div>" for line in lines)
        self._calibration.follow(None)
        self._display.say("Finished. Relax.", listed)

    def show_silence(self, seconds: float) -> None:
        self._show_status(f"Nothing has come from the control loop for {seconds:.0f} s.", "mt-stopped")

    def show_idle(self, stopped: bool) -> None:
        text = "Stopped. Nothing will move until you re-arm." if stopped else "Getting ready. Nothing is moving."
        self._show_status(text, "mt-stopped" if stopped else "")
        self._rearm.disabled = not stopped
        self._display.say("Relax, and wait.")

    def show_refusal(self, reason: str) -> None:
        for client in self._server.get_clients().values():
            client.add_notification("Not changed", reason, auto_close_seconds=6)

    def _show_status(self, text: str, look: str) -> None:
        self._status.content = f'<div class="mt"><div class="mt-status {look}">{escape(text)}</div></div>'

    def _telling(self, kind: str) -> Callable[[Any], Any]:
        async def tell(_: Any) -> None:  # async callbacks keep their order: a re-arm cannot overtake a later stop
            self._tell(Message(kind, {}))

        return tell
