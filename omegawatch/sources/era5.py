"""ERA5 monthly means: only the areas and months needed, and preliminary months until final."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from omegawatch.climate.months import month_number, parse_month
from omegawatch.climate.series import Series
from omegawatch.errors import FeedError
from omegawatch.readers.selection import Box, Selection
from omegawatch.sources.addresses import Address
from omegawatch.sources.archive import Archive
from omegawatch.sources.cds import Cds, JobLost, NotYetAvailable, TooCostly
from omegawatch.sources.config import Era5Source
from omegawatch.sources.encoding import short_digest
from omegawatch.sources.intake import Delivery, Intake
from omegawatch.sources.status import last_whole_month
from omegawatch.sources.store import values_by_month
from omegawatch.sources.web import Web

CREDIT = (
    "Contains modified Copernicus Climate Change Service information: ERA5 monthly averaged data "
    "on single levels. Neither the European Commission nor ECMWF is responsible for any use of it."
)
DATASET = "reanalysis-era5-single-levels-monthly-means"
_GRID_STEP = 0.25
# A month becomes final two to three months after it ends.
_MONTHS_UNTIL_FINAL = 3
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.01, 60
_WAITING = "Waiting for the CDS"


@dataclass(frozen=True)
class _Order:
    """One request. The CDS crosses its years with its calendar months."""

    archive: Archive
    selection: Selection
    years: tuple[int, ...]
    calendar_months: tuple[int, ...]

    @property
    def months(self) -> set[int]:
        return {month_number(year, month) for year in self.years for month in self.calendar_months}

    @property
    def request(self) -> dict[str, Any]:
        return {
            "product_type": ["monthly_averaged_reanalysis"],
            "variable": [self.selection.variable],
            "year": [str(year) for year in self.years],
            "month": [f"{month:02d}" for month in self.calendar_months],
            "time": ["00:00"],
            "area": _area(self.selection.box),
            "data_format": "netcdf",
            "download_format": "unarchived",
        }

    @property
    def job(self) -> str | None:
        """Kept on disk, so that a run that was stopped does not lose its place in the queue."""
        return self.archive.memory.get(short_digest(self.request))

    def note_job(self, job: str | None) -> None:
        jobs = self.archive.memory | {short_digest(self.request): job}
        self.archive.remember({request: known for request, known in jobs.items() if known})

    def halves(self) -> list["_Order"]:
        if middle := len(self.years) // 2:
            parts = self.years[:middle], self.years[middle:]
            return [replace(self, years=part) for part in parts]
        if middle := len(self.calendar_months) // 2:
            parts = self.calendar_months[:middle], self.calendar_months[middle:]
            return [replace(self, calendar_months=part) for part in parts]
        raise FeedError(
            f"the CDS finds even one month of {self.selection.name!r} too large; use a smaller box"
        )


def fetch(source: Era5Source, intake: Intake) -> Delivery:
    start = parse_month(source.start)
    with intake.web(source) as web, closing(Cds(DATASET, source.url, web.retry_policy)) as cds:
        # Series with one variable and area share their files.
        fields = {_field(one): one for one in source.series}
        archives = {key: Archive(intake, "era5", cds.address.identity, key) for key in fields}
        orders = [
            order
            for key, selection in fields.items()
            for order in _orders(archives[key], selection, start, last_whole_month(intake.today))
        ]
        _Queue(cds, web, intake).work_off(orders)
    files = []
    for (variable, area), archive in archives.items():
        archive.remember({})
        archive.remove_unfinished()
        if not any(month >= start for month in archive.held()):
            raise FeedError(f"the CDS has no month of {variable} from {source.start} on")
        about = {"address": cds.address.shown, "variable": variable, "area": list(area)}
        files += archive.provenance(start, **about)
    series = [archives[_field(one)].series(one, start, "ERA5") for one in source.series]
    intake.require_record_kept(source, series)
    return Delivery(series, files, "era5", CREDIT, source.stale_after_days)


def _field(selection: Selection) -> tuple[str | None, tuple[float, ...]]:
    return selection.variable, tuple(_area(selection.box))


def _area(box: Box | None) -> list[float]:
    """North, west, south, east, widened to grid points: the CDS interpolates to any other edge."""
    south, north, west, east = box or (-90, 90, -180, 180)

    def down(edge: float) -> float:
        return math.floor(edge / _GRID_STEP) * _GRID_STEP

    def up(edge: float) -> float:
        return math.ceil(edge / _GRID_STEP) * _GRID_STEP

    width = 360 if abs(east - west) == 360 else (east - west) % 360
    west = (west + 180) % 360 - 180
    west, east = down(west), up(west + width)
    if east - west >= 360:
        west, east = -180.0, 180.0
    elif east > 360:
        west, east = west - 360, east - 360
    return [up(north), west, down(south), east]


def _orders(archive: Archive, selection: Selection, start: int, end: int) -> Iterable[_Order]:
    """The fewest requests that ask for every month that is not final, and for no other."""
    final = archive.held().keys() - archive.preliminary()
    by_year = defaultdict(list)
    for month in range(start, end + 1):
        if month not in final:
            by_year[month // 12].append(month % 12 + 1)
    by_months = defaultdict(list)
    for year, months in by_year.items():
        by_months[tuple(months)].append(year)
    return [_Order(archive, selection, tuple(years), months) for months, years in by_months.items()]


@dataclass(frozen=True)
class _Queue:
    cds: Cds
    web: Web
    intake: Intake

    def work_off(self, orders: Sequence[_Order]) -> None:
        """All orders wait in the server's queue at the same time."""
        retry_policy = self.web.retry_policy
        inherited = {order.job for order in orders}
        pause = max(retry_policy.limits.retry_seconds, _SHORTEST_PAUSE)
        finished, total = 0, len(orders)
        while orders:
            waiting: list[_Order] = []
            for order in orders:
                self.intake.progress(_WAITING, finished, total)
                remaining = self._advance(order, inherited)
                finished += not remaining
                total += max(len(remaining) - 1, 0)
                waiting += remaining
            orders = waiting
            self.intake.progress(_WAITING, finished, total)
            if orders and all(order.job for order in orders):
                if pause >= retry_policy.seconds_left:
                    raise FeedError(
                        f"{len(orders)} requests still wait at the CDS after deadline_seconds = "
                        f"{retry_policy.limits.deadline_seconds:g}; the next run collects them"
                    )
                time.sleep(pause)
                pause = min(pause * 1.5, _LONGEST_PAUSE)

    def _advance(self, order: _Order, inherited: set[str | None]) -> list[_Order]:
        """Take `order` as far as it goes now, and return what is left to do of it."""
        job = order.job
        try:
            if job is None:
                job = self.cds.submit(order.request)
                order.note_job(job)
            result = self.cds.result(job)
            if result is None:
                return [order]
            path = self._download(order, job, *result, is_inherited=job in inherited)
            # If the file turns out to be bad, the next run asks for a fresh one.
            order.note_job(None)
            self._keep(order, path)
            return []
        except NotYetAvailable:
            remaining = []
        except TooCostly:
            remaining = order.halves()
        except JobLost as error:
            if job is None or job not in inherited:
                order.note_job(None)
                raise FeedError(
                    f"the CDS could not prepare {order.selection.name!r}: {error}"
                ) from None
            remaining = [order]
        order.note_job(None)
        return remaining

    def _download(
        self, order: _Order, job: str, link: Address, size: int, *, is_inherited: bool
    ) -> Path:
        path = order.archive.folder / f"incoming-{short_digest(job)}.part"
        try:
            self.web.save(link, path, size=size)
        except FeedError as error:
            # The file of an earlier run's job may have expired.
            if is_inherited and self.web.retry_policy.seconds_left > 0:
                raise JobLost(str(error)) from None
            raise
        return path

    def _keep(self, order: _Order, path: Path) -> None:
        read = order.archive.examine(path, order.selection, self.cds.address.shown)
        months = read.months.tolist()
        if len(set(months)) < len(months) or not order.months.issuperset(months):
            path.unlink()
            raise FeedError(
                f"the CDS sent other months of {order.selection.name!r} than were asked for"
            )
        preliminary = self._preliminary(read)
        if _is_held(order, read, preliminary):
            path.unlink()
        else:
            order.archive.add(path, months, preliminary)

    def _preliminary(self, read: Series) -> list[int]:
        flagged = read.preliminary
        if flagged is None:
            # The file names no experiment version, so only its age can tell.
            flagged = read.months > last_whole_month(self.intake.today) - _MONTHS_UNTIL_FINAL - 1
        return [int(month) for month in read.months[flagged | np.isnan(read.values)]]


def _is_held(order: _Order, read: Series, preliminary: list[int]) -> bool:
    """The CDS stamps each file with its time of making, so equal data have unequal checksums."""
    months = read.months.tolist()
    if preliminary != months or not order.archive.preliminary().issuperset(months):
        return False
    held = values_by_month(order.archive.series(order.selection, months[0], "ERA5"))
    return {month: held[month] for month in months if month in held} == values_by_month(read)
