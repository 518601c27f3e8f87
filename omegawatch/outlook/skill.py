"""Past forecasts set against what came."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from omegawatch.forms import Figure, Shown

HINDCAST_FORMAT = 1
MODELS = ("periodic", "steady", "persistence", "climatology")
# Forecasts from neighbouring starts err together, so whole stretches are left out in turn. Each
# lasts at least twice the longest lead.
_MOST_BLOCKS, _FEWEST_BLOCKS = 12, 4


class Gain(NamedTuple):
    """The share of another method's squared error that the periodic model saves."""

    share: float
    # 90%, by the jackknife. None if there are too few starts.
    interval: tuple[float, float] | None


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast(Shown):
    # `mean` over (model, start, series, lead), and the periodic model's `low` and `high`, with
    # what was `observed`. All are anomalies against the normals known at the start.
    forecasts: xr.Dataset
    phase_names: tuple[str, ...]
    unstable_fits: int

    @cached_property
    def skill(self) -> xr.Dataset:
        """`skill`, `correlation` and `rmse` over (model, series, lead), `coverage` and `count`.

        The skill is the share of climatology's squared error that a method saves.
        """
        return _scores(self.forecasts)

    @cached_property
    def skill_by_start(self) -> xr.Dataset:
        """As `skill`, with the dimension `start`: its calendar month, January being 0."""
        phases = range(len(self.phase_names))
        each = [_scores(self.forecasts.where(self.forecasts["phase"] == at)) for at in phases]
        labels = {"start": list(phases), "start_name": ("start", list(self.phase_names))}
        return xr.concat(each, "start").assign_coords(labels).transpose(..., "start", "lead")

    def gain(self, over: str, series: str | None = None) -> Gain:
        """Over all leads, for one series or, each weighted by its own variance, for all."""
        found = self.forecasts if series is None else self.forecasts.sel(series=[series])
        squares = (found["mean"] - found["observed"]) ** 2
        squares = (squares / (found["observed"] ** 2).sum("start")).sum(["series", "lead"])
        both = squares.sel(model=["periodic", over]).to_numpy()
        count = min(both.shape[1] // (2 * found.sizes["lead"]), _MOST_BLOCKS)
        own, other = both.sum(1)
        share = float(1 - own / other) if other else 0.0
        if count < _FEWEST_BLOCKS or not other:
            return Gain(share, None)
        blocks = np.array([one.sum(1) for one in np.array_split(both, count, axis=1)])
        without = (own - blocks[:, 0]) / (other - blocks[:, 1])
        reach = float(stdtrit(count - 1, 0.95) * without.std() * np.sqrt(count - 1))
        return Gain(share, (share - reach, share + reach))

    def plot(self) -> Figure:
        """Each series' correlation by lead beside the others', and by start month."""
        return cast(Figure, self._form("plot"))

    def to_dict(self) -> dict[str, Any]:
        starts, variables = self.forecasts["start"].to_numpy().tolist(), {}
        for name in self.forecasts["series"].to_numpy().tolist():
            whole, by_start = (one.sel(series=name) for one in (self.skill, self.skill_by_start))
            variables[name] = {
                **_plain(whole),
                "by_start": _plain(by_start),
                "gain": {over: self.gain(over, name)._asdict() for over in MODELS[1:]},
            }
        content = {
            "format": HINDCAST_FORMAT,
            "first": starts[0],
            "last": starts[-1],
            **self.forecasts.attrs,
            "leads": self.forecasts["lead"].to_numpy().tolist(),
            "starts": self.phase_names,
            "unstable_fits": self.unstable_fits,
            "variables": variables,
        }
        return dict(json.loads(json.dumps(content), parse_constant=lambda _: None))


def _scores(found: xr.Dataset) -> xr.Dataset:
    observed = found["observed"]
    count = observed.count("start")

    def mean(values: xr.DataArray) -> xr.DataArray:
        return values.where(observed.notnull()).sum("start") / count.where(count > 0)

    def ratio(above: xr.DataArray, below: xr.DataArray) -> xr.DataArray:
        return above / below.where(below > 0)

    squared_error = mean((found["mean"] - observed) ** 2)
    said, came = (one - mean(one) for one in (found["mean"], observed))
    return xr.Dataset(
        {
            "skill": 1 - ratio(squared_error, mean(observed**2)),
            "correlation": ratio(mean(said * came), (mean(said**2) * mean(came**2)) ** 0.5),
            "rmse": squared_error**0.5,
            "coverage": mean((found["low"] <= observed) & (observed <= found["high"])),
            "count": count,
        },
        attrs=found.attrs,
    )


def _plain(scores: xr.Dataset) -> dict[str, Any]:
    return {
        str(key): dict(zip(MODELS, one.values.tolist(), strict=True))
        if "model" in one.dims
        else one.values.tolist()
        for key, one in scores.items()
    }
