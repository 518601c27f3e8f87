"""Track the periodicity of causal mechanisms in monthly climate data."""

import gc
import importlib
from types import ModuleType
from typing import TYPE_CHECKING, Any

from omegawatch.errors import InputError, OmegawatchError

if TYPE_CHECKING:
    from omegawatch.changes.api import find_changes
    from omegawatch.discovery import scoring, simulate
    from omegawatch.discovery.api import anomalies, discover, pcmci
    from omegawatch.discovery.maps.api import discover_map
    from omegawatch.discovery.result import Result
    from omegawatch.readers.api import read
    from omegawatch.report.map_figure import map_figure

__version__ = "0.2.0"
__all__ = [
    "InputError",
    "OmegawatchError",
    "Result",
    "anomalies",
    "discover",
    "discover_map",
    "find_changes",
    "map_figure",
    "pcmci",
    "read",
    "scoring",
    "simulate",
]

_MODULES = {
    "Result": "discovery.result",
    "anomalies": "discovery.api",
    "discover": "discovery.api",
    "discover_map": "discovery.maps.api",
    "find_changes": "changes.api",
    "map_figure": "report.map_figure",
    "pcmci": "discovery.api",
    "read": "readers.api",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts without NumPy and SciPy.
    if name in _MODULES:
        return globals().setdefault(name, getattr(_imported(_MODULES[name]), name))
    if name in ("scoring", "simulate"):
        return _imported(f"discovery.{name}")
    raise AttributeError(f"module 'omegawatch' has no attribute {name!r}")


def _imported(module: str) -> ModuleType:
    # Importing makes many objects and little garbage, so collecting meanwhile only costs time.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return importlib.import_module(f"omegawatch.{module}")
    finally:
        if was_collecting:
            gc.enable()
