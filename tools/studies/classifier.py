"""Findings on pattern recognition: window, ramp, vote, rejection and live DOFs.

Only the abstracts of these studies were seen. Each is repeated with the electrodes, the classifier and the test of
`teh`, with the elbow at the side and no load, except where its abstract says otherwise.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np

import decoders
from hal import EmgInfo
from scenarios.scenario import Trial
from scenarios.tasks.dynamic import Holds
from scenarios.tasks.paths import fitts_line
from tools.studies import teh
from tools.studies.cohort import Cohort
from tools.studies.rows import Row, bounded, no_effect, order, pooled
from tools.studies.sitting import Sitting, completion, differences, mean_time, path_efficiency, sit

PLAIN: dict[str, object] = {"ramp_s": 0}
VARIANTS: dict[str, dict[str, object]] = {
    "plain": PLAIN,
    "ramp": {},
    "vote": PLAIN | {"vote_s": 0.25},
    "rejection": PLAIN | {"confidence": 0.97},
    "one DOF": PLAIN | {"dofs": ("flexion",)},
}
REPEATS, WINDOW_REPEATS = 4, 2
WINDOWS_MS = (50, 200, 550)
FITTS_ROUNDS = {"plain": 1, "rejection": 2}  # the line is fitted to the second
NO_GAIN = 10  # points
FITTS_R2 = 0.93


def window(cohort: Cohort) -> list[Row]:
    """Smith 2011: control is best with windows of 150 to 250 ms. doi:10.1109/TNSRE.2010.2100828"""
    sittings = cohort.each(_window_sitting, cohort.intact)
    return [
        order("window/time/50-less-200ms", "above", differences(sittings, mean_time, 50, 200), "s"),
        order("window/time/550-less-200ms", "above", differences(sittings, mean_time, 550, 200), "s"),
    ]


def ramp(cohort: Cohort) -> list[Row]:
    """Simon 2011: a velocity ramp helps, and a majority vote does not. doi:10.1109/TBME.2011.2155063"""
    sittings = _sittings(cohort, "plain", "ramp", "vote")
    return [
        *_gains("ramp", sittings),
        no_effect("vote/completion/gain", differences(sittings, completion, "vote", "plain"), NO_GAIN, "points"),
    ]


def rejection(cohort: Cohort) -> list[Row]:
    """Scheme 2013: rejecting unsure decisions helps, and time follows Fitts' law."""
    sittings = cohort.each(_fitts_sitting, cohort.intact)
    successes = [[trial for trial in sitting["rejection"] if trial["success"]] for sitting in sittings]
    reaches = [[(trial["difficulty_bits"], trial["time_s"]) for trial in trials] for trials in successes]
    r2 = pooled(reaches, lambda pairs: _line(pairs)[1])
    return [
        *_gains("rejection", sittings),
        order("fitts/slope", "above", pooled(reaches, lambda pairs: _line(pairs)[0]), "s/bit"),
        bounded("fitts/r2", "order", "above", FITTS_R2, r2)._replace(people=f"above {FITTS_R2}"),
    ]


def live_dofs(cohort: Cohort) -> list[Row]:
    """Simon 2011: three live DOFs complete 31 % fewer trials than one. doi:10.1682/jrrd.2010.08.0149"""
    sittings = _sittings(cohort, "plain", "one DOF")
    lost = differences(sittings, completion, "plain", "one DOF")
    return [order("dofs/completion/three-less-one", "below", lost, "points")]


def _gains(variant: str, sittings: list[Sitting]) -> list[Row]:
    return [
        order(f"{variant}/completion/gain", "above", differences(sittings, completion, variant, "plain"), "points"),
        order(f"{variant}/path-efficiency/gain", "above", differences(sittings, path_efficiency, variant, "plain")),
    ]


def _sittings(cohort: Cohort, *variants: str) -> list[Sitting]:
    by_variant = [_everyone(cohort, variant) for variant in variants]
    return [dict(zip(variants, trials, strict=True)) for trials in zip(*by_variant, strict=True)]


@cache
def _everyone(cohort: Cohort, variant: str) -> list[list[Trial]]:
    """Several studies share the plain classifier's runs."""
    return cohort.each(partial(_trials, variant=variant), cohort.intact)


def _trials(cohort: Cohort, subject: str, variant: str) -> list[Trial]:
    setup = teh.setup_of(cohort, subject)
    decoder = teh.classifier(cohort, setup, **VARIANTS[variant])
    repeats = REPEATS * len(teh.THREE_DOFS) // len(decoder.scheme.dofs)
    return sit("tac", decoder, setup, teh.BRACED | {"repeats": repeats})


def _window_sitting(cohort: Cohort, subject: str) -> Sitting:
    """The study had two or four channels. These are four, evenly round the arm, with the four time-domain features."""
    setup = replace(teh.setup_of(cohort, subject), electrodes="ring")
    ring = cohort.recording(setup, Holds, teh.BRACED)
    four = replace(ring, info=EmgInfo(ring.info.rate_hz, ring.info.names[::2]), emg=ring.emg[:, ::2])
    sitting = {}
    for window_ms in WINDOWS_MS:
        decoder = decoders.calibrate("lda", [four], teh.LDA | PLAIN | {"ar_order": 0, "window_s": window_ms / 1e3})
        sitting[window_ms] = sit("tac", decoder, setup, teh.BRACED | {"repeats": WINDOW_REPEATS})
    return sitting


def _fitts_sitting(cohort: Cohort, subject: str) -> Sitting:
    setup = teh.setup_of(cohort, subject)
    sitting = {}
    for variant, rounds in FITTS_ROUNDS.items():
        decoder = teh.classifier(cohort, setup, **VARIANTS[variant])
        sitting[variant] = sit("fitts", decoder, setup, teh.BRACED | {"dwell_s": 1, "repeats": rounds})
    return sitting


def _line(pairs: np.ndarray) -> tuple[float, float]:
    return fitts_line(pairs[:, 0].tolist(), pairs[:, 1].tolist()) or (0.0, 0.0)
