"""`nms-dynamics` on the twin: the other arm's angles in unseen trials, reaching, and the time to fit and to decode."""

from time import process_time
from timeit import repeat
from typing import Any

import numpy as np
from scipy.signal import sosfilt

import scenarios
from decoders import Calibrated
from decoders.dynamics import paper
from hal import Recording
from tools.benchmarks._mirrored import MirrorRun, show, timed

SUBJECTS = ("tr1", "il1", "il2", "il3")
REACHING = ("tr1", "il1")
TRIAL_S = 20


def main() -> None:
    for subject in SUBJECTS:
        setup = scenarios.Setup(subject=subject)
        recording = scenarios.record_calibration(setup, "nms-dynamics")
        decoder, seconds = timed("nms-dynamics", recording)
        published, paper_seconds = timed("nms-dynamics", recording, form="paper")
        run = MirrorRun(decoder, setup)
        show(f"{subject} default, fit in {seconds:.1f} s", run.result.metrics, "r2", "nrmse")
        plain = type(decoder)(decoder.parameters.model_copy(update={"centred": {}}), decoder.emg, decoder.fit)
        show(f"{subject} centring=false", run.replay(plain), "r2")
        show(f"{subject} form=paper, fit in {paper_seconds:.1f} s", run.replay(published), "r2")
        linear, _ = timed("nms-dynamics", recording, networks=False)
        show(f"{subject} networks=false", run.replay(linear), "r2")
        moved = Recording(recording.info, recording.time, recording.emg, angles=recording.angles)
        for rival in ("ann", "ridge"):
            show(f"{subject} {rival}", run.replay(timed(rival, moved)[0]), "r2")
        if subject in REACHING:
            for label, chosen in (("default", decoder), ("networks=false", linear)):
                show(f"{subject} reach, {label}", scenarios.run("reach", chosen, setup).metrics, "success", "median")
        if subject == SUBJECTS[0]:
            _speed("default", decoder, recording)
            _speed("form=paper", published, recording)
            print(*timed("nms-dynamics", recording, form="paper", sensitivity=True)[0].fit.notes, flush=True)


def _speed(label: str, decoder: Calibrated[Any], recording: Recording) -> None:
    """From raw EMG to angles, beside SciPy doing no more than the filters."""
    emg = recording.emg[-round(TRIAL_S * recording.info.rate_hz) :].copy()
    sections = paper.envelope(recording.info.rate_hz, 1).arrays[0]

    def filters() -> None:
        sosfilt(sections[4:], np.abs(sosfilt(sections[:4], emg, axis=0)), axis=0)

    ours = min(repeat(lambda: decoder.decode(emg), decoder.reset, process_time, repeat=15, number=1))
    theirs = min(repeat(filters, timer=process_time, repeat=15, number=1))
    print(f"{label}: a {TRIAL_S} s trial in {1e3 * ours:.1f} ms, {ours / theirs:.1f} times SciPy's filters alone")
