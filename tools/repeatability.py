"""Do the verdicts repeat? `python -m tools.repeatability copies|delay|verdicts`.

copies    `compare` a decoder with its near copy. It should name a winner in about one try of twenty.
delay     `compare` it with itself, 100 ms late. It should find that nearly always.
verdicts  `assess` it and its near copy in turn. No test should both hold and break.

Every try has other subjects, and the commands have their default sizes. The runs are kept, so it can be resumed.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import decoders
import myotwin
from hal import Command, ProsthesisState, Recording
from hal.emg import Array
from myotwin.assessment.battery import FIRST_SUBJECT
from myotwin.comparison.running import SUBJECTS
from myotwin.inputs.parsing import assignments, listed
from twin.delay import CommandDelay

TRIES = {"copies": 20, "delay": 10, "verdicts": 4}
DELAY_MS = 100
APART = 200  # subjects, between the first of one assessment and that of the next


class Late:
    """A decoder whose commands come late. Its other attributes show through."""

    def __init__(self, decoder: decoders.Decoder, delay_ms: float) -> None:
        self._decoder = decoder
        self._delay_ms = delay_ms

    def __getattr__(self, name: str) -> Any:
        if name not in ("bind", "emg", "scheme"):
            raise AttributeError(name)
        return getattr(self._decoder, name)

    def reset(self) -> None:
        self._decoder.reset()
        self._delay = CommandDelay()
        self._delay.delay_ms = self._delay_ms

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        return self._delay(self._decoder.step(samples, state))


def late(recordings: list[Recording], decoder: str = "ridge", delay_ms: int = 0) -> Late:
    return Late(decoders.calibrate(decoder, recordings), delay_ms)


def comparisons(decoder: str, options: dict[str, object], tries: int, out: Path) -> Iterator[str]:
    winners: Counter[str | None] = Counter()
    for number in range(tries):
        first = FIRST_SUBJECT + number * SUBJECTS
        found = myotwin.compare(decoder, options=options, first_subject=first, out=out / str(number))
        winners[found.better] += 1
        yield found.answer
    for winner, count in winners.most_common():
        yield f"{winner or 'Neither'} was named better in {count} of {tries} tries."


def verdicts(decoder: str, key: str, values: list[str], tries: int, out: Path) -> Iterator[str]:
    statuses = defaultdict(list)
    for number in range(tries):
        options = {key: values[number % len(values)]}
        first = FIRST_SUBJECT + number * APART
        found = myotwin.assess(decoder, options=options, first_subject=first, out=out / str(number))
        for test in found.tests:
            statuses[test["test"]].append(test["status"])
        yield found.verdict[0]
    for name, each in statuses.items():
        yield f"{name:50}" + "".join(f"{status:9}" for status in each)
    flips = sum({"holds", "breaks"} <= set(each) for each in statuses.values())
    decided = sum(status != "unclear" for each in statuses.values() for status in each)
    yield f"{flips} tests both held and broke. {decided} of {tries * len(statuses)} verdicts were decided."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", choices=TRIES)
    parser.add_argument("--decoder", default="ridge")
    parser.add_argument("--option", default="penalty=0.03,0.0303", metavar="KEY=V1,V2", help="makes the near copy")
    parser.add_argument("--tries", type=int)
    parser.add_argument("--out", type=Path, default=Path("out/repeatability"))
    arguments = parser.parse_args()
    check, decoder = arguments.check, arguments.decoder
    tries, out = arguments.tries or TRIES[check], arguments.out / check
    ((key, values),) = assignments("--option", [arguments.option])
    if check == "copies":
        lines = comparisons(decoder, {key: values}, tries, out)
    elif check == "delay":
        lines = comparisons(f"{__file__}:late", {"decoder": decoder, "delay_ms": [0, DELAY_MS]}, tries, out)
    else:
        lines = verdicts(decoder, key, listed(values), tries, out)
    for line in lines:
        print(line, flush=True)


if __name__ == "__main__":
    main()
