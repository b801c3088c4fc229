"""Long runs in real time through the Quattrocento and Michelangelo emulators, with the default safety settings.

python tools/wired_run.py reach    calibrates nms over the wire, then runs `reach` there and on the twin
python tools/wired_run.py soak     ten minutes of the virtual user's reaching, recorded: loss and memory (Linux)
"""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import scenarios
from hal import Frame, Goal, ProsthesisState
from scenarios.recorder import Recorder

SOAK_S = 600


class Tally(scenarios.Observer):
    """Counts samples, and notes the memory in use once a minute."""

    def begin(self, stage: scenarios.Stage) -> None:
        self.guard, self.samples, self.lost, self.memory_mb = stage.rig.prosthesis, 0, 0, []

    def see(self, frame: Frame) -> None:
        self.samples += len(frame.emg.samples)
        self.lost += frame.emg.lost
        if frame.state.time_s >= 60 * (len(self.memory_mb) + 1) and sys.platform == "linux":
            pages = int(Path("/proc/self/statm").read_text(encoding="ascii").split()[1])
            self.memory_mb.append(round(pages * os.sysconf("SC_PAGE_SIZE") / 1e6, 1))

    def end(self, result: scenarios.Result) -> None:
        print(f"{result.duration_s:.0f} s: {self.samples} samples, {self.lost} lost, {self.guard.pauses} pauses")
        print(f"fault: {result.fault}; resident MB after each minute: {self.memory_mb}")


class Endless:
    """Starts a task again whenever it is done."""

    done = False

    def __init__(self, stage: scenarios.Stage) -> None:
        self._stage, self._make = stage, scenarios.find("reach").task
        self._task, self.trials = self._make(stage), []

    def update(self, state: ProsthesisState) -> Goal:
        if self._task.done:
            self.trials += self._task.trials
            self._task = self._make(self._stage)
        return self._task.update(state)

    def metrics(self) -> dict:
        return {}


def main(kind: str, folder: Path) -> None:
    wired = scenarios.Setup(str(folder / "lab.toml"))
    if kind == "soak":
        endless = replace(scenarios.find("reach"), task=Endless)
        observers = [Tally(), Recorder(folder / "run.h5")]
        scenarios.run(endless, scenarios.prepare("nms", scenarios.Setup()), wired, {}, SOAK_S, observers)
        return
    decoder = scenarios.prepare("nms", wired)
    for label, setup, observers in (("over the wire", wired, [Tally()]), ("on the twin", scenarios.Setup(), [])):
        result = scenarios.run("reach", decoder, setup, observers=observers)
        print(f"{label}: {len(result.trials)} trials, {result.metrics}")


if __name__ == "__main__":
    if sys.argv[1:] not in (["reach"], ["soak"]):
        sys.exit(__doc__)
    with TemporaryDirectory() as name:
        words = ["emulate", "quattrocento", "michelangelo", "--free-ports", "--write-rig", Path(name) / "lab.toml"]
        command = [sys.executable, "-m", "myotwin", *words]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as emulator:
            try:
                emulator.stderr.readline()
                main(sys.argv[1], Path(name))
            finally:
                emulator.terminate()
