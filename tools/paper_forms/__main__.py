"""Split the gap between a paper's own form of a decoder on the twin and the paper's result on people.

python -m tools.paper_forms [zhao-2023] [sartori-2019] [--seed N]

Each row changes one thing from the row above, and the model is calibrated again.
"""

import argparse

from tools.paper_forms import sartori, zhao

PAPERS = {"zhao-2023": zhao, "sartori-2019": sartori}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help="by default both")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not set(arguments.papers) <= set(PAPERS) or arguments.seed < 0:
        parser.error(f"the papers are {' and '.join(PAPERS)}, and a seed is 0 or more")
    for name in arguments.papers or PAPERS:
        paper = PAPERS[name]
        print(f"\n{name}: {paper.TITLE}\n{'':58}" + "".join(f"{dof:>10}" for dof in paper.SCORED), flush=True)
        for label, scores in paper.rows(arguments.seed).items():
            print(f"{label:58}" + "".join(f"{score:10.2f}" for score in scores))


if __name__ == "__main__":
    main()
