"""`nms` beside its best rival on real test files: `python -m tools.score_real FOLDER [SET...]`.

FOLDER/data holds the sets. Each rival is fitted with and without its aids, and in each row the best of them all
stands for the rivals. That choice is made on the test files, which favours the rivals.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import decoders
from hal import Recording
from myotwin.assessment import battery
from tools.cross_validate_nms import borders, part
from tools.recorded.playback import files, mean_r2, people

SETS = ("intensity", "armband-days", "redonned", "ring-turned", "envelopes")
OURS = {"nms": ("nms", {}), "without=muscles": ("nms", {"without": "muscles"})}
AIDED = {"augment": "true"}
RIVALS = {
    label: recipe
    for name in ("ridge", "lda", "ann")
    for label, recipe in {
        f"`{name}`": (name, {}),
        f"`{name}`, augmented": (name, AIDED),
        f"`{name}+clean`": (f"{name}+clean", {}),
        f"`{name}+clean`, augmented": (f"{name}+clean", AIDED),
    }.items()
} | {f"`{name}`, augmented": (name, AIDED) for name in battery.RIVALS if name not in OURS}

Test = tuple[str, list[Recording], list[Recording]]
"""A row's name, the recordings that update the decoder first, and those that are scored."""


def tests(person: Path) -> Iterator[Test]:
    for group in sorted({path.name.split("-")[1] for path in person.glob("test-*")}):
        recordings = files(person, f"test-{group}-*")
        yield group, [], recordings
        if quick := files(person, "quick-*"):
            yield f"{group}, after `--from`", quick, recordings
        elif (person.parent.name, group) == ("redonned", "later"):
            # The file starts with a rest and a contraction, which update the decoder and are not scored.
            [later] = recordings
            cut = borders(later)[2]
            quick, scored = [part(later, 0, cut)], [part(later, cut, len(later.time))]
            yield f"{group}, without its first 10 s", [], scored
            yield f"{group}, after `--from` on those", quick, scored


def main(folder: Path, sets: Sequence[str]) -> None:
    scores: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for name in sets or SETS:
        for person in people(folder / "data" / name):
            train, theirs = files(person, "train-*"), list(tests(person))
            for label, (kind, options) in (OURS | RIVALS).items():
                decoder = decoders.calibrate(kind, train, options)
                for group, quick, recordings in theirs:
                    tested = decoders.update(decoder, quick) if quick else decoder
                    scores[name, group][label].append(mean_r2(tested, recordings))
            print(person, file=sys.stderr, flush=True)

    print("| Set | Test | People | `nms` | Its worst person | `without=muscles` | Best rival | Which |")
    print("|---|---|---|---|---|---|---|---|")
    for (name, group), by_decoder in scores.items():
        medians = {label: float(np.median(values)) for label, values in by_decoder.items()}
        best = max(RIVALS, key=medians.__getitem__)
        ours = by_decoder["nms"]
        figures = (medians["nms"], min(ours), medians["without=muscles"], medians[best])
        print(f"| `{name}` | {group} | {len(ours)} | {' | '.join(f'{r2:.2f}' for r2 in figures)} | {best} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:]) if sys.argv[1:] else sys.exit(__doc__)
