"""A run's memory against its duration."""

import resource
import sys

import scenarios


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    decoder = scenarios.prepare("nms")
    for duration_s in (60, 600):
        scenarios.run("free", decoder, duration_s=duration_s)
        print(f"peak memory after {duration_s} s of `free`: {peak_mb():.0f} MB")
