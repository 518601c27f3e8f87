"""Track the periodicity of causal mechanisms in monthly climate data."""

import importlib
from typing import TYPE_CHECKING, Any

from omegawatch.errors import InputError, OmegawatchError

if TYPE_CHECKING:
    from omegawatch.discovery import scoring, simulate
    from omegawatch.discovery.api import discover, pcmci
    from omegawatch.discovery.result import Result

__version__ = "0.1.0"
__all__ = ["InputError", "OmegawatchError", "Result", "discover", "pcmci", "scoring", "simulate"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts without NumPy and SciPy.
    if name in ("discover", "pcmci"):
        return getattr(importlib.import_module("omegawatch.discovery.api"), name)
    if name in ("scoring", "simulate"):
        return importlib.import_module(f"omegawatch.discovery.{name}")
    if name == "Result":
        return importlib.import_module("omegawatch.discovery.result").Result
    raise AttributeError(f"module 'omegawatch' has no attribute {name!r}")
