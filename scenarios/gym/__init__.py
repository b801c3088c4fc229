"""Registers the Gymnasium environments. The twin is imported only when one is made. See docs/gymnasium.md."""

import gymnasium

from scenarios.catalogue import WITH_OBJECTS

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
        "motion-test",
        *WITH_OBJECTS,
    )
}

for _id, _scenario in ENVIRONMENTS.items():
    gymnasium.register(_id, "scenarios.gym.environment:TwinEnv", kwargs={"scenario": _scenario})

__all__ = ["ENVIRONMENTS"]
