"""How much the EMG changes when a ring of electrodes is put on again on another day.

People's figures are the medians of ten, from `armband-days` and `redonned`. `python -m tools.validate_twin` gives them.
"""

import numpy as np

from hal import Recording
from scenarios import Setup
from scenarios.tasks.dynamic import Holds
from tools.studies.cohort import Cohort
from tools.studies.rows import Row, fit, pooled
from tools.validate_twin import donning_changes

PEOPLE = {"channel-gains": 0.15, "patterns": 0.27, "ridge-loss": 0.15}
WITHIN = {"channel-gains": 0.05, "patterns": 0.1, "ridge-loss": 0.15}
UNITS = {"channel-gains": "SD of the logarithm", "patterns": "SD of the logarithm", "ridge-loss": "R²"}
DAYS = (1, 10)


def rows(cohort: Cohort) -> list[Row]:
    """Medians over the subjects, since a loss of R² has no limit."""
    subjects = cohort.each(_changes, cohort.intact)
    found = []
    for name, people in PEOPLE.items():
        median = pooled([[changes[name]] for changes in subjects], np.median)
        found.append(fit(f"change/{name}", people, median, WITHIN[name], UNITS[name]))
    return found


def _changes(cohort: Cohort, subject: str) -> dict[str, float]:
    def holds(seed: int, day: int) -> Recording:
        setup = Setup(subject=subject, seed=100 * cohort.seed + seed, electrodes="ring", rate_hz=1000)
        return cohort.recording(setup, Holds, {"day": day})

    later = [holds(1 + day, day) for day in DAYS]
    return donning_changes(holds(0, 0), [holds(1, 0)], later)
