"""`myotwin decode` on 6 and on 60 minutes of 8 channels at 2048 Hz in a CSV file, with start-up and reading."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import decoders
import scenarios
from hal import Recording
from hal.files import table_writer

# Peak memory is Linux's VmHWM, and NaN elsewhere: getrusage would count the memory of the process that started this.
MEASURED = """
import atexit, pathlib, time
def report():
    status = pathlib.Path("/proc/self/status")
    peak_kb = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
    print(time.process_time(), float(peak_kb) / 1024)
atexit.register(report)
from myotwin.cli import main
main()
"""


def write_repeated(recording: Recording, path: Path, minutes: int) -> None:
    rate_hz = recording.info.rate_hz
    minute = recording.emg[: round(60 * rate_hz)].round(5)
    with table_writer(path, ["time", *recording.info.names], overwrite=True) as table:
        for start in range(minutes):
            table.write(np.column_stack([(60 * start + np.arange(len(minute)) / rate_hz).round(6), minute]))


def main() -> None:
    recording = scenarios.record_calibration(scenarios.Setup())
    with TemporaryDirectory() as folder:
        emg, decoder, out = (Path(folder, name) for name in ("emg.csv", "nms.json", "out.csv"))
        decoders.save(decoders.calibrate("nms", [recording]), decoder)
        for minutes in (6, 60):
            write_repeated(recording, emg, minutes)
            command = [sys.executable, "-c", MEASURED, "decode", emg, "--decoder", decoder, "--out", out]
            done = subprocess.run(command, capture_output=True, text=True, check=True)
            seconds, peak_mb = map(float, done.stdout.split()[-2:])
            print(f"{minutes} min: {seconds:.1f} s, {60 * minutes / seconds:.0f} times real time, {peak_mb:.0f} MB")
