"""The model that `fit` gives: a PeriodicVAR with its series' names and its calendar."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import lcm
from typing import Any, Self, cast

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError
from scipy.special import ndtri

from omegawatch.arrays import Floats
from omegawatch.climate.frames import Member, read_members
from omegawatch.climate.names import unknown_series
from omegawatch.climate.steps import phase_name
from omegawatch.discovery.threads import one_blas_thread
from omegawatch.errors import InputError
from omegawatch.forms import Figure, Shown
from omegawatch.frozen import Frozen
from omegawatch.model.clock import Steps
from omegawatch.model.dynamics import LONGEST_COMMON_PERIOD, growth_of
from omegawatch.model.forecasts import forecasts, responses, simulated
from omegawatch.model.process import BURN_IN, PeriodicVAR
from omegawatch.model.shrinkage import loosened
from omegawatch.outlook.horizon import Horizon, Length
from omegawatch.outlook.origin import Origin, row_of, times_of
from omegawatch.outlook.stored import StoredMechanism
from omegawatch.state.files import require_format

MODEL_FORMAT = 1
# The prior that forecasts best pulls a single effect too far towards 0 for its interval to hold.
_LOOSER = 16


class _Stored(Frozen):
    origin: Origin
    variables: dict[str, StoredMechanism]
    noise_correlation: tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedVAR(Shown, PeriodicVAR):
    series: tuple[str, ...]
    # The mechanisms describe departures from these.
    means: Floats
    # For each mechanism, the prior variance of each coefficient.
    priors: Sequence[Floats]
    origin: Origin

    @cached_property
    def growth(self) -> float:
        """The factor by which the most lasting disturbance changes in a step."""
        return growth_of(self)

    @property
    def is_stable(self) -> bool:
        return self.growth < 1

    @property
    def warning(self) -> str | None:
        if self.is_stable:
            return None
        return (
            f"The model is not stable: a disturbance grows by {100 * (self.growth - 1):.2g}% a "
            "step, so forecasts and effects grow without bound. Look for a trend or a step that "
            "the anomalies have kept."
        )

    def forecast(
        self, data: Any, leads: int = 12, level: float = 0.9, *, first: Any = None
    ) -> xr.Dataset:
        """`mean`, `low` and `high` over (`series`, `lead`), from the end of `data`.

        The intervals allow for the season's noise, for gaps at the end of the data and for the
        coefficients' uncertainty, and take the errors to be normal. An unstable model warns.

        Args:
            data: As the model was fitted to, or only its last few steps. An ensemble adds the
                dimension `member`.
            leads: How many steps ahead, counted from 1.
            level: The share of outcomes that the intervals are to hold.
            first: A time such as "2000-01", or a row. Every step from it on is then a `start`
                too, and each forecast uses the data up to its start.
        """
        horizon = Horizon.parse({"leads": leads, "level": level})
        members, found = read_members(data), []
        for member in members:
            with member.named_in_errors():
                found.append(self.forecast_member(member, horizon, first))
        if len(found) > 1:
            labels = pd.Index([one.label for one in members], name="member")
            found = [xr.concat(found, labels, join="outer", coords="different", compat="equals")]
        return self._described(found[0], horizon)

    def effects(
        self, cause: str, leads: int = 12, level: float = 0.9, through: str | None = None
    ) -> xr.Dataset:
        """The total `effect`, with `low` and `high`, over (`target`, `start`, `lead`).

        One unit is added to `cause` in the phase `start`, January being 0. The effects are causal
        if the series hold every common driver, act linearly, and act within a step only as the
        model's parents at lag 0 do. Only a model with such parents has a lead 0.

        `through` keeps the part that would be lost if that series were held fixed.
        """
        horizon = Horizon.parse({"leads": leads, "level": level})
        source = self._number("cause", cause)
        mediator = None if through is None else self._number("through", through)
        if mediator == source:
            raise InputError(f"through: every effect of {cause} starts there; name another series")
        whole = min(lcm(*self.periods), LONGEST_COMMON_PERIOD)
        # Starts are phases of the common period, unless that is too long to read.
        period = whole if whole <= max(5 * 12, *self.periods) else max(self.periods)
        whole -= whole % period
        clock, starts = Steps(np.arange(whole + horizon.leads)), np.arange(whole)
        with one_blas_thread:
            found = responses(
                self.for_effects, clock, starts, horizon.leads, source, mediator, period
            )
        effect, draws = found
        low, high = np.quantile(draws, [(1 - horizon.level) / 2, (1 + horizon.level) / 2], axis=0)
        names = [
            phase_name(at, period, self.origin.step, self.origin.calendar) for at in range(period)
        ]
        dataset = xr.Dataset(
            {
                key: (("target", "start", "lead"), one.transpose(2, 0, 1))
                for key, one in {"effect": effect, "low": low, "high": high}.items()
            },
            {
                "target": list(self.series),
                "start": np.arange(period),
                "start_name": ("start", names),
                "lead": np.arange(horizon.leads + 1),
            },
            {"cause": self.series[source]} | ({} if through is None else {"through": str(through)}),
        )
        links = (term.link for one in self.mechanisms for term in one.terms)
        acts_at_once = any(series >= 0 and not lag for series, lag in links)
        return self._described(dataset.sel(lead=slice(0 if acts_at_once else 1, None)), horizon)

    def simulate(self, length: int, seed: int = 0) -> pd.DataFrame:
        """A record with normal noise. Where the model has dates, it begins on 1 January 2001."""
        length = Length.parse({"length": length, "seed": seed}).length
        if self.warning:
            raise InputError(f"{self.warning} It cannot be simulated.")
        index, axis = self.origin.from_2001(BURN_IN, length)
        rows = simulated(self, axis, np.random.default_rng(seed))[BURN_IN:]
        return pd.DataFrame(rows + self.means, index, list(self.series))

    def plot(self) -> Figure:
        """How long each series remembers a push, by the phase in which it comes."""
        return cast(Figure, self._form("plot"))

    def to_dict(self) -> dict[str, Any]:
        parts = zip(self.series, self.mechanisms, self.priors, self.means.tolist(), strict=True)
        stored = _Stored(
            origin=self.origin,
            variables={
                name: StoredMechanism.of(one, prior, mean, self.series)
                for name, one, prior, mean in parts
            },
            noise_correlation=np.asarray(self.correlation).tolist(),
        )
        stability = {"stable": self.is_stable, "growth": self.growth}
        return {"format": MODEL_FORMAT, **stability, **stored.model_dump(mode="json")}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        require_format(stored.get("format"), MODEL_FORMAT, "this model")
        try:
            read = _Stored.model_validate(stored)
            names, own = tuple(read.variables), read.variables.values()
            mechanisms = [one.mechanism(names) for one in own]
        except ValueError as error:
            cause = error.errors()[0]["loc"] if isinstance(error, ValidationError) else error
            raise InputError(f"this is not a model as `to_dict` gives it: see {cause}") from None
        return cls(
            mechanisms=mechanisms,
            correlation=np.array(read.noise_correlation),
            series=names,
            means=np.array([one.mean for one in own]),
            priors=[one.prior for one in own],
            origin=read.origin,
        )

    @cached_property
    def for_effects(self) -> PeriodicVAR:
        pairs = zip(self.mechanisms, self.priors, strict=True)
        return PeriodicVAR([loosened(*pair, _LOOSER) for pair in pairs], self.correlation)

    def forecast_member(self, member: Member, horizon: Horizon, first: Any = None) -> xr.Dataset:
        """`forecast` for callers that report an unstable model themselves."""
        record = self.origin.read(member, self.series, horizon.leads)
        values, length = record.values - self.means, len(record.values)
        starts = np.arange(length - 1 if first is None else row_of(first, record), length)
        with one_blas_thread:
            means, variances = forecasts(self, values, record.axis, starts, horizon.leads)
        means += self.means
        reach = ndtri((1 + horizon.level) / 2) * np.sqrt(variances.clip(min=0))
        leads = np.arange(1, horizon.leads + 1)
        dataset = xr.Dataset(
            {
                key: (("start", "series", "lead"), one.mT)
                for key, one in {"mean": means, "low": means - reach, "high": means + reach}.items()
            },
            {
                "series": list(self.series),
                "lead": leads,
                "start": times_of(record, starts),
                "time": (("start", "lead"), times_of(record, starts[:, None] + leads)),
            },
        )
        return dataset.isel(start=0) if first is None else dataset

    def _number(self, key: str, name: object) -> int:
        if problems := list(unknown_series(key, [str(name)], self.series)):
            raise InputError(problems[0])
        return self.series.index(str(name))

    def _described(self, dataset: xr.Dataset, horizon: Horizon) -> xr.Dataset:
        clock = self.origin.model_dump(include={"step", "timezone"}, exclude_none=True)
        dataset.attrs.update(clock, level=horizon.level, stable=int(self.is_stable))
        if self.warning:
            dataset.attrs["warning"] = self.warning
            warnings.warn(self.warning, RuntimeWarning, stacklevel=3)
        return dataset
