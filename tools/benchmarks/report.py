"""The size of a run's report, and the time and memory that building it takes, as the run grows tenfold."""

import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import scenarios
from myotwin.report import write_report
from scenarios.recorder import Recorder


def main() -> None:
    decoder = scenarios.prepare("ridge")
    for minutes in (1, 10):
        with TemporaryDirectory() as folder:
            path = Path(folder, "run.h5")
            scenarios.run("free", decoder, duration_s=60 * minutes, observers=[Recorder(path)])
            write_report(path)  # imports
            started = process_time()
            page = write_report(path)
            spent_s = process_time() - started
            tracemalloc.start()
            write_report(path)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(
                f"{minutes:2} min: file {path.stat().st_size / 1e6:4.0f} MB, page {page.stat().st_size / 1e6:.2f} MB, "
                f"{spent_s:.1f} s, {peak / 1e6:.1f} MB allocated at most"
            )
