"""Real electrode motion laid over real EMG: `python -m tools.real_artefact FOLDER [DECODER...]`.

FOLDER/data holds the people of `intensity` and the electrode-motion record. Each channel gets another stretch of the
record, at the size that the twin's `cable=1` has beside its EMG. The decoders are calibrated without it.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.signal import resample_poly

import decoders
import myotwin
from hal import Recording
from hal.emg import Array
from myotwin.assessment.battery import RIVALS
from tools.recorded.playback import files, people
from twin.person.artefacts import SWING_MV
from twin.person.interference import TYPICAL_RMS_MV

RECORD_HZ = 360
METRICS = ("mean_r2", "false_activity", "onset_delay_ms")


def disturbed(recording: Recording, record: Array, size: float, rng: np.random.Generator) -> Recording:
    motion = resample_poly(record, round(recording.info.rate_hz), RECORD_HZ, axis=0)
    emg = recording.emg.copy()
    for channel in range(emg.shape[1]):
        lead = motion[:, channel % 2]
        start = rng.integers(len(lead) - len(emg))
        emg[:, channel] += size * (lead[start : start + len(emg)] - lead[start]) / lead.std()
    return replace(recording, emg=emg)


def half_effort_rms(recordings: list[Recording]) -> float:
    samples = []
    for recording in recordings:
        efforts = np.abs(list(recording.cues.values())).max(axis=0)
        samples.append(recording.emg[np.isclose(efforts, 0.5)])
    return float(np.vstack(samples).std())


def main(folder: str, *names: str) -> None:
    data = Path(folder) / "data"
    record = loadmat(data / "artefacts/electrode-motion.mat")["EM"].astype(float)
    rng = np.random.default_rng(0)
    scores = defaultdict(list)
    for person in people(data / "intensity"):
        train, test = files(person, "train-*"), files(person, "test-same-*")
        size = SWING_MV / TYPICAL_RMS_MV * half_effort_rms(train)
        cases = {"as recorded": test, "with motion": [disturbed(each, record, size, rng) for each in test]}
        for name in names or ("ridge", "ridge+clean", *RIVALS):
            decoder = decoders.calibrate(name, train, RIVALS.get(name))
            for case, recordings in cases.items():
                found = myotwin.score(recordings, decoder).to_dict()
                scores[name, case].append([found[metric] for metric in METRICS])
    print(f"| Decoder | EMG | {' | '.join(METRICS)} |\n|---|---|---|---|---|")
    for (name, case), by_person in scores.items():
        means = np.nanmean(np.array(by_person, float), axis=0)
        print(f"| `{name}` | {case} | {' | '.join(f'{mean:.3g}' for mean in means)} |")


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
