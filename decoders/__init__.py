"""EMG and prosthesis state in, command out: the decoders, their calibration and their files."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decoders.adapters import from_function, from_policy, from_sklearn, training_windows
    from decoders.base import Calibrated
    from decoders.catalogue.cleaned import clean
    from decoders.catalogue.needs import Needs
    from decoders.catalogue.recipe import Recipe, calibrate, resolve
    from decoders.catalogue.registry import NAMES, load, loads, save
    from decoders.donning.screening import check_emg
    from decoders.donning.update import update
    from decoders.protocol import Decoder
    from decoders.saved import Fit

_MODULES = (
    "protocol",
    "catalogue.needs",
    "saved",
    "base",
    "catalogue.registry",
    "catalogue.cleaned",
    "catalogue.recipe",
    "donning.screening",
    "donning.update",
    "adapters",
)
"""Where the public names are, the quickest to import first. From `base` on, they need Numba."""

__all__ = [
    "NAMES",
    "Calibrated",
    "Decoder",
    "Fit",
    "Needs",
    "Recipe",
    "calibrate",
    "check_emg",
    "clean",
    "from_function",
    "from_policy",
    "from_sklearn",
    "load",
    "loads",
    "resolve",
    "save",
    "training_windows",
    "update",
]


def __getattr__(name: str) -> Any:
    for module in _MODULES if name in __all__ else ():
        if found := getattr(import_module(f"decoders.{module}"), name, None):
            return globals().setdefault(name, found)
    raise AttributeError(f"module 'decoders' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
