"""The reward of one frame. It is made of what the participant was asked, which the agent is not told."""

from collections.abc import Sequence

from hal import Goal, ProsthesisInfo, ProsthesisState
from scenarios.scenario import Trial


def progress(goal: Goal, before: ProsthesisState, after: ProsthesisState, prosthesis: ProsthesisInfo) -> float:
    """In workspace units: distance gained on targets and along asked efforts, less any motion nobody asked for."""
    if goal.drive is not None:
        return 0.0
    gained = 0.0
    for dof in prosthesis.dofs:
        old, new = (prosthesis.to_workspace(dof, getattr(state, dof)) for state in (before, after))
        if dof in goal.target:
            gained += abs(goal.target[dof] - old) - abs(goal.target[dof] - new)
        elif effort := goal.effort.get(dof, float(dof == "grip" and goal.grip_force_n is not None)):
            gained += new - old if effort > 0 else old - new
        else:
            gained -= abs(new - old)
    return gained


def outcome(trials: Sequence[Trial]) -> float:
    """One for each trial that succeeded, less one for each item dropped or broken."""
    successes = sum(bool(trial.get("success")) for trial in trials)
    return float(successes - sum(trial.get("dropped", 0) + trial.get("broken", 0) for trial in trials))
