"""Powell et al. 2014: four amputees grew better over eight sittings. doi:10.1109/TNSRE.2013.2279737

Only the abstract was seen. Each sitting has a calibration of its own, so what carries over is the person's experience.
"""

from dataclasses import replace

import numpy as np

from tools.studies import offline, teh
from tools.studies.cohort import Cohort, experienced
from tools.studies.rows import Row, fit, order, pooled
from tools.studies.sitting import completion, sit

HOURS = {"first": 0.0, "last": 2.0}  # of aiming; a quarter of an hour in each sitting is assumed
ACCURACY = {"first": 78, "last": 94}
COMPLETION = {"first": 71, "last": 99}
POINTS, SHARE = 10, 0.1  # how near a fit must come
REPEATS = 4
NINE_CLASSES = (*offline.CLASSES, {"deviation": offline.EFFORT}, {"deviation": -offline.EFFORT})


def rows(cohort: Cohort) -> list[Row]:
    """Offline accuracy and completion, in the first sitting and the last."""
    found = []
    if cohort.wants("practice/accuracy"):
        accuracies = np.array(cohort.each(_accuracies, cohort.amputees))
        found += _first_and_last("accuracy", ACCURACY, accuracies)
        left = pooled((100 - accuracies)[:, None], _share_left)
        people = round((100 - ACCURACY["last"]) / (100 - ACCURACY["first"]), 2)
        found.append(fit("practice/accuracy/share-of-errors-left", people, left, SHARE))
    if cohort.wants("practice/completion"):
        found += _first_and_last("completion", COMPLETION, np.array(cohort.each(_completions, cohort.amputees)))
    return found


def _share_left(errors: np.ndarray) -> float:
    first, last = errors.sum(axis=0)
    return last / first if first else np.nan


def _first_and_last(measure: str, people: dict[str, int], subjects: np.ndarray) -> list[Row]:
    first, last = subjects.T
    return [
        fit(f"practice/{measure}/first", people["first"], first.tolist(), POINTS, "%"),
        fit(f"practice/{measure}/last", people["last"], last.tolist(), POINTS, "%"),
        order(f"practice/{measure}/last-less-first", "above", (last - first).tolist(), "points")._replace(role="fit"),
    ]


def _accuracies(cohort: Cohort, subject: str) -> list[float]:
    found = []
    for hours in HOURS.values():
        sittings = offline.Sittings(cohort, experienced(subject, hours), "ring", NINE_CLASSES)
        found.append(sittings.score([sittings.record(3)]))
    return found


def _completions(cohort: Cohort, subject: str) -> list[float]:
    found = []
    for hours in HOURS.values():
        setup = replace(teh.setup_of(cohort, subject), subject=experienced(subject, hours))
        trials = sit("tac", teh.classifier(cohort, setup), setup, teh.BRACED | {"repeats": REPEATS})
        found.append(completion(trials))
    return found
