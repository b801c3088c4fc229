"""The front door: the jobs of the command line for scripts and notebooks. See docs/api.md.

Each is imported when it is first used, so that `import myotwin` and `myotwin --help` stay quick.
"""

from importlib import import_module
from typing import Any

from myotwin.shadowing import protect_packages

__version__ = "0.1.0"

_MODULES = {
    "Assessment": "myotwin.assessment.result",
    "Comparison": "myotwin.comparison.result",
    "RunResult": "myotwin.runs.result",
    "Score": "myotwin.scoring",
    "SweepResult": "myotwin.sweep.running",
    "assess": "myotwin.assessment.running",
    "calibrate": "myotwin.inputs.loading",
    "compare": "myotwin.comparison.running",
    "from_function": "decoders.adapters",
    "from_policy": "decoders.adapters",
    "from_sklearn": "decoders.adapters",
    "load": "myotwin.inputs.loading",
    "read": "myotwin.inputs.loading",
    "record": "myotwin.training_data",
    "run": "myotwin.runs.running",
    "score": "myotwin.scoring",
    "training_windows": "decoders.adapters",
}
__all__ = [*_MODULES, "sweep"]

protect_packages()


def __getattr__(name: str) -> Any:
    if name == "sweep":  # a package that can be called, so that `from myotwin.sweep import ...` works too
        return import_module("myotwin.sweep")
    if name in _MODULES:
        return getattr(import_module(_MODULES[name]), name)
    raise AttributeError(f"module 'myotwin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
