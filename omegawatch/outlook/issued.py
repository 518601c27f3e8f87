"""An outlook as it is issued: from a record's end, as anomalies and in the series' own units."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import xarray as xr

from omegawatch.arrays import Floats
from omegawatch.climate.anomalies import Anomalies
from omegawatch.climate.anomaly_options import Transform
from omegawatch.climate.frames import Member
from omegawatch.climate.transforms import restored
from omegawatch.frozen import Frozen
from omegawatch.outlook.fitted import FittedVAR
from omegawatch.outlook.horizon import Horizon
from omegawatch.state.files import require_format

OUTLOOK_FORMAT = 1
_BOUNDS = ("mean", "low", "high")
# A value for each lead. None where the record has never had that season.
ByLead = tuple[float | None, ...]


class Claim(Frozen):
    """What a later month can verify, in the series' own units."""

    # Under a transform it is the median.
    value: ByLead
    low: ByLead
    high: ByLead
    # What climatology and persistence say.
    normal: ByLead
    persistence: ByLead
    # At the start, which verifies earlier outlooks.
    observed: float | None


class SeriesOutlook(Claim):
    anomaly: ByLead
    anomaly_low: ByLead
    anomaly_high: ByLead


class Outlook(Frozen):
    start: str
    step: str
    times: tuple[str, ...]
    level: float
    # Says that the model is not stable.
    warning: str | None
    variables: dict[str, SeriesOutlook]

    @classmethod
    def of(
        cls,
        model: FittedVAR,
        anomalies: Anomalies,
        transform: Mapping[str, Transform],
        horizon: Horizon,
    ) -> Self:
        """The anomalies' normals run on for the leads."""
        frame, names = anomalies.frame, model.series
        found = model.forecast_member(Member(None, frame), horizon)
        mean, spread = (one[len(frame) - 1 :] for one in anomalies.normals)

        def in_units(departures: Floats, rows: slice = slice(1, None)) -> Floats:
            return restored(mean[rows] + spread[rows] * departures, names, transform)

        ahead = [found[key].to_numpy().T for key in _BOUNDS]
        latest = frame.ffill().fillna(0).to_numpy()[-1]
        columns = {
            **dict(zip(("anomaly", "anomaly_low", "anomaly_high"), ahead, strict=True)),
            **dict(zip(("value", "low", "high"), map(in_units, ahead), strict=True)),
            "normal": in_units(0 * latest),
            "persistence": in_units(latest),
        }
        observed = _rounded(in_units(frame.to_numpy()[-1], slice(1))[0])
        variables = {
            name: SeriesOutlook(
                observed=observed[at], **{key: _rounded(one[:, at]) for key, one in columns.items()}
            )
            for at, name in enumerate(names)
        }
        return cls(
            start=found["start"].item(),
            step=model.origin.step or "",
            times=found["time"].to_numpy().tolist(),
            level=horizon.level,
            warning=model.warning,
            variables=variables,
        )

    @property
    def claims(self) -> dict[str, Claim]:
        return {name: Claim(**dict(one)) for name, one in self.variables.items()}

    @property
    def forecast(self) -> xr.Dataset:
        """The anomalies, as `FittedVAR.forecast` gives them."""
        own = [(one.anomaly, one.anomaly_low, one.anomaly_high) for one in self.variables.values()]
        bounds = np.array(own, dtype=float).swapaxes(0, 1)
        return xr.Dataset(
            {key: (("series", "lead"), one) for key, one in zip(_BOUNDS, bounds, strict=True)},
            {
                "series": list(self.variables),
                "lead": np.arange(len(self.times)) + 1,
                "start": self.start,
                "time": ("lead", list(self.times)),
            },
            {"step": self.step, "level": self.level, "warning": self.warning or ""},
        )

    def to_dict(self) -> dict[str, Any]:
        stable = {"format": OUTLOOK_FORMAT, "stable": self.warning is None}
        return stable | self.model_dump(mode="json")

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        require_format(stored.get("format"), OUTLOOK_FORMAT, "this outlook")
        return cls.model_validate(stored)


def _rounded(values: Floats) -> ByLead:
    return tuple(float(f"{one:.8g}") if np.isfinite(one) else None for one in values.tolist())
