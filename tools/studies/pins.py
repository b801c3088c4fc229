"""The tests with objects: the clothespins of Sartori 2018, the clinical three pins, and Box and Blocks."""

from dataclasses import replace
from functools import partial

import numpy as np

from scenarios import Setup
from scenarios.scenario import Metrics
from tools.studies import sartori
from tools.studies.cohort import Cohort, experienced
from tools.studies.rows import Row, fit, order, predict
from tools.studies.sitting import result_of

PINS_PER_MINUTE = {"clothespin": (2.3, 5.24), "clothespin-sensorised": (1.5, 2.7)}  # classic, and the muscle model
UNIT = "pins a minute"
SHARE = 0.2  # how near a fit must come
DOFS = ("pronation", "grip")  # the paper's Results name only these
PRACTICE_S = 180.0  # assumed: the pins came after the reaching tests
# Plain pins are all alike to the wearer, so some stand for all. Sensorised ones get easier, so all five are moved.
DURATION_S = {"clothespin": 90.0, "clothespin-sensorised": None}

THREE_PINS_S, THREE_PINS_SD_S = 16.3, 5.6  # Kerver et al. 2023, doi:10.1186/s12984-023-01131-w
DAILY_USE_H = 20.0  # of aiming; assumed
CLINICAL_PRACTICE_S = 60.0


def pins_per_minute(cohort: Cohort, subject: str, name: str, scenario: str) -> float:
    """One subject's rate with one decoder."""
    decoder, setup, conditions = sartori.on_the_day(cohort, subject, name, dofs=DOFS)
    setup = replace(setup, practice_s=PRACTICE_S)
    return result_of(scenario, decoder, setup, conditions, DURATION_S[scenario]).metrics["pins_per_minute"] or 0.0


def rows(cohort: Cohort) -> list[Row]:
    """Pins a minute, for three intact subjects to each amputee. `nms` is not the paper's decoder, so it has no mark."""
    found = []
    for scenario, (classic, model) in PINS_PER_MINUTE.items():
        rates = {}
        for name, people in {"classic": classic, "nms-2018": model, "nms": None}.items():
            label = f"{name}/{scenario}"
            if not cohort.wants(label):
                continue
            own = rates[name] = cohort.each(partial(pins_per_minute, name=name, scenario=scenario), cohort.mixed)
            found.append(fit(label, people, own, SHARE * people, UNIT) if people else predict(label, own, UNIT))
        if rates.keys() >= {"classic", "nms-2018"}:
            gains = np.subtract(rates["nms-2018"], rates["classic"]).tolist()
            found.append(order(f"nms-2018-less-classic/{scenario}", "above", gains, UNIT)._replace(role="fit"))
    return found


def three_pins(cohort: Cohort) -> list[Row]:
    """Daily users of a standard hand, which only opens and closes."""
    runs = cohort.each(partial(_daily_user, scenario="clothespin-clinical"), cohort.amputees)
    return [fit("classic/three-pins", THREE_PINS_S, [run["time_s"] for run in runs], THREE_PINS_SD_S, "s")]


def box_and_blocks(cohort: Cohort) -> list[Row]:
    """The same users. People's figure was not looked up."""
    runs = cohort.each(partial(_daily_user, scenario="box-and-blocks"), cohort.amputees)
    return [predict("classic/blocks", [run["blocks"] for run in runs], "in a minute")]


def _daily_user(cohort: Cohort, subject: str, scenario: str) -> Metrics:
    setup = Setup(subject=experienced(subject, DAILY_USE_H), seed=cohort.seed, practice_s=CLINICAL_PRACTICE_S)
    return result_of(scenario, cohort.decoder("classic", setup, dofs="grip"), setup).metrics
