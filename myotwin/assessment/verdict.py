"""The findings in plain sentences."""

from collections import Counter
from collections.abc import Sequence
from math import inf

from myotwin.assessment.findings import Group, Outcome
from myotwin.assessment.judging import CRITERIA
from myotwin.output.metrics import shown
from scenarios.measures.timing import FRAME_MS

MAX_NAMED = 2


def speed(decoder: str, step_ms: float | None) -> str:
    """Whether the decoder is fast enough for a rig."""
    if step_ms is None:
        return f"No run of {decoder} lasted long enough to time it."
    measured = f"a step takes up to {step_ms:.2g} ms on this computer, and EMG comes every {FRAME_MS:g} ms"
    if step_ms > FRAME_MS:
        return f"It is too slow for a rig: {measured}."
    return f"It is fast enough for a rig: {measured}."


def worst_first(decoder: str, outcomes: Sequence[Outcome]) -> list[Outcome]:
    """The breaks, the unclear tests and the others, each from the furthest beyond its limit."""

    def badness(outcome: Outcome) -> tuple[int, float]:
        score = outcome.scores[decoder]
        rank = ("holds", "unclear", "breaks").index(score.status)
        if score.measure is None:
            return rank, inf
        return rank, -CRITERIA[outcome.scenario].lead(score.measure.mean)

    return sorted(outcomes, key=badness, reverse=True)


def sentences(decoder: str, group: Group) -> list[str]:
    """Where it breaks, whether it works undisturbed and how it ranks, on one group of subjects."""
    return [_tally(decoder, group), *_breaks(decoder, group), _undisturbed(decoder, group), *_rank(decoder, group)]


def _tally(decoder: str, group: Group) -> str:
    count = len(group.subjects)
    kind = "recorded" if group.recorded else "simulated"
    scores = [outcome.scores[decoder] for outcome in group.outcomes]
    all_did_all = all(score.subjects == count for score in scores)
    who = f"With {'' if all_did_all else 'up to '}{count} {kind} subject{'s' * (count > 1)}"
    if group.recorded:
        who += " (real EMG, simulated user)"
    tally = Counter(score.status for score in scores)
    if tally["holds"] == len(scores):
        return f"{who}, {decoder} holds in all {len(scores)} tests."
    found = f"{who}, {decoder} breaks in {tally['breaks']} of {len(scores)} tests, and holds in {tally['holds']}"
    if unclear := tally["unclear"]:
        found += f"; {unclear} {'is' if unclear == 1 else 'are'} unclear"
    return f"{found}."


def _breaks(decoder: str, group: Group) -> list[str]:
    broken = [outcome for outcome in worst_first(decoder, group.outcomes) if outcome.scores[decoder].fault]
    if not broken:
        return []
    named = [f"{outcome.label} ({outcome.scores[decoder].fault})" for outcome in broken[:MAX_NAMED]]
    if not any(outcome.scores[decoder].measure for outcome in broken):  # then they have no order
        return [f"Among the breaks: {'; '.join(named)}."]
    return [f"It is worst in {'; then in '.join(named)}."]


def _undisturbed(decoder: str, group: Group) -> str:
    first = group.outcomes[0]
    score = first.scores[decoder]
    time_s = score.measure or score.second
    if score.fault or not (score.success and time_s):
        return f"It does not work even undisturbed: in {first.label}, {score.fault}."
    reached = shown("success_rate", round(score.success.mean, 2))
    return f"Undisturbed, it reaches {reached} of {score.trials} targets, typically in {time_s.mean:.1f} s."


def _rank(decoder: str, group: Group) -> list[str]:
    (ours,) = (standing for standing in group.ranking if standing.decoder == decoder)
    rivals = [standing for standing in group.ranking if standing.decoder != decoder]
    if not (rivals and ours.time_s and rivals[0].time_s):
        return []
    best = rivals[0]
    who = f"the best of {len(rivals)} rivals, {best.decoder}," if len(rivals) > 1 else best.decoder
    side = best.time_lead_s.side() if best.time_lead_s else 0
    times = f"Over all reaching tests it takes {ours.time_s.mean:.1f} s, and {who} {rivals[0].time_s.mean:.1f} s."
    if not side:
        return [times, "That difference is not clear, and `myotwin compare` would tell more."]
    return [times, f"So {decoder} is clearly {'faster' if side > 0 else 'slower'}."]
