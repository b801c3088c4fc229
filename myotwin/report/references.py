"""Figures of people and of rival decoders, to stand beside a run's own."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from myotwin.output.metrics import shown

RIVALS_FILE = Path(__file__).with_name("rivals.json")
"""Written by `python -m tools.rival_figures`."""
RIVALS_VERSION = 1

_MORRELL = "People with regression, in a similar task: {} (Morrell 2025)"
_TEH = "Intact people with LDA, {} (Teh and Hargrove 2020)"
_SARTORI = "People: {} (Sartori 2018)"
PEOPLE = {
    "reach": {
        "success_rate": _MORRELL.format("72 to 77 %"),
        "path_efficiency": _MORRELL.format("52 to 54 %"),
        "overshoots": _MORRELL.format("1.0 to 1.4"),
    },
    "reach-single": {"median_time_s": _SARTORI.format("2.2 to 2.3 s with the muscle model")},
    "tac": {
        "success_rate": _TEH.format("in the calibrated position: 77 %"),
        "stopping_efficacy": _TEH.format("in the calibrated position: 36 %"),
        "completion_time_s": _TEH.format("over four positions: 6.6 s"),
    },
    "clothespin": {"pins_per_minute": _SARTORI.format("5.24 with the muscle model, 2.3 with classic control")},
    "clothespin-sensorised": {
        "pins_per_minute": _SARTORI.format("2.7 with the muscle model, 1.5 with classic control")
    },
    "clothespin-clinical": {"time_s": "Users of a standard myoelectric hand: 16.3 s, SD 5.6 (Kerver 2023)"},
}


def references(settings: Mapping[str, Any], metric: str) -> list[str]:
    """Lines to show beside a metric of a run with these settings. Each says where its figure comes from."""
    scenario = str(settings.get("scenario"))
    lines = []
    rivals = _rivals()
    simulated = (settings.get("simulated") or {}).get("emg")
    comparable = simulated and settings.get("twin_version") == rivals["twin_version"]
    if comparable and (best := rivals["scenarios"].get(scenario, {}).get(metric)):
        lines.append(f"Best rival on simulated {rivals['subject']}: {shown(metric, best['value'])} ({best['decoder']})")
    if people := PEOPLE.get(scenario, {}).get(metric):
        lines.append(people)
    return lines


@cache
def _rivals() -> dict[str, Any]:
    return json.loads(RIVALS_FILE.read_text(encoding="utf-8"))
