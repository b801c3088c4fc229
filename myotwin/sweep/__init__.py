"""Sweeps: scenarios by decoders by subjects by conditions by seeds, on local processes or a Dask cluster.

The package can also be called, as `myotwin.sweep(...)`: see `myotwin.sweep.running.sweep`.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from myotwin.sweep.design import design
from myotwin.sweep.driver import carry_out
from myotwin.sweep.statistics import Population

__all__ = ["Population", "carry_out", "design"]


class _CallablePackage(ModuleType):
    """`myotwin.sweep` was released as a package, and is a function in the Python API."""

    @property
    def __wrapped__(self) -> Any:
        return import_module("myotwin.sweep.running").sweep

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*arguments, **keywords)


sys.modules[__name__].__class__ = _CallablePackage
