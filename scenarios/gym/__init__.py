"""Registers the Gymnasium environments. The twin is imported only when one is made. See docs/gymnasium.md."""

import gymnasium

ENVIRONMENTS = {
    f"myotwin/{scenario.title().replace('-', '')}-v0": scenario
    for scenario in (
        "reach",
        "reach-single",
        "reach-sequential",
        "tac",
        "fitts",
        "cursor",
        "grip-crosstalk",
        "cable",
        "rest",
        "clothespin",
        "clothespin-sensorised",
        "block-turn",
        "egg",
        "bottle",
    )
}

for _id, _scenario in ENVIRONMENTS.items():
    gymnasium.register(_id, "scenarios.gym.environment:TwinEnv", kwargs={"scenario": _scenario})

__all__ = ["ENVIRONMENTS"]
