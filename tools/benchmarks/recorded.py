"""A recorded subject against a simulated one: the time to build it, and the speed of the closed loop."""

from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import scenarios
from scenarios import Setup
from tools.benchmarks._frames import Clock
from twin.recorded import build, save

ROUNDS = 3


def main() -> None:
    """The subject is made of the twin's own EMG, so that both have the same channels and rate."""
    train, played = (scenarios.record_calibration(Setup(subject="il1", seed=seed), "ridge") for seed in (0, 1))
    with TemporaryDirectory() as folder:
        path = Path(folder) / "p.h5"
        start = process_time()
        save(build([played], [train]), path)
        print(f"building from {train.duration_s + played.duration_s:.0f} s of EMG: {process_time() - start:.1f} s")
        setups = {"simulated": Setup(subject="il1"), "recorded": Setup(subject=str(path))}
        decoder = scenarios.prepare("ridge", train=[train])
        for scenario, conditions in (("reach", {}), ("free", {}), ("reach", {"cable": 1, "mains": 1})):
            fastest = dict.fromkeys(setups, 0.0)
            for name in [*setups] * ROUNDS:
                scenarios.run(scenario, decoder, setups[name], conditions, 20, [clock := Clock()])
                fastest[name] = max(fastest[name], 1 / clock.frame_s)
            ratio = fastest["recorded"] / fastest["simulated"]
            print(f"{scenario}, {conditions or 'undisturbed'}: {ratio:.2f} times as fast as the simulated subject")
