"""Track the periodicity of causal mechanisms in monthly climate data."""

import gc
import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from omegawatch import forms
from omegawatch.errors import InputError, OmegawatchError
from omegawatch.moved import MovedModules

if TYPE_CHECKING:
    from omegawatch.changes.api import find_changes
    from omegawatch.comparison.api import compare
    from omegawatch.discovery.api import anomalies, discover, pcmci
    from omegawatch.discovery.result import Result
    from omegawatch.maps.api import discover_map
    from omegawatch.outlook.api import fit, hindcast
    from omegawatch.outlook.fitted import FittedVAR
    from omegawatch.pipeline.export import export
    from omegawatch.readers.api import read
    from omegawatch.report.map_figure import map_figure
    from omegawatch.report.outlook_figures import effects_figure, forecast_figure
    from omegawatch.simulation import generators as simulate
    from omegawatch.simulation import scoring

__version__ = "0.3.0"
__all__ = [
    "FittedVAR",
    "InputError",
    "OmegawatchError",
    "Result",
    "anomalies",
    "compare",
    "discover",
    "discover_map",
    "effects_figure",
    "export",
    "find_changes",
    "fit",
    "forecast_figure",
    "hindcast",
    "map_figure",
    "pcmci",
    "read",
    "scoring",
    "simulate",
]

_MODULES = {
    "FittedVAR": "outlook.fitted",
    "Result": "discovery.result",
    "anomalies": "discovery.api",
    "compare": "comparison.api",
    "discover": "discovery.api",
    "discover_map": "maps.api",
    "effects_figure": "report.outlook_figures",
    "export": "pipeline.export",
    "find_changes": "changes.api",
    "fit": "outlook.api",
    "forecast_figure": "report.outlook_figures",
    "hindcast": "outlook.api",
    "map_figure": "report.map_figure",
    "pcmci": "discovery.api",
    "read": "readers.api",
}
_SUBMODULES = {"scoring": "simulation.scoring", "simulate": "simulation.generators"}
_VIEWS = {"discovery": "views", "outlook": "outlook_views", "comparison": "comparison_views"}

sys.meta_path.insert(0, MovedModules())
for _package, _views in _VIEWS.items():
    forms.register_on_demand(f"omegawatch.{_package}", f"omegawatch.report.{_views}")


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts without NumPy and SciPy.
    if name in _MODULES:
        return globals().setdefault(name, getattr(_imported(_MODULES[name]), name))
    if name in _SUBMODULES:
        return _imported(_SUBMODULES[name])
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
