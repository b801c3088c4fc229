"""The participant's screen, as HTML: the prompt, the cursor and its target, and a gauge for each DOF."""

from collections.abc import Iterator, Sequence
from html import escape

from hal import Goal
from hal.motion import to_workspace
from myotwin.pages import palette
from myotwin.view.guidance import guidance_screen
from myotwin.view.history import Instant

TRAIL = 40
FULL_FORCE_N = 70.0
ENDS = {
    "flexion": ("flex", "extend"),
    "pronation": ("palm down", "palm up"),
    "grip": ("close", "open"),
    "deviation": ("to little finger", "to thumb"),
    "elbow": ("bend", "straighten"),
}
"""The positive end first. It is drawn at the left or the bottom, as on the screen of Sartori 2018."""


def screen(instants: Sequence[Instant], dofs: Sequence[str]) -> str:
    now = instants[-1]
    if guidance := now.guidance:
        return guidance_screen(guidance)
    notes = [f"{now.state.time_s:.0f} s"]
    if now.goal.trial >= 0:
        notes.append(f"trial {now.goal.trial + 1}")
    if selected := now.content["selected"]:
        notes.append(f"controlling {selected}")
    return (
        f'<div class="mt"><div class="mt-prompt">{escape(str(now.goal.prompt))}</div>'
        f'<div class="mt-note">{escape(", ".join(notes))}</div>'
        f"{_plane(instants)}{''.join(_gauges(now.goal, dofs))}</div>"
    )


def _position(goal: Goal, dof: str) -> float:
    """The prosthesis; or, while both arms follow a movement, the intact arm, if that is measured."""
    return to_workspace(dof, goal.limb_angles.get(dof, getattr(goal.seen, dof)))


def _wanted(goal: Goal, dof: str) -> float | None:
    return to_workspace(dof, goal.mirror[dof]) if dof in goal.mirror else goal.target.get(dof)


def _reached(goal: Goal) -> bool:
    return all(abs(_position(goal, dof) - wanted) <= goal.tolerance for dof, wanted in goal.target.items())


def _plane(instants: Sequence[Instant]) -> str:
    goal = instants[-1].goal
    parts = ['<path d="M-100 0H100M0 -100V100" class="mt-rule"/>']
    across, down = _wanted(goal, "pronation"), _wanted(goal, "flexion")
    if across is not None or down is not None:
        half = 100 * goal.tolerance
        x, width = (-100, 200) if across is None else (-100 * across - half, 2 * half)
        y, height = (-100, 200) if down is None else (100 * down - half, 2 * half)
        look = "mt-target mt-inside" if goal.target and _reached(goal) else "mt-target"
        parts.append(f'<rect class="{look}" x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"/>')
    recent = [instant.goal for instant in instants[-TRAIL:] if instant.goal.trial == goal.trial]
    trail = [(-100 * _position(earlier, "pronation"), 100 * _position(earlier, "flexion")) for earlier in recent]
    parts.append(f'<polyline class="mt-trail" points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in trail)}"/>')
    parts.append(f'<circle class="mt-cursor" cx="{trail[-1][0]:.1f}" cy="{trail[-1][1]:.1f}" r="4"/>')
    (flex, extend), (pronate, supinate) = ENDS["flexion"], ENDS["pronation"]
    parts.append(
        f'<text x="3" y="-93">{extend}</text><text x="3" y="97">{flex}</text>'
        f'<text x="-98" y="-3">{pronate}</text><text x="98" y="-3" text-anchor="end">{supinate}</text>'
    )
    return f'<svg class="mt-plane" viewBox="-104 -104 208 208">{"".join(parts)}</svg>'


def _gauges(goal: Goal, dofs: Sequence[str]) -> Iterator[str]:
    for dof in dofs:
        marks = ""
        if (wanted := _wanted(goal, dof)) is not None:
            marks += _span(50 - 50 * (wanted + goal.tolerance), 100 * goal.tolerance, "mt-window")
        if effort := goal.effort.get(dof):
            marks += _span(50 - 50 * max(effort, 0), 50 * abs(effort), "mt-effort", palette.of_dof(dof))
        yield _gauge(*ENDS[dof], marks, 50 - 50 * _position(goal, dof))
    marks = ""
    if goal.grip_force_n:
        low, high = (100 * min(force_n / FULL_FORCE_N, 1) for force_n in goal.grip_force_n)
        marks = _span(low, high - low, "mt-window")
    force_n = goal.seen.grip_force_n
    yield _gauge("grip force", f"{force_n:.0f} N", marks, 100 * min(force_n / FULL_FORCE_N, 1))


def _span(left: float, width: float, look: str, colour: str = "") -> str:
    fill = f";background:{colour}" if colour else ""
    return f'<i class="{look}" style="left:{left:.1f}%;width:{width:.1f}%{fill}"></i>'


def _gauge(left: str, right: str, marks: str, at: float) -> str:
    return (
        f'<div class="mt-ends"><span>{left}</span><span>{right}</span></div>'
        f'<div class="mt-gauge">{marks}<b style="left:{at:.1f}%"></b></div>'
    )
