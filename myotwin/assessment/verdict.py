"""The findings in plain sentences."""

from collections.abc import Sequence

from myotwin.assessment.findings import Group, Outcome, Standing
from myotwin.output.metrics import shown
from myotwin.sweep.statistics import Estimate
from scenarios.measures.timing import FRAME_MS

MAX_NAMED = 6


def speed(decoder: str, step_ms: float | None) -> str:
    """Whether the decoder is fast enough for a rig."""
    if step_ms is None:
        return f"No run of {decoder} lasted long enough to time it."
    measured = f"a step takes up to {step_ms:.2g} ms on this computer, and EMG comes every {FRAME_MS:g} ms"
    if step_ms > FRAME_MS:
        return f"It is too slow for a rig: {measured}."
    return f"It is fast enough for a rig: {measured}."


def sentences(decoder: str, group: Group) -> list[str]:
    """Whether it works, where it breaks and how it ranks, on one group of subjects."""
    return [_undisturbed(decoder, group), *_breaks(decoder, group.outcomes), *_rank(decoder, group)]


def _undisturbed(decoder: str, group: Group) -> str:
    count = len(group.subjects)
    kind = "recorded" if group.recorded else "simulated"
    who = f"With {count} {kind} subject{'s' * (count > 1)}{' (real EMG, simulated user)' * group.recorded}"
    first = group.outcomes[0]
    success, time_s, fault = first.scores[decoder]
    if fault or not (success and time_s):
        return f"{who}, {decoder} does not work even undisturbed: in {first.label}, {fault}."
    reached = shown("success_rate", success.mean)
    return f"{who}, {decoder} works undisturbed: it reaches {reached} of the targets, in {time_s.mean:.1f} s each."


def _breaks(decoder: str, outcomes: Sequence[Outcome]) -> list[str]:
    broken = [outcome for outcome in outcomes if outcome.scores[decoder].fault]
    if not broken:
        return [f"It holds in all {len(outcomes)} tests."]
    own = [outcome for outcome in broken if not all(score.fault for score in outcome.scores.values())]
    common = [outcome for outcome in broken if outcome not in own]
    lines = [f"It breaks in {len(broken)} of {len(outcomes)} tests."]
    if len(broken[0].scores) == 1:
        return [f"{lines[0][:-1]}: {_listed(broken)}."]
    if own:
        lines.append(f"A rival holds where it breaks in: {_listed(own)}.")
    if common:
        lines.append(f"Every rival breaks too in: {_listed(common)}.")
    return lines


def _listed(outcomes: Sequence[Outcome]) -> str:
    text = "; ".join(outcome.label for outcome in outcomes[:MAX_NAMED])
    if len(outcomes) > MAX_NAMED:
        text += f"; and {len(outcomes) - MAX_NAMED} more"
    return text


def _rank(decoder: str, group: Group) -> list[str]:
    names = [standing.decoder for standing in group.ranking]
    rivals = [standing for standing in group.ranking if standing.decoder != decoder]
    if not rivals:
        return []
    place = names.index(decoder)
    ours, best = group.ranking[place], rivals[0]
    return [
        f"It ranks {place + 1} of {len(names)}. Over all tests it succeeds in {_figures(ours)}; "
        f"the best rival, {best.decoder}, in {_figures(best)}.",
        f"Against that rival its success is {_standing(best.success_lead, 'higher', 'lower')}, "
        f"and its reaches are {_standing(best.time_lead_s, 'faster', 'slower')}.",
    ]


def _figures(standing: Standing) -> str:
    success = shown("success_rate", round(standing.success.mean, 2) if standing.success else None)
    if standing.time_s is None:
        return f"{success} of the trials"
    return f"{success} of the trials, with reaches of {standing.time_s.mean:.1f} s"


def _standing(lead: Estimate | None, better: str, worse: str) -> str:
    if lead is None or lead.low is None or lead.high is None:
        return "not comparable with so few subjects"
    if lead.low > 0:
        return f"clearly {better}"
    if lead.high < 0:
        return f"clearly {worse}"
    return "not clearly different"
