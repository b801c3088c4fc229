"""Print every speed figure of the docs: `python -m tools.benchmarks [NAME...]`."""

import os
import pkgutil
import subprocess
import sys
from pathlib import Path


def main() -> None:
    known = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.name[0] != "_"]
    chosen = sys.argv[1:] or known
    if not set(chosen) <= set(known):
        sys.exit(f"Known benchmarks: {', '.join(known)}")
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    failed = False
    for name in chosen:
        print(f"\n== {name}", flush=True)
        # A process each, so that no benchmark inherits another's memory or threads.
        code = f"from tools.benchmarks.{name} import main; main()"
        failed |= subprocess.run([sys.executable, "-c", code], env=one_core).returncode != 0
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
