"""The report of one run, from its run file alone."""

from base64 import b64encode
from collections.abc import Mapping
from io import BytesIO
from typing import Any

from matplotlib.image import imsave

from decoders.saved import DecoderFile
from hal import InputError
from hal.files import Run
from hal.motion import FRAME_HZ
from myotwin.output.metrics import provenance, trial_column
from myotwin.pages.rendering import render
from myotwin.report.references import references
from myotwin.report.run_figures import cluster_figure, paths_figures, signals_figure
from myotwin.report.traces import MAX_CHANNELS, MAX_PATHS, cursor_paths, traces

CLOSE_UP_S = 12
MAX_ROWS = 200
MAX_COLUMNS = 16
TIMING = ("response_", "step_", "steps_", "realtime_factor")
NOTABLE = ("conditions", "lost", "armed", "halted", "fault", "grasp")


def run_page(run: Run) -> str:
    """The HTML of a run's report."""
    events = run.events
    notable = [event for event in events if _is_notable(event)]
    halts = [event.time_s for event in events if event.kind in ("halted", "fault")]
    first_trial = next((event.frame for event in events if event.kind == "trial"), 0)
    unit = run.info.units[0] if len(set(run.info.units)) == 1 else ""
    signals = {
        title: signals_figure(traces(run, *frames), run.prosthesis, unit, halts[:MAX_ROWS])
        for title, frames in _stretches(run.frames, first_trial).items()
    }
    paths = list(cursor_paths(run))
    missed = [trial.get("trial", -1) for trial in run.trials if trial.get("success") is False]
    trials = run.trials[:MAX_ROWS]
    keys = list(dict.fromkeys(key for trial in trials for key in trial))
    return render(
        "run.html",
        run=run,
        provenance=provenance(run.settings),
        described=_described(run),
        task_metrics={name: value for name, value in run.metrics.items() if not name.startswith(TIMING)},
        timing_metrics={name: value for name, value in run.metrics.items() if name.startswith(TIMING)},
        references={name: references(run.settings, name) for name in run.metrics},
        picture=_picture(run),
        paths=paths_figures(paths, missed),
        paths_cut=len(paths) if len(run.trials) > MAX_PATHS else None,
        channels_cut=MAX_CHANNELS if len(run.info.names) > MAX_CHANNELS else None,
        signals=signals,
        trials=trials,
        trial_columns={key: trial_column(key) for key in keys[:MAX_COLUMNS]},
        events=notable[:MAX_ROWS],
        events_cut=len(notable) > MAX_ROWS,
        **_calibration(run),
    )


def _is_notable(event: Any) -> bool:
    starts_undisturbed = event.frame == 0 and event.text == "{}"
    return event.kind in NOTABLE and not starts_undisturbed


def _stretches(frames: int, first_trial: int) -> dict[str, tuple[int, int]]:
    """The ranges of frames to draw, by their titles."""
    length = CLOSE_UP_S * FRAME_HZ
    whole = {"The whole run": (0, frames)} if frames else {}
    if frames < 1.5 * length:
        return whole
    start = min(max(first_trial - FRAME_HZ // 2, 0), frames - length)
    return {f"{CLOSE_UP_S} seconds, close up": (start, start + length)} | whole


def _described(run: Run) -> dict[str, Any]:
    """The settings worth showing. Beside a person's EMG, the twin's subject and electrodes would mislead."""
    settings = run.settings
    keys = ["rig", "seed"]
    if settings.get("simulated", {}).get("emg"):
        keys.append("subject")
        if not settings.get("recorded"):
            keys.append("electrodes")
    if settings.get("hand"):
        keys.append("hand")
    if settings.get("protocol") == "dynamic":
        keys.append("protocol")
    if settings.get("practice_s"):
        keys.append("practice_s")
    described = {key: settings[key] for key in keys if settings.get(key) is not None}
    parameters = dict(settings.get("parameters") or {})
    stated = {key: value for key, value in parameters.items() if value != ""}
    return described | dict(settings.get("conditions") or {}) | stated


def _picture(run: Run) -> str | None:
    """Not of a twin that only lent its EMG to a real prosthesis: its own hand never moved."""
    if not run.settings.get("simulated", {}).get("prosthesis") or (pixels := run.picture) is None:
        return None
    buffer = BytesIO()
    imsave(buffer, pixels, format="png", metadata={"Software": "myotwin"})
    return b64encode(buffer.getvalue()).decode()


def _calibration(run: Run) -> Mapping[str, Any]:
    """A user's decoder may have written any text as its own description; then there is no fit to show."""
    try:
        fit = DecoderFile.from_json(run.decoder or "", "The decoder").fit
    except InputError:
        return {"fit": None, "clusters": None}
    return {"fit": fit, "clusters": cluster_figure(fit.details.get("cluster_maps"))}
