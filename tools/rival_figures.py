"""Measure the rivals' figures that run reports show: `python -m tools.rival_figures`. Repeat it for a new twin."""

import json

import scenarios
from myotwin.output.metrics import describe
from myotwin.report.references import RIVALS_FILE, RIVALS_VERSION
from scenarios import Setup
from twin import MODEL_VERSION

RIVALS = ("lda+clean", "ann+clean")
"""Those of `myotwin assess`."""
WITHOUT_SCORE = ("free", "mirror")
OF_THE_COMPUTER = ("realtime_factor", "step_ms")


def main() -> None:
    setup = Setup()
    calibration = [scenarios.record_calibration(setup, RIVALS[0])]
    fitted = {name: scenarios.prepare(name, setup, recorded=calibration) for name in RIVALS}
    figures: dict[str, dict[str, dict]] = {name: {} for name in scenarios.NAMES if name not in WITHOUT_SCORE}
    for scenario, best in figures.items():
        for name, decoder in fitted.items():
            for metric, value in scenarios.run(scenario, decoder, setup).metrics.items():
                better = describe(metric).better
                if value is None or not better or metric in OF_THE_COMPUTER:
                    continue
                if metric not in best or better * (value - best[metric]["value"]) > 0:
                    best[metric] = {"decoder": name, "value": round(value, 3)}
        print(scenario, flush=True)
    content = {"version": RIVALS_VERSION, "twin_version": MODEL_VERSION, "subject": setup.subject, "scenarios": figures}
    RIVALS_FILE.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
