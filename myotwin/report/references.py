"""Figures of people, to stand beside a run's own. They are only those that the twin was shown to reproduce."""

from collections.abc import Mapping
from typing import Any

_SARTORI = "Practised people, with rotation and grip: {} with the muscle model, {} with classic control (Sartori 2018)"
PEOPLE = {
    ("tac", "success_rate"): "Practised people with a classifier: 77 % (Teh and Hargrove 2020)",
    ("clothespin", "pins_per_minute"): _SARTORI.format(5.24, 2.3),
    ("clothespin-sensorised", "pins_per_minute"): _SARTORI.format(2.7, 1.5),
    ("clothespin-clinical", "time_s"): "Users of a standard myoelectric hand: 16.3 s, SD 5.6 (Kerver 2023)",
}


def references(settings: Mapping[str, Any], metric: str) -> list[str]:
    """Lines to show beside a metric of a run with these settings. The people were undisturbed, so the run must be."""
    people = PEOPLE.get((str(settings.get("scenario")), metric))
    return [people] if people and not settings.get("conditions") else []
