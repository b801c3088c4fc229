"""The operator's charts, as HTML: scrolling EMG with channel health, activations, moments and commands."""

from collections.abc import Mapping, Sequence
from html import escape
from math import ceil, log10

import numpy as np

from hal import EmgInfo
from hal.emg import Array
from hal.health import ChannelHealth
from myotwin.pages import palette
from myotwin.view.history import BINS_A_MESSAGE, MESSAGES, Instant

WIDTH = MESSAGES * BINS_A_MESSAGE
ROW = 100
LEAST_SCALE_MV = 0.5  # so that rest looks like rest
MAX_ADVICE = 4
MAX_MUSCLES = 48


def emg_chart(instants: Sequence[Instant], info: EmgInfo, shown: range, health: Sequence[ChannelHealth]) -> str:
    """The channels in `shown`, on one scale. Advice covers those that are not shown too."""
    extremes = np.nan_to_num(np.concatenate([i.extremes[:, :, shown.start : shown.stop] for i in instants]))
    if not len(extremes):
        return ""
    extremes = extremes - np.median(extremes.mean(axis=1), axis=0)
    peaks = np.abs(extremes).max(axis=(0, 1))
    scale = _round_up(max(np.quantile(peaks, 0.8), LEAST_SCALE_MV if info.units[shown.start] == "mV" else 0))
    x = np.arange(WIDTH - len(extremes), WIDTH)
    rows = []
    for column, channel in enumerate(shown):
        faults = health[channel].faults if health else ()
        low, high = np.clip(-ROW / 2 * extremes[:, :, column].T / scale, -ROW / 2, ROW / 2)
        outline = _points(np.concatenate([x, x[::-1]]), np.concatenate([high, low[::-1]]))
        strip = _strip(f'<polygon points="{outline}"/>')
        verdict = faults[0] if faults else "ok" if health else ""
        rows.append(
            f'<div class="mt-channel{" mt-bad" if faults else ""}"><span>{escape(info.names[channel])}</span>'
            f"{strip}<em>{verdict}</em></div>"
        )
    faulty = [channel for channel in health if channel.faults]
    advice = [f'<div class="mt-advice"><b>{escape(c.name)}</b> {escape(c.advice)}</div>' for c in faulty[:MAX_ADVICE]]
    if len(faulty) > MAX_ADVICE:
        advice.append(f'<div class="mt-advice">and {len(faulty) - MAX_ADVICE} more channels</div>')
    title = _title("EMG", f"±{scale:g} {escape(info.units[shown.start])}, 4 s")
    return f'<div class="mt">{title}{"".join(rows)}{"".join(advice)}</div>'


def decoder_charts(instants: Sequence[Instant], dofs: Sequence[str]) -> str:
    """As far as the decoder has them."""
    latest = instants[-1].signals
    parts = []
    if activations := _named(latest, "activation_"):
        bars = (
            f'<div><span><i style="height:{100 * min(max(value, 0), 1):.0f}%"></i></span><em>{escape(name)}</em></div>'
            for name, value in list(activations.items())[:MAX_MUSCLES]
        )
        parts += [
            _title("The decoder's model muscles", "not the wearer's; 0 to 1"),
            f'<div class="mt-muscles">{"".join(bars)}</div>',
        ]
    moments = {
        dof: np.array([i.signals.get(f"moment_{dof}", 0) for i in instants], float) for dof in _named(latest, "moment_")
    }
    if moments:
        scale = _round_up(max(1.0, np.abs(np.nan_to_num(list(moments.values()))).max()))
        parts += [_title("Moments", f"±{scale:g} Nm"), _lines(moments, scale)]
    commands = {dof: np.array([getattr(i.sent, dof) for i in instants]) for dof in dofs}
    legend = "".join(f'<span style="color:{palette.of_dof(dof)}">{escape(dof)}</span>' for dof in dofs)
    parts += [_title("Commands sent", "±1"), _lines(commands, 1.0), f'<div class="mt-legend">{legend}</div>']
    return f'<div class="mt">{"".join(parts)}</div>'


def _named(signals: Mapping[str, float], prefix: str) -> dict[str, float]:
    return {name.removeprefix(prefix): value for name, value in signals.items() if name.startswith(prefix)}


def _round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten, so that a scale seldom changes."""
    if not 0 < value < 1e30:
        return 1.0
    decade = 10.0 ** (ceil(log10(value)) - 1)
    return next(step * decade for step in (2, 5, 10, 20) if value <= step * decade)


def _title(text: str, note: str) -> str:
    return f'<div class="mt-title">{text}<span>{note}</span></div>'


def _points(x: Array, y: Array) -> str:
    return " ".join(map(str, np.column_stack([x, np.nan_to_num(y)]).round().astype(int).ravel().tolist()))


def _strip(shapes: str, look: str = "") -> str:
    return f'<svg class="{look}" viewBox="0 {-ROW // 2} {WIDTH} {ROW}" preserveAspectRatio="none">{shapes}</svg>'


def _lines(series: Mapping[str, Array], scale: float) -> str:
    shapes = [f'<path d="M0 0H{WIDTH}" class="mt-rule"/>']
    for dof, values in series.items():
        x = WIDTH - BINS_A_MESSAGE * np.arange(len(values), dtype=float)[::-1]
        shapes.append(f'<polyline stroke="{palette.of_dof(dof)}" points="{_points(x, -0.48 * ROW * values / scale)}"/>')
    return _strip("".join(shapes), "mt-lines")
