"""The outlooks that were issued, scored as their months arrive."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from omegawatch.arrays import Floats
from omegawatch.climate.months import parse_month
from omegawatch.outlook.issued import Claim

# A skill from fewer outlooks says nothing.
_FEWEST = 6
_SAID = ("value", "low", "high", "normal", "persistence")


class Score(NamedTuple):
    """Of one lead, over all months up to one."""

    scored: int
    # The outlook less what came, in that month alone.
    error: float | None
    rmse: float
    # The shares of climatology's squared error that the outlook and persistence saved.
    skill: float | None
    persistence_skill: float | None
    coverage: float


@dataclass(frozen=True, eq=False)
class Verification:
    """One series. Arrays are (month, lead), by the month that arrived, with NaN where unscored."""

    rows: dict[str, int]
    # What each of `_SAID` said, less what came.
    errors: Floats

    @classmethod
    def of(cls, claims: Mapping[str, Claim]) -> Self:
        """`claims` are by the month in which each was made."""
        months = np.array([parse_month(month) for month in claims])
        months -= months.min()
        leads = max(len(one.value) for one in claims.values())
        said = np.full((len(_SAID), months.max() + 1 + leads, leads), np.nan)
        came = np.full(said.shape[1], np.nan)
        for month, claim in zip(months.tolist(), claims.values(), strict=True):
            own = np.arange(len(claim.value))
            said[:, month + 1 + own, own] = np.array([getattr(claim, key) for key in _SAID], float)
            came[month] = np.nan if claim.observed is None else claim.observed
        return cls(dict(zip(claims, months.tolist(), strict=True)), said - came[:, None])

    def scores(self, month: str) -> dict[int, Score]:
        """By lead, for those that have had an outlook scored."""
        if (row := self.rows.get(month)) is None:
            return {}
        found = {}
        for lead, (count, own, normal, persistence, inside) in enumerate(self._sums[row].tolist()):
            if count:
                error, is_told = float(self.errors[0, row, lead]), count >= _FEWEST and normal
                skills = (1 - one / normal if is_told else None for one in (own, persistence))
                now = None if np.isnan(error) else error
                found[lead + 1] = Score(
                    int(count),
                    now,
                    (own / count) ** 0.5,
                    next(skills),
                    next(skills),
                    inside / count,
                )
        return found

    @cached_property
    def _sums(self) -> Floats:
        value, low, high, normal, persistence = self.errors
        is_scored = ~np.isnan(self.errors.sum(0))
        parts = [is_scored, value**2, normal**2, persistence**2, (low <= 0) & (high >= 0)]
        return np.where(is_scored[..., None], np.stack(parts, axis=2), 0).cumsum(0)
