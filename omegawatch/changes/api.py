"""The function that finds shifts and changes from Python."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import pandas as pd

from omegawatch.changes.known_breaks import KnownBreak, months_of
from omegawatch.changes.monitor import Changes, Monitor
from omegawatch.changes.tuning import TUNING
from omegawatch.climate.anomaly_options import SHORTEST_WINDOW, AnomalyOptions
from omegawatch.climate.months import format_month, parse_month
from omegawatch.climate.record import monthly_index
from omegawatch.climate.steps import Step
from omegawatch.climate.transforms import check_transformable
from omegawatch.discovery.inputs.observations import as_observations
from omegawatch.discovery.inputs.settings import DISCRETE_TESTS, DiscoverySettings
from omegawatch.errors import InputError
from omegawatch.options import Options
from omegawatch.progress import Progress, or_display

# Twenty years show most cycles, and so make a good reference to start from.
_MONTHS_BEFORE_FIRST = 240


class _Breaks(Options):
    breaks: tuple[KnownBreak, ...]


def find_changes(
    data: Any,
    first: str | None = None,
    window: int | None = None,
    *,
    breaks: Iterable[Sequence[str]] = (),
    progress: Progress | None = None,
    **options: Any,
) -> Changes:
    """The shifts and confirmed changes that monthly runs from `first` on would have raised.

    Each month is judged on the months up to it only, so later data never move what was raised.
    Where nothing changes, a series raises a shift less than once in 50 years.

    Args:
        data: Raw monthly series with dates, as a DataFrame or an xarray Dataset. The annual cycle
            and the trend are removed inside, from the past only.
        first: The first month to monitor, as YYYY-MM; by default the 241st. It needs 60 months
            before it.
        window: As a product's: months more than this long before an onset are not used.
        breaks: Changes of instrument or processing that you know of, each ``(series, "YYYY-MM")``.
            The monitor allows for them, and raises nothing for them.
        progress: As in `discover`.
        options: Those of `discover` for monthly data, and `detrend`, `standardize` and `transform`
            as in `anomalies`.

    Raises:
        InputError: The data or an option cannot be used. The message says why.
    """
    own: dict[str, Any] = {
        key: options.pop(key) for key in ("detrend", "standardize", "transform") if key in options
    }
    settings, anomalies = DiscoverySettings.of_call(options), AnomalyOptions.parse(own)
    if window is not None and not (isinstance(window, Integral) and window >= SHORTEST_WINDOW):
        raise InputError(f"window: give at least {SHORTEST_WINDOW} whole months, not {window!r}")
    with or_display(progress) as shown:
        return changes_in(
            data,
            first,
            window,
            settings,
            anomalies,
            _Breaks.parse({"breaks": breaks}).breaks,
            shown,
        )


def changes_in(
    data: Any,
    first: str | None,
    window: int | None,
    settings: DiscoverySettings,
    anomalies: AnomalyOptions,
    breaks: Sequence[KnownBreak],
    progress: Progress,
) -> Changes:
    """`find_changes` with its options parsed."""
    if settings.step or settings.periods or settings.timezone:
        raise InputError("changes are found in monthly data; leave out step, periods and timezone")
    if settings.months:
        raise InputError("changes are found in every month of the year; leave out months")
    if settings.test_name in DISCRETE_TESTS:
        raise InputError(
            f"shifts are found in continuous series, and the test {settings.test_name} is for "
            "categories; use `omegawatch backfill`, which compares successive results"
        )
    observed = as_observations(data, settings)
    if observed.mask is not None:
        raise InputError("changes are found in every month; give the data without their mask")
    if len(observed.records) > 1 or observed.axis.step != Step.named("month"):
        raise InputError("changes are found in one monthly record; give the data a month as index")
    start, length = int(observed.axis.time[0]), len(observed.values)
    frame = pd.DataFrame(observed.values, monthly_index(start, length), list(observed.names))
    check_transformable(frame, anomalies.transform)
    month = parse_month(str(first)[:7]) if first is not None else start + _MONTHS_BEFORE_FIRST
    earliest, last = start + TUNING.first_reference, start + length - 1
    if earliest > last:
        raise InputError(
            f"{length} months are too few: monitoring starts after {TUNING.first_reference}"
        )
    if not earliest <= month <= last:
        which = "the 241st month" if first is None else format_month(month)
        raise InputError(
            f"monitoring cannot start in {which}; give a first month (--from) between "
            f"{format_month(earliest)} and {format_month(last)}"
        )
    known = months_of(breaks, observed.names)
    return Monitor(settings, anomalies, window, known).run(frame, month, progress)
