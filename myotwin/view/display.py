"""A run on display, live or replayed: the screen on the left, the scene in the middle, the signals on the right."""

from collections.abc import Sequence
from html import escape
from importlib.resources import files

import viser

from hal.health import ChannelHealth
from myotwin.output.metrics import provenance
from myotwin.pages import palette
from myotwin.view.charts import decoder_charts, emg_chart
from myotwin.view.history import History, Instant
from myotwin.view.scene import Scene
from myotwin.view.screen import screen

CHANNELS_A_PAGE = 8
MAX_CHANNELS_UNPAGED = 16
COLOURS = ("INK", "MUTED", "RULE", "TRACE", "GOOD", "BAD")


def prepare(gui: viser.GuiApi) -> None:
    """Give a page its style."""
    gui.configure_theme(show_logo=False, show_share_button=False)
    colours = "".join(f"--{name.lower()}:{getattr(palette, name)};" for name in COLOURS)
    rules = files("myotwin.view").joinpath("style.css").read_text(encoding="utf-8")
    gui.add_html(f"<style>.mt{{{colours}}}{rules}</style>")


class Display:
    """Everything that is not viser's own widget is HTML, and users' text in it is escaped."""

    def __init__(self, server: viser.ViserServer, participant_url: str = "") -> None:
        self._server = server
        gui = server.gui
        self.tabs = gui.add_tab_group()
        with self.tabs.add_tab("Signals"):
            self._channels = gui.add_dropdown("channels", [""], visible=False)
            self._emg = gui.add_html("")
            self._decoder = gui.add_html("")
        gui.main_panel.dock_right()
        gui.main_panel.set_width(400)

        panel = gui.add_panel()
        with panel.add_tab("Participant"):
            self._screen = gui.add_html("")
            self._about = gui.add_html("")
            if participant_url:
                link = f'<a href="{participant_url}" target="_blank">{participant_url}</a>'
                gui.add_html(f'<div class="mt mt-note">Their own page, without controls: {link}</div>')
        panel.dock_left()
        panel.set_width(380)

    def begin(self, history: History) -> None:
        settings, names = history.settings, history.info.names
        self._history = history
        self._scene = Scene(self._server, history)
        size = CHANNELS_A_PAGE if len(names) > MAX_CHANNELS_UNPAGED else len(names)
        pages = (range(first, min(first + size, len(names))) for first in range(0, len(names), size))
        self._pages = {f"{names[page[0]]} to {names[page[-1]]}": page for page in pages}
        self._channels.options = tuple(self._pages)
        self._channels.visible = len(self._pages) > 1
        title = " with ".join(filter(None, (settings["scenario"], settings["decoder"])))
        self._about.content = f'<div class="mt mt-note"><b>{escape(title)}.</b> {escape(provenance(settings))}</div>'

    def show_motion(self, instants: Sequence[Instant]) -> None:
        self._screen.content = screen(instants, self._history.prosthesis, self._history.plane)
        self._scene.show(instants[-1])

    def show_charts(self, instants: Sequence[Instant], health: Sequence[ChannelHealth]) -> None:
        shown = self._pages.get(self._channels.value) or next(iter(self._pages.values()))
        self._emg.content = emg_chart(instants, self._history.info, shown, health)
        self._decoder.content = decoder_charts(instants, self._history.dofs)

    def say(self, prompt: str, html: str = "") -> None:
        """Replace the screen by a prompt."""
        self._screen.content = f'<div class="mt"><div class="mt-prompt">{escape(prompt)}</div>{html}</div>'
