"""What the smallest requests can tell of a source, without fetching its record."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

from omegawatch.climate.series import Series
from omegawatch.progress import Progress
from omegawatch.sources.addresses import Address
from omegawatch.sources.store import values_by_month
from omegawatch.sources.web import Web

# Up to this many bytes, a source's files are fetched and read; beyond, only their first bytes.
MOST_BYTES = 5_000_000
READING_SECONDS = 10.0


@dataclass(frozen=True)
class Probe:
    # What was verified, for people.
    detail: str
    # The newest month that all series have reached, where it could be seen.
    last_month: int | None = None
    series_names: Sequence[str] = ()
    warnings: Sequence[str] = ()
    stale_after_days: int | None = None

    @classmethod
    def of_series(cls, series: Sequence[Series], stale_after_days: int | None = None) -> Self:
        notes = dict.fromkeys(note for one in series for note in one.notes)
        last = min(map(last_month_of, series))
        names = [one.name for one in series]
        return cls(f"{len(series)} series read", last, names, list(notes), stale_after_days)


class _OutOfTime(BaseException):
    """No `Exception`, which a reader would take for a fault of its file."""


def last_month_of(series: Series) -> int:
    # Tables pad the current year with missing values.
    return max(values_by_month(series) or series.months.tolist())


def read_briefly(read: Callable[[Progress], Sequence[Series]]) -> Sequence[Series] | None:
    """None if reading takes too long. Variables and boxes are looked up before values are read."""
    deadline = time.monotonic() + READING_SECONDS

    def stop_in_time(label: str, done: float, total: float | None) -> None:
        if done != total and time.monotonic() > deadline:
            raise _OutOfTime

    try:
        return read(stop_in_time)
    except _OutOfTime:
        return None


def are_small(addresses: Sequence[Address], web: Web) -> bool:
    """Asks for the first bytes of each file, and so fails for one that cannot be had."""
    return sum(web.size(address, MOST_BYTES) for address in addresses) <= MOST_BYTES
