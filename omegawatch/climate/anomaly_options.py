"""How anomalies are made. Apart from the computation, so that reading options needs no xarray."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, StrictBool, StrictInt, model_validator

from omegawatch.options import Options

Transform = Literal["log", "log1p", "sqrt"]
# The units of each series; None where they are not known.
Units = Mapping[str, str | None]
SHORTEST_WINDOW = 24  # an annual cycle cannot be removed from less than two years


class AnomalyOptions(Options):
    enabled: StrictBool = True
    # First and last year, both included. None: the analysed record.
    base_period: tuple[StrictInt, StrictInt] | None = None
    detrend: StrictBool = True
    standardize: StrictBool = False
    # By the name of a series. It comes first, and also applies where `enabled` is false.
    transform: dict[str, Transform] = Field(default={})

    @model_validator(mode="after")
    def _base_period_runs_forward(self) -> Self:
        if self.base_period and self.base_period[0] > self.base_period[1]:
            raise ValueError(f"base_period must be [first year, last year], not {self.base_period}")
        return self


def analysed_units(units: Units, anomalies: Mapping[str, Any]) -> Units:
    """What became of the input's `units` under these anomaly options."""
    if anomalies.get("standardize") and anomalies.get("enabled", True):
        return dict.fromkeys(units, "s.d.")
    transforms = anomalies.get("transform") or {}
    return {
        name: f"{transforms[name]}({unit or name})" if name in transforms else unit
        for name, unit in units.items()
    }
