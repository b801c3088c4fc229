"""The clothespin tests of Sartori 2018. Only `classic` was fitted."""

from functools import partial

import scenarios
from hal import DeviceFault
from scenarios import Setup
from scenarios.loop import play
from scenarios.setup.stage import set_up
from tools.studies.cohort import Cohort
from tools.studies.rows import Row, fit, predict

PINS_PER_MINUTE = {"clothespin": (2.3, 5.24), "clothespin-sensorised": (1.5, 2.7)}  # classic, and the muscle model
SHARE = 0.2  # how near a fit must come
NEXT_DAY = {"day": 1}  # the model was calibrated on an earlier day; classic control is set up on the day
SAME_DAY = "same-day/nms-2018/clothespin"  # shows how much of the result is the new donning
PRACTICE_S = 30.0
# Plain pins are all alike to the wearer, so some stand for all. Sensorised ones get easier, so all five are moved.
DURATION_S = {"clothespin": 60.0, "clothespin-sensorised": None}


def pins_per_minute(cohort: Cohort, subject: str, name: str, scenario: str, same_day: bool = False) -> float | None:
    """One subject's rate with one decoder."""
    setup = Setup(subject=subject, seed=cohort.seed, practice_s=PRACTICE_S)
    conditions = {} if name == "classic" or same_day else NEXT_DAY
    chosen = scenarios.find(scenario)
    stage = set_up(chosen, cohort.decoder(name, setup), setup, conditions, DURATION_S[scenario])
    result = play(chosen, stage, [], response=False)
    if result.fault:
        raise DeviceFault(f"The run of {subject} was stopped. {result.fault}")
    return result.metrics["pins_per_minute"]


def rows(cohort: Cohort) -> list[Row]:
    """Pins a minute, for three intact subjects to each amputee."""
    found = []
    for name in ("classic", "nms-2018", "nms"):
        for scenario, (classic, model) in PINS_PER_MINUTE.items():
            label = f"{name}/{scenario}"
            if not cohort.wants(label):
                continue
            rates = cohort.each(partial(pins_per_minute, name=name, scenario=scenario), cohort.mixed)
            if name == "classic":
                found.append(fit(label, classic, rates, SHARE * classic, "pins a minute"))
            else:
                found.append(predict(label, rates, model, "pins a minute"))
    if cohort.wants(SAME_DAY):
        work = partial(pins_per_minute, name="nms-2018", scenario="clothespin", same_day=True)
        model = PINS_PER_MINUTE["clothespin"][1]
        found.append(predict(SAME_DAY, cohort.each(work, cohort.mixed), model, "pins a minute"))
    return found
