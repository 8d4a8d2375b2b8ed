"""FFTW's transforms, for a grid that is spread over ranks in pencils."""

import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any

from numpy.typing import NDArray

_CORE = "pyfftw.pyfftw"


def plan_transform(source: NDArray[Any], target: NDArray[Any], axis: int, forward: bool) -> Callable[[], None] | None:
    """An FFT, or None for an empty array. Its plan is estimated, which is quick and the same in every run."""
    if source.size == 0:
        return None
    direction, flags = "FFTW_FORWARD" if forward else "FFTW_BACKWARD", ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
    execute: Callable[[], None] = (
        _core().FFTW(source, target, axes=(axis,), direction=direction, flags=flags, threads=1).execute
    )
    return execute


@cache
def _core() -> ModuleType:
    """pyFFTW without the package around it, whose import of SciPy takes longer than a small system's set-up."""
    package = None if "pyfftw" in sys.modules else find_spec("pyfftw")
    core = PathFinder.find_spec(_CORE, package.submodule_search_locations) if package else None
    if core is None or core.loader is None:
        return import_module("pyfftw")
    module = module_from_spec(core)
    core.loader.exec_module(module)
    return module
