"""The figures of docs/grasps.md: `python -m tools.grasps real|confusions|motions|objects|wrong [--data DIR]`.

real        every class of `grasps` and `side-grip`, offline, beside scikit-learn's LDA on textbook features
confusions  how far grasps are confused with each other, in those people and in simulated ones
motions     `motion-test` with each of those people as a recorded subject
objects     `grasps` with simulated amputees, on both hands
wrong       each item in each grasp, with a decoder that reads the intent
"""

import argparse
from pathlib import Path

from tools.grasps import loop, offline
from tools.studies.cohort import TUNING_SUBJECTS, Cohort


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("real", "confusions", "motions", "objects", "wrong"))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="holds grasps/ and side-grip/")
    parser.add_argument("--decoders", default="nms,lda,ann,classic")
    parser.add_argument("--subjects", type=int, default=10)
    parser.add_argument("--first-subject", type=int, default=TUNING_SUBJECTS, help="of each kind; 0 to tune")
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    cohort = Cohort(given.subjects, given.first_subject, cache=None, jobs=given.jobs)
    decoders = given.decoders.split(",")
    tables = {
        "real": lambda: offline.accuracies(given.data),
        "confusions": lambda: offline.confusions(given.data, cohort),
        "motions": lambda: loop.motions(given.data, [name for name in decoders if not name.startswith("classic")]),
        "objects": lambda: loop.objects(cohort, decoders),
        "wrong": loop.wrong_grasps,
    }
    for row in tables[given.what]():
        print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
