"""The participant's screen, as HTML: the prompt, the cursor and its target, and a gauge for each DOF."""

from collections.abc import Iterator, Sequence
from html import escape

from hal import Goal, ProsthesisInfo
from hal.goal import is_inside
from myotwin.pages import palette
from myotwin.view.guidance import guidance_screen
from myotwin.view.history import Instant

Plane = tuple[str, str]
"""The DOFs that are drawn down and across."""

TRAIL = 40
ENDS = {
    "flexion": ("flex", "extend"),
    "pronation": ("palm down", "palm up"),
    "grip": ("close", "open"),
    "deviation": ("to little finger", "to thumb"),
    "elbow": ("bend", "straighten"),
}
"""The positive end first. It is drawn at the left or the bottom, as on the screen of Sartori 2018."""


def screen(instants: Sequence[Instant], prosthesis: ProsthesisInfo, plane: Plane = ("flexion", "pronation")) -> str:
    now = instants[-1]
    if guidance := now.guidance:
        return guidance_screen(guidance)
    notes = [f"{now.state.time_s:.0f} s"]
    if now.goal.trial >= 0:
        notes.append(f"trial {now.goal.trial + 1}")
    if selected := now.content["selected"]:
        notes.append(f"controlling {selected}")
    if grasp := now.state.grasp:
        wanted = f", but {now.goal.grasp} is needed" if now.goal.grasp not in (None, grasp) else ""
        notes.append(f"{grasp} grasp{wanted * (not now.goal.effort)}")
    return (
        f'<div class="mt"><div class="mt-prompt">{escape(str(now.goal.prompt))}</div>'
        f'<div class="mt-note">{escape(", ".join(notes))}</div>'
        f"{_plane(instants, prosthesis, plane)}{''.join(_gauges(now.goal, prosthesis))}</div>"
    )


def _position(goal: Goal, dof: str, prosthesis: ProsthesisInfo) -> float:
    """The prosthesis; or, while both arms follow a movement, the intact arm, if that is measured."""
    angle = goal.limb_angles.get(dof, getattr(goal.seen, dof))
    return prosthesis.to_workspace(dof, angle)


def _wanted(goal: Goal, dof: str, prosthesis: ProsthesisInfo) -> float | None:
    if dof in goal.mirror:
        return prosthesis.to_workspace(dof, goal.mirror[dof])
    return goal.target.get(dof)


def _plane(instants: Sequence[Instant], prosthesis: ProsthesisInfo, plane: Plane) -> str:
    goal = instants[-1].goal
    down, across = plane
    parts = ['<path d="M-100 0H100M0 -100V100" class="mt-rule"/>', _target(goal, prosthesis, plane)]
    recent = [instant.goal for instant in instants[-TRAIL:] if instant.goal.trial == goal.trial]
    trail = [(-100 * _position(each, across, prosthesis), 100 * _position(each, down, prosthesis)) for each in recent]
    parts.append(f'<polyline class="mt-trail" points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in trail)}"/>')
    parts.append(f'<circle class="mt-cursor" cx="{trail[-1][0]:.1f}" cy="{trail[-1][1]:.1f}" r="4"/>')
    (bottom, top), (left, right) = ENDS[down], ENDS[across]
    parts.append(
        f'<text x="3" y="-93">{top}</text><text x="3" y="97">{bottom}</text>'
        f'<text x="-98" y="-3">{left}</text><text x="98" y="-3" text-anchor="end">{right}</text>'
    )
    return f'<svg class="mt-plane" viewBox="-104 -104 208 208">{"".join(parts)}</svg>'


def _target(goal: Goal, prosthesis: ProsthesisInfo, plane: Plane) -> str:
    """A circle or a square; or a band, if the target has only one of the plane's DOFs."""
    down, across = (_wanted(goal, dof, prosthesis) for dof in plane)
    if down is None and across is None:
        return ""
    cursor = [_position(goal, dof, prosthesis) for dof in goal.target]
    look = "mt-target mt-inside" if goal.target and is_inside(goal, cursor) else "mt-target"
    half = 100 * goal.tolerance
    if goal.shape == "round" and down is not None and across is not None:
        return f'<circle class="{look}" cx="{-100 * across:.1f}" cy="{100 * down:.1f}" r="{half:.1f}"/>'
    x, width = (-100, 200) if across is None else (-100 * across - half, 2 * half)
    y, height = (-100, 200) if down is None else (100 * down - half, 2 * half)
    return f'<rect class="{look}" x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"/>'


def _gauges(goal: Goal, prosthesis: ProsthesisInfo) -> Iterator[str]:
    for dof in prosthesis.dofs:
        marks = ""
        if (wanted := _wanted(goal, dof, prosthesis)) is not None:
            marks += _span(50 - 50 * (wanted + goal.tolerance), 100 * goal.tolerance, "mt-window")
        if effort := goal.effort.get(dof):
            marks += _span(50 - 50 * max(effort, 0), 50 * abs(effort), "mt-effort", palette.of_dof(dof))
        yield _gauge(*ENDS[dof], marks, 50 - 50 * _position(goal, dof, prosthesis))
    if prosthesis.grip_force_n:
        yield _force_gauge(goal, prosthesis.grip_force_n)


def _force_gauge(goal: Goal, full_n: float) -> str:
    marks = ""
    if goal.grip_force_n:
        low, high = (100 * min(force_n / full_n, 1) for force_n in goal.grip_force_n)
        marks = _span(low, high - low, "mt-window")
    force_n = goal.seen.grip_force_n
    return _gauge("grip force", f"{force_n:.0f} N", marks, 100 * min(force_n / full_n, 1))


def _span(left: float, width: float, look: str, colour: str = "") -> str:
    fill = f";background:{colour}" if colour else ""
    return f'<i class="{look}" style="left:{left:.1f}%;width:{width:.1f}%{fill}"></i>'


def _gauge(left: str, right: str, marks: str, at: float) -> str:
    return (
        f'<div class="mt-ends"><span>{left}</span><span>{right}</span></div>'
        f'<div class="mt-gauge">{marks}<b style="left:{at:.1f}%"></b></div>'
    )
