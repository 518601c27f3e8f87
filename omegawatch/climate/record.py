"""Several series over one span of months."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from omegawatch.climate.months import format_month, month_number
from omegawatch.climate.series import Series
from omegawatch.errors import InputError


@dataclass(frozen=True, eq=False)
class Record:
    series: tuple[Series, ...]
    first: int
    last: int

    @classmethod
    def spanning(cls, series: Sequence[Series]) -> Self:
        """From the first month that any series has to the last."""
        firsts, lasts = zip(*_spans(series).values(), strict=True)
        return cls(tuple(series), min(firsts), max(lasts))

    @classmethod
    def shared(cls, series: Sequence[Series]) -> Self:
        """From the month when all series have begun to the month when the first one ends."""
        spans = _spans(series)
        latest_start = max(spans, key=lambda name: spans[name][0])
        earliest_end = min(spans, key=lambda name: spans[name][1])
        first, last = spans[latest_start][0], spans[earliest_end][1]
        if first > last:
            raise InputError(
                f"the series share no month: {earliest_end} ends in {format_month(last)} "
                f"and {latest_start} starts in {format_month(first)}"
            )
        return cls(tuple(series), first, last).between(first, last)

    @property
    def names(self) -> list[str]:
        return [series.name for series in self.series]

    def __len__(self) -> int:
        return self.last - self.first + 1

    def between(self, first: int, last: int) -> Self:
        first, last = max(first, self.first), min(last, self.last)
        return type(self)(tuple(_cut(series, first, last) for series in self.series), first, last)

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of everything that can change a result or a check. Order of series cannot."""
        digest = hashlib.sha256(self._values_checksum(sorted(self.names)).encode())
        for series in sorted(self.series, key=lambda one: one.name):
            digest.update(repr(series.quantity).encode())
            if series.coverage is not None:
                # Rounded, since summing a box in another order moves the last digits.
                coverage = series.coverage[~np.isnan(series.values)]
                digest.update(coverage.round(6).astype("<f8").tobytes())
        return digest.hexdigest()

    def has_checksum(self, checksum: str, order: Sequence[str]) -> bool:
        """Also true of release 0.1.0's checksum, which took the values alone, in `order`."""
        return checksum == self.checksum or checksum == self._values_checksum(order)

    def _values_checksum(self, order: Sequence[str]) -> str:
        places = {name: place for place, name in enumerate(order)}
        digest = hashlib.sha256(f"{self.first} {self.last}".encode())
        for series in sorted(self.series, key=lambda one: places.get(one.name, len(places))):
            present = ~np.isnan(series.values)
            digest.update(repr((series.name, series.units, int(present.sum()))).encode())
            digest.update(series.months[present].astype("<i8").tobytes())
            digest.update(series.values[present].astype("<f8").tobytes())
        return digest.hexdigest()

    def aligned(self) -> NDArray[np.float64]:
        """A (month, series) array with NaN for gaps. Of a doubled month, the last value stands."""
        values = np.full((len(self), len(self.series)), np.nan)
        for column, series in enumerate(self.series):
            inside = (series.months >= self.first) & (series.months <= self.last)
            values[series.months[inside] - self.first, column] = series.values[inside]
        return values

    def to_frame(self, *, strict: bool = True) -> pd.DataFrame:
        """One row for every month of the span, so that no lag can shift across a gap.

        `strict` refuses a doubled month.
        """
        for series in self.series if strict else ():
            doubled = np.unique(series.months[1:][np.diff(series.months) == 0])
            if doubled.size:
                months = ", ".join(map(format_month, doubled[:5]))
                raise InputError(
                    f"{series.name} has more than one row for {months}; keep one row a month"
                )
        return pd.DataFrame(self.aligned(), monthly_index(self.first, len(self)), self.names)


def monthly_index(first: int, length: int) -> pd.PeriodIndex:
    ordinals = np.arange(length) + first - month_number(1970, 1)
    return pd.PeriodIndex.from_ordinals(ordinals, freq="M", name="month")


def month_numbers(frame: pd.DataFrame) -> NDArray[np.int64]:
    index = pd.PeriodIndex(frame.index, freq="M")
    return np.asarray(12 * index.year + index.month - 1, dtype=np.int64)


def _spans(series: Sequence[Series]) -> dict[str, tuple[int, int]]:
    with_values = {one.name: one.months[~np.isnan(one.values)] for one in series}
    spans = {name: (int(m[0]), int(m[-1])) for name, m in with_values.items() if m.size}
    if not spans:
        raise InputError("the input holds no values")
    return spans


def _cut(series: Series, first: int, last: int) -> Series:
    return series.rows(slice(*np.searchsorted(series.months, [first, last + 1])))
