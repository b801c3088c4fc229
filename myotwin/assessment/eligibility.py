"""Which of the battery's tests a decoder, a hand and a group of subjects can do."""

from collections.abc import Sequence
from functools import cache

import scenarios
from decoders import Recipe
from decoders.catalogue.grasps import ALL
from hal import GRASPS, InputError
from myotwin.assessment.battery import Test
from scenarios import Setup
from scenarios.objects.grasping import moves
from scenarios.objects.task import ObjectTask
from scenarios.tasks.reach import WRIST
from twin import Twin
from twin.body.hands import needs_multigrip
from twin.recorded import is_recorded, load

NEEDED_BY = {"reach": WRIST, "clothespin": ObjectTask.needed_dofs}  # the other tasks take whichever DOFs there are


def eligible(
    tests: Sequence[Test], subjects: Sequence[str], hand: str | None, dofs: Sequence[str], notes: list[str]
) -> list[tuple[Test, list[str]]]:
    """The tests that are possible, each with the subjects who can do it. What is left out is added to `notes`.

    Args:
        tests: The battery's.
        subjects: All simulated, or all recorded.
        hand: The twin's prosthesis, if one was chosen.
        dofs: The decoder's, if some were chosen.
        notes: Added to.
    """
    for scenario, needed in NEEDED_BY.items():
        if dofs and not set(needed) <= set(dofs):
            tests = [test for test in tests if test.scenario != scenario]
            notes.append(f"The tests of {scenario} were left out, because they need {' and '.join(needed)}.")
    if hand and (twin := Twin(hand=hand)).cursor:
        tests, left_out = _settable(tests, [twin])
        tests = [test for test in tests if not scenarios.find(test.scenario).props]
        notes.append(f"These need a hand, and were left out for the cursor: {', '.join(['objects', *left_out])}.")
    if not is_recorded(subjects[0]):
        return [(test, list(subjects)) for test in tests]

    tests, left_out = _settable(tests, [Twin(subject) for subject in subjects])
    if left_out:
        notes.append(f"These cannot be laid over recorded EMG, and were left out for it: {', '.join(left_out)}.")

    @cache
    def able(scenario: str) -> list[str]:
        return [subject for subject in subjects if _can_do(subject, scenario, hand, notes)]

    return [(test, able(test.scenario)) for test in tests if able(test.scenario)]


def grasp_tasks(recipe: Recipe, subjects: Sequence[str]) -> list[str]:
    """The scenarios with grasps that suit a decoder and its subjects. There are none without grasps."""
    grasps = set(GRASPS if recipe.grasps == ALL else recipe.grasps)
    for subject in filter(is_recorded, subjects):
        grasps &= load(subject).grasps.keys()
    if not grasps:
        return []
    scheme = getattr(recipe.make(), "scheme", None) if recipe.fitted else None
    switched = scheme.kind == "switched" if scheme else bool(recipe.operated_by)
    spans_the_items = all(grasps.intersection(move.item.grasps) for move in moves())
    return ["motion-test"] * (not switched) + ["grasps"] * spans_the_items


def hand_for(recipe: Recipe, subjects: Sequence[str]) -> str | None:
    """The multigrip hand, if the decoder has a grasp that the usual one lacks."""
    grasps = set(recipe.grasps)
    if recipe.grasps == ALL:
        grasps = {grasp for subject in filter(is_recorded, subjects) for grasp in load(subject).grasps}
    return "multigrip" if needs_multigrip(grasps) else None


def _settable(tests: Sequence[Test], twins: Sequence[Twin]) -> tuple[list[Test], list[str]]:
    """The tests without the conditions that one of the twins refuses, and the names of those.

    A test of several disturbances stays as long as it has two.
    """
    kept = []
    left_out: dict[str, None] = {}
    for test in tests:
        possible = {key: level for key, level in test.conditions.items() if _accept(twins, key, level)}
        left_out |= dict.fromkeys(key for key in test.conditions if key not in possible)
        if len(possible) >= min(len(test.conditions), 2):
            kept.append(test._replace(conditions=possible))
    return kept, list(left_out)


def _accept(twins: Sequence[Twin], key: str, level: object) -> bool:
    try:
        for twin in twins:
            twin.checked({key: level})
    except InputError:
        return False
    return True


def _can_do(subject: str, scenario: str, hand: str | None, notes: list[str]) -> bool:
    try:
        scenarios.check(scenario, Setup(subject=subject, hand=hand))
    except InputError as error:
        notes.append(f"{subject} did not do {scenario}: {error}")
        return False
    return True
