"""The twin's controls: its conditions, and the virtual user's intent."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import viser

from myotwin.view.link import Message
from twin import Conditions

STEPS = {"load_kg": 0.1, "shift_mm": 1, "day": 1}
NO_CHANNEL = "none"


class TwinControls:
    """Adds its widgets to the current container. They ask the loop for a change, and follow what the twin reports."""

    def __init__(
        self, gui: viser.GuiApi, channels: Sequence[str], dofs: Sequence[str], tell: Callable[[Message], None]
    ):
        self._gui, self._tell = gui, tell
        self._reported: Mapping[str, Any] = {}
        self._widgets: dict[str, Any] = {}
        with gui.add_folder("Steer the user"):
            self._by_hand: Any = gui.add_checkbox("by hand", False, hint="The sliders replace the user's own intent.")
            self._efforts: dict[str, Any] = {dof: gui.add_slider(dof, -1.0, 1.0, 0.05, 0.0, marks=()) for dof in dofs}
            relax = gui.add_button("Relax")
        self._by_hand.on_update(self._steer)
        relax.on_click(self._relax)
        for slider in self._efforts.values():
            slider.on_update(self._take_over)
        with gui.add_folder("Conditions"):
            for key, schema in Conditions.model_json_schema()["properties"].items():
                self._add(key, schema, channels)

    def follow(self, conditions: Mapping[str, Any]) -> None:
        """A scenario's timeline changes them too."""
        for key, value in conditions.items():
            if key not in self._reported or self._reported[key] != value:
                widget = self._widgets[key]
                widget.value = (NO_CHANNEL if value is None else str(value)) if hasattr(widget, "options") else value
        self._reported = conditions

    def _add(self, key: str, schema: Mapping[str, Any], channels: Sequence[str]) -> None:
        widget: Any
        if "maximum" in schema:
            step = STEPS.get(key, 0.05)
            widget = self._gui.add_slider(key, schema["minimum"], schema["maximum"], step, schema["default"], marks=())
        else:
            widget = self._gui.add_dropdown(
                key, [str(option) for option in schema.get("enum", (NO_CHANNEL, *channels))]
            )

        async def changed(event: viser.GuiEvent[Any]) -> None:  # async callbacks keep their order
            if event.client is not None:
                self._tell(Message("set", {key: widget.value}))

        widget.on_update(changed)
        self._widgets[key] = widget

    async def _take_over(self, event: viser.GuiEvent[Any]) -> None:
        self._by_hand.value = True
        await self._steer(event)

    async def _relax(self, event: viser.GuiEvent[Any]) -> None:
        for slider in self._efforts.values():
            slider.value = 0.0
        await self._take_over(event)

    async def _steer(self, _: viser.GuiEvent[Any]) -> None:
        efforts = {dof: slider.value for dof, slider in self._efforts.items()}
        self._tell(Message("steer", {"efforts": efforts if self._by_hand.value else None}))
