"""The live view: a run in the browser, with a stop button, the participant's prompts and the twin's controls."""

from myotwin.view.live import LiveView

__all__ = ["LiveView"]
