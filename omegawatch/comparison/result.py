"""What a comparison returns, and its JSON form."""

from collections.abc import Mapping
from typing import Any, Literal, Self, cast

from omegawatch.forms import Figure, Shown
from omegawatch.frozen import Frozen
from omegawatch.state.files import require_format

COMPARISON_FORMAT = 1
Kind = Literal["period", "timing", "amplitude", "effect", "noise"]


class Contrast(Frozen):
    """One quantity in both records: a period, a peak, an amplitude, a mean effect or the noise."""

    kind: Kind
    # The cause. None for the noise.
    variable: str | None
    a: float
    b: float
    # 95%, of b − a. Between peaks it takes the shorter way round. None for a period.
    interval: tuple[float, float] | None
    # Allowing for the number of tests in this series.
    p_value: float
    # Effects are summed over their lags, unless one lag or phase differs more clearly.
    lag: int | None = None
    phase: int | None = None
    # Of the cycle that it concerns. For the noise, the contrast is then that of one phase.
    period: int | None = None


class Band(Frozen):
    values: tuple[float, ...]
    errors: tuple[float, ...]


class Curves(Frozen):
    """A cause's effect through the cycle, summed over its lags."""

    variable: str
    period: int
    phases: tuple[int, ...]
    a: Band
    b: Band


class SeriesComparison(Frozen):
    p_value: float
    # Those that are shown, allowing for the tests of all series.
    differences: tuple[Contrast, ...]
    # The others. Their intervals say how large a difference could have been missed.
    not_shown: tuple[Contrast, ...]
    # How far apart the two mechanisms' forecasts of one step lie, in standard deviations of the
    # noise, free of overfit; and its 95% interval.
    distance: float
    distance_interval: tuple[float, float]
    curves: tuple[Curves, ...]
    units: str | None = None


class Side(Frozen):
    name: str
    first_time: str | None
    last_time: str | None
    length: int
    members: int
    omega: dict[str, int]


class Comparison(Shown, Frozen):
    # Against the same mechanisms in all series.
    p_value: float
    alpha: float
    variables: dict[str, SeriesComparison]
    # The root mean square over the series.
    distance: float
    distance_interval: tuple[float, float]
    a: Side
    b: Side
    step: str | None
    calendar: str
    standardized: bool
    # The series whose differences may only be those of their units.
    doubtful_units: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def differs(self) -> bool:
        return self.p_value <= self.alpha

    def plot(self) -> Figure:
        """Each effect through the cycle in both records."""
        return cast(Figure, self._form("plot"))

    def to_dict(self) -> dict[str, Any]:
        return {"format": COMPARISON_FORMAT, **self.model_dump(mode="json")}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        require_format(stored["format"], COMPARISON_FORMAT, "this comparison")
        return cls.model_validate(stored)
