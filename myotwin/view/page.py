"""The page: the participant's screen on the left, the scene in the middle, the operator's panel on the right."""

from collections.abc import Callable, Sequence
from html import escape
from importlib.resources import files
from typing import Any

import viser

from hal.health import ChannelHealth
from myotwin import palette
from myotwin.metrics import describe, provenance, written
from myotwin.view.charts import decoder_charts, emg_chart
from myotwin.view.controls import TwinControls
from myotwin.view.history import History, Instant
from myotwin.view.link import Message
from myotwin.view.scene import Scene
from myotwin.view.screen import screen

CHANNELS_A_PAGE = 8
MAX_CHANNELS_UNPAGED = 16


class Page:
    """Everything that is not viser's own widget is HTML, and users' text in it is escaped."""

    def __init__(self, server: viser.ViserServer, tell: Callable[[Message], None]) -> None:
        self._server, self._tell = server, tell
        gui = server.gui
        gui.configure_theme(show_logo=False, show_share_button=False)
        gui.add_html(_style())
        stop = gui.add_button("STOP", color="red", icon=viser.Icon.HAND_STOP)
        self._status = gui.add_html("")
        self._rearm = gui.add_button("Re-arm", disabled=True)
        self._give_up = gui.add_button("End the run", color="gray", disabled=True)
        self._give_up.on_click(self._telling("give up"))
        stop.on_click(self._telling("stop"))
        self._rearm.on_click(self._telling("rearm"))
        gui.add_command("Stop the prosthesis", hotkey="escape").on_trigger(self._telling("stop"))

        self._tabs = gui.add_tab_group()
        with self._tabs.add_tab("Signals"):
            self._channels = gui.add_dropdown("channels", [""], visible=False)
            self._emg, self._decoder = gui.add_html(""), gui.add_html("")
        self._twin_tab: viser.GuiTabHandle | None = None
        self._controls: TwinControls | None = None
        gui.main_panel.dock_right()
        gui.main_panel.set_width(400)

        panel = gui.add_panel()
        with panel.add_tab("Participant"):
            self._screen, self._about = gui.add_html(""), gui.add_html("")
        panel.dock_left()
        panel.set_width(380)
        self.show_idle(stopped=False)

    def begin(self, history: History) -> None:
        settings, names = history.settings, history.info.names
        self._history = history
        self._scene = Scene(self._server, history)
        size = CHANNELS_A_PAGE if len(names) > MAX_CHANNELS_UNPAGED else len(names)
        pages = (range(first, min(first + size, len(names))) for first in range(0, len(names), size))
        self._pages = {f"{names[page[0]]} to {names[page[-1]]}": page for page in pages}
        self._channels.options, self._channels.visible = tuple(self._pages), len(self._pages) > 1
        if self._twin_tab:
            self._twin_tab.remove()
        self._twin_tab = self._controls = None
        if settings["simulated"]["emg"]:
            self._twin_tab = self._tabs.add_tab("Twin")
            with self._twin_tab:
                self._controls = TwinControls(self._server.gui, names, history.dofs, self._tell)
        title = " with ".join(filter(None, (settings["scenario"], settings["decoder"])))
        self._about.content = f'<div class="mt mt-note"><b>{escape(title)}.</b> {provenance(settings)}</div>'

    def show_motion(self, instants: Sequence[Instant]) -> None:
        now = instants[-1].content
        self._show_status(now["status"], "mt-stopped" if now["stopped"] else "mt-armed" if now["armed"] else "")
        self._rearm.disabled = self._give_up.disabled = not now["stopped"]
        self._screen.content = screen(instants, self._history.dofs)
        self._scene.show(instants[-1])
        if self._controls:
            self._controls.follow(now["conditions"])

    def show_charts(self, instants: Sequence[Instant], health: Sequence[ChannelHealth]) -> None:
        shown = self._pages.get(self._channels.value) or next(iter(self._pages.values()))
        self._emg.content = emg_chart(instants, self._history.info, shown, health)
        self._decoder.content = decoder_charts(instants, self._history.dofs)

    def show_ending(self, metrics: dict[str, Any], fault: str | None) -> None:
        self._show_status(f"The run has ended. {fault or ''}", "mt-stopped" if fault else "")
        self._give_up.disabled = True
        lines = (f"{describe(name).label}: {written(value)} {describe(name).unit}" for name, value in metrics.items())
        listed = "".join(f"<div>{escape(line)}</div>" for line in lines)
        self._screen.content = f'<div class="mt"><div class="mt-prompt">Finished. Relax.</div>{listed}</div>'

    def show_silence(self, seconds: float) -> None:
        self._show_status(f"Nothing has come from the control loop for {seconds:.0f} s.", "mt-stopped")

    def show_idle(self, stopped: bool) -> None:
        text = "Stopped. Nothing will move until you re-arm." if stopped else "Getting ready. Nothing is moving."
        self._show_status(text, "mt-stopped" if stopped else "")
        self._rearm.disabled = not stopped
        self._screen.content = '<div class="mt"><div class="mt-prompt">Relax, and wait.</div></div>'

    def show_refusal(self, reason: str) -> None:
        for client in self._server.get_clients().values():
            client.add_notification("Not changed", reason, auto_close_seconds=6)

    def _show_status(self, text: str, look: str) -> None:
        self._status.content = f'<div class="mt"><div class="mt-status {look}">{escape(text)}</div></div>'

    def _telling(self, kind: str) -> Callable[[Any], Any]:
        async def tell(_: Any) -> None:  # async callbacks keep their order: a re-arm cannot overtake a later stop
            self._tell(Message(kind, {}))

        return tell


def _style() -> str:
    colours = "".join(
        f"--{name.lower()}:{getattr(palette, name)};" for name in ("INK", "MUTED", "RULE", "TRACE", "GOOD", "BAD")
    )
    return f"<style>.mt{{{colours}}}{files('myotwin.view').joinpath('style.css').read_text(encoding='utf-8')}</style>"
