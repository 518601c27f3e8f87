"""The tables that the suites check: one row a value, and one row a series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from omegawatch.changes.stuck import last_stuck_run
from omegawatch.climate.months import format_month
from omegawatch.climate.record import Record
from omegawatch.climate.series import Series
from omegawatch.climate.units import physical_range

# Fewer shared months than this can correlate perfectly by chance.
LEAST_MONTHS_TO_COMPARE = 12


def value_table(records: Sequence[Record]) -> pd.DataFrame:
    """Every value of every record, with a NaN row for each month that a series lacks."""
    blocks = [
        _value_columns(series, record, batch, number)
        for batch, record in enumerate(records)
        for number, series in enumerate(record.series)
    ]
    return pd.DataFrame(
        {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
    )


def series_table(records: Sequence[Record], window: int | None) -> pd.DataFrame:
    return pd.concat(
        [_series_rows(record, window).assign(batch=batch) for batch, record in enumerate(records)],
        ignore_index=True,
    )


def _value_columns(
    series: Series, record: Record, batch: int, number: int
) -> dict[str, NDArray[np.generic]]:
    absent = np.setdiff1d(np.arange(record.first, record.last + 1), series.months)
    blank = np.full(absent.size, np.nan)
    values = np.concatenate([series.values, blank])
    coverage = np.ones(series.values.size) if series.coverage is None else series.coverage
    lower, upper = physical_range(series) or (np.nan, np.nan)
    # A value that is physically impossible is reported as that, not also as an outlier.
    impossible = (values < lower) | (values > upper)
    return {
        "batch": np.full(values.size, batch),
        "series": np.full(values.size, number),
        "month": np.concatenate([series.months, absent]),
        "value": values,
        "lower": np.full(values.size, lower),
        "upper": np.full(values.size, upper),
        "coverage": np.where(np.isnan(values), np.nan, np.concatenate([coverage, blank])),
        "outlier": np.where(impossible, np.nan, _distance_from_bulk(values)),
    }


def _distance_from_bulk(values: NDArray[np.float64]) -> NDArray[np.float64]:
    # Distinct values, so that neither a repeated fill value nor many dry months set the scale.
    distinct = np.unique(values[np.isfinite(values)])
    if distinct.size < 3:
        return np.where(np.isinf(values), np.inf, 0.0)
    low, middle, high = np.quantile(distinct, [0.05, 0.5, 0.95], method="lower")
    return np.asarray(np.abs(values - middle) / ((high - low) or np.ptp(distinct)))


def _series_rows(record: Record, window: int | None) -> pd.DataFrame:
    values = record.aligned()[-(window or len(record)) :]
    values[np.isinf(values)] = np.nan
    distinct = [np.unique(column[~np.isnan(column)]) for column in values.T]
    # Each series is compared with those before it, so that a pair is reported once.
    correlation = pd.DataFrame(values).corr(min_periods=LEAST_MONTHS_TO_COMPARE).to_numpy()
    likeness = np.tril(np.nan_to_num(np.abs(correlation)), -1)
    months = np.arange(record.last + 1 - len(values), record.last + 1)
    runs = [last_stuck_run(column, months) for column in values.T]
    return pd.DataFrame(
        {
            "stuck": [run.end - run.onset + 1 if run else 0 for run in runs],
            "stuck_to": [format_month(months[run.end - 1]) if run else "" for run in runs],
            "series": np.arange(values.shape[1]),
            "months": len(values),
            "missing": np.isnan(values).mean(axis=0),
            "distinct": [column.size or np.nan for column in distinct],
            "value": [column[0] if column.size else np.nan for column in distinct],
            "twin": likeness.argmax(axis=1),
            "likeness": likeness.max(axis=1),
        }
    )
