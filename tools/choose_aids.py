"""Choose each rival's aids on tuning subjects: `python -m tools.choose_aids [SUBJECTS] [DECODER...]`.

A rival is run with an aid and without it, in the battery's tests where that aid acts, and in undisturbed reaching.
The aid is kept if the rival is better with it on average. Its gain is in units of the SD between subjects.
"""

import sys
from dataclasses import replace
from functools import cache, partial
from statistics import fmean

import decoders
from decoders.saved import suffix_of
from myotwin.assessment.battery import BATTERIES, LATEST
from myotwin.assessment.judging import CRITERIA
from myotwin.sweep.statistics import estimate
from myotwin.sweep.summary import with_interval
from scenarios import Setup
from tools.studies.cohort import Cohort
from tools.studies.sitting import result_of

RIVALS = ("ridge", "ann", "lda")
ACTS_IN = {
    "band": ("rest-cable", "reach-cable", "reach-taps"),
    "load": ("rest-load_kg", "reach-load_kg", "rest-posture", "reach-posture"),
    "spares": ("reach-dead", "reach-lift_off"),
    "zone": ("rest-cable", "rest-taps", "reach-cable", "reach-taps"),
    "lock": ("clothespin",),
    "augment": ("reach-shift_mm", "reach-day", "reach-load_kg", "rest-load_kg"),
}
USUAL = frozenset(ACTS_IN) - {"spares"}  # those take a calibration for each channel
TESTS = {test.name: test for test in BATTERIES[LATEST].tests}


def gains(cohort: Cohort, subject: str, rival: str) -> dict[str, float]:
    """By aid, what it gives this subject."""
    setup = Setup(subject=subject)
    recording = cohort.recording(setup)

    @cache
    def fitted(aids: frozenset[str]) -> decoders.Decoder:
        options = {"augment": "augment" in aids}
        return decoders.calibrate(rival + suffix_of(aids), [recording], options)

    @cache
    def merit(aids: frozenset[str], name: str) -> float:
        test = TESTS[name]
        result = result_of(test.scenario, fitted(aids), replace(setup, trials=test.trials), test.conditions)
        criterion = CRITERIA[test.scenario]
        return criterion.lead(result.metrics[criterion.metric] or 0.0)

    return {
        aid: fmean(merit(USUAL | {aid}, name) - merit(USUAL - {aid}, name) for name in ("reach", *names))
        for aid, names in ACTS_IN.items()
    }


def main(subjects: str = "10", *rivals: str) -> None:
    cohort = Cohort()
    names = [f"random-{number}" for number in range(int(subjects))]
    for rival in rivals or RIVALS:
        by_subject = cohort.each(partial(gains, rival=rival), names)
        for aid in ACTS_IN:
            gain = estimate([each[aid] for each in by_subject])
            choice = "keep" if gain and gain.mean > 0 else "leave out"
            print(f"{rival:8}{aid:9}{with_interval(gain):28}{choice}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
