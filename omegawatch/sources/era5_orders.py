"""Requests for ERA5, and how they are worked off within the limits of the CDS's queue."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from omegawatch.climate.months import format_month, month_number
from omegawatch.climate.series import Series
from omegawatch.errors import FeedError
from omegawatch.readers.selection import Box, Selection
from omegawatch.sources.addresses import Address
from omegawatch.sources.archive import Archive
from omegawatch.sources.cds import Cds, JobLost, NoData, NotYetAvailable, QueueFull, TooCostly
from omegawatch.sources.encoding import short_digest
from omegawatch.sources.intake import Intake
from omegawatch.sources.status import last_whole_month
from omegawatch.sources.store import values_by_month
from omegawatch.sources.web import Web

_GRID_STEP = 0.25
# A month becomes final two to three months after it ends.
_MONTHS_UNTIL_FINAL = 3
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.01, 60
_WAITING = "Waiting for the CDS"


@dataclass(frozen=True)
class Order:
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
        grid = self.selection.grid
        return {
            "product_type": ["monthly_averaged_reanalysis"],
            "variable": [self.selection.variable],
            "year": [str(year) for year in self.years],
            "month": [f"{month:02d}" for month in self.calendar_months],
            "time": ["00:00"],
            "area": area_of(self.selection.box, grid),
            "data_format": "netcdf",
            "download_format": "unarchived",
        } | ({"grid": [grid, grid]} if grid else {})

    @property
    def job(self) -> str | None:
        """Kept on disk, so that a run that was stopped does not lose its place in the queue."""
        return self.archive.memory.get(short_digest(self.request))

    def note_job(self, job: str | None) -> None:
        jobs = self.archive.memory | {short_digest(self.request): job}
        self.archive.remember({request: known for request, known in jobs.items() if known})

    def halves(self) -> list["Order"]:
        if middle := len(self.years) // 2:
            parts = self.years[:middle], self.years[middle:]
            return [replace(self, years=part) for part in parts]
        if middle := len(self.calendar_months) // 2:
            parts = self.calendar_months[:middle], self.calendar_months[middle:]
            return [replace(self, calendar_months=part) for part in parts]
        raise FeedError(
            f"the CDS finds even one month of {self.selection.name!r} too large; use a smaller box"
        )


def area_of(box: Box | None, grid: float | None = None) -> list[float]:
    """North, west, south, east, widened to grid points: the CDS interpolates to any other edge."""
    south, north, west, east = box or (-90, 90, -180, 180)
    step = grid or _GRID_STEP

    def down(edge: float) -> float:
        return math.floor(edge / step) * step

    def up(edge: float) -> float:
        return math.ceil(edge / step) * step

    width = 360 if abs(east - west) == 360 else (east - west) % 360
    west = (west + 180) % 360 - 180
    west, east = down(west), up(west + width)
    if east - west >= 360:
        west, east = -180.0, 180.0
    elif east > 360:
        west, east = west - 360, east - 360
    return [min(up(north), 90.0), west, max(down(south), -90.0), east]


def orders_for(archive: Archive, selection: Selection, months: Iterable[int]) -> list[Order]:
    """The fewest requests that ask for these months, and for no other."""
    by_year = defaultdict(list)
    for month in sorted(months):
        by_year[month // 12].append(month % 12 + 1)
    by_months = defaultdict(list)
    for year, numbers in by_year.items():
        by_months[tuple(numbers)].append(year)
    return [Order(archive, selection, tuple(years), same) for same, years in by_months.items()]


class Queue:
    """Keeps at most `max_jobs` jobs at the CDS, and fewer once the CDS has rejected one."""

    def __init__(self, cds: Cds, web: Web, intake: Intake, max_jobs: int) -> None:
        self.cds, self.web, self.intake = cds, web, intake
        self._max_jobs = max_jobs
        self._inherited: set[str | None] = set()
        self._without_data: list[Order] = []

    def work_off(self, orders: Sequence[Order]) -> None:
        self._inherited = {order.job for order in orders}
        pause = max(self.web.retry_policy.limits.retry_seconds, _SHORTEST_PAUSE)
        waiting, finished = list(orders), 0
        while waiting:
            self.intake.progress(_WAITING, finished, finished + len(waiting))
            waiting, settled = self._round(waiting)
            finished += settled
            if not settled:
                self._wait(pause, waiting)
                pause = min(pause * 1.5, _LONGEST_PAUSE)
        for order in self._without_data:
            _require_unpublished(order)

    def _round(self, orders: list[Order]) -> tuple[list[Order], int]:
        """Look at each job, and fill free places. Gives what is left, and how many settled."""
        waiting: list[Order] = []
        settled, in_flight, is_full = 0, sum(bool(order.job) for order in orders), False
        for order in orders:
            if not order.job:
                if is_full or in_flight >= self._max_jobs:
                    waiting.append(order)
                    continue
                in_flight += 1
            try:
                remaining = self._advance(order)
            except QueueFull:
                order.note_job(None)
                in_flight -= 1
                self._max_jobs, is_full = max(min(in_flight, self._max_jobs), 1), True
                waiting.append(order)
                continue
            if not order.job:
                settled, in_flight = settled + 1, in_flight - 1
            waiting += remaining
        return waiting, settled

    def _wait(self, pause: float, orders: Sequence[Order]) -> None:
        retry_policy = self.web.retry_policy
        if pause < retry_policy.seconds_left:
            time.sleep(pause)
            return
        limit = f"after deadline_seconds = {retry_policy.limits.deadline_seconds:g}"
        if any(order.job for order in orders):
            raise FeedError(
                f"{len(orders)} requests still wait at the CDS {limit}; the next run collects them"
            )
        raise FeedError(
            f"your account's queue at the CDS is full, still {limit}; wait for its other jobs, "
            "or delete them at https://cds.climate.copernicus.eu/requests"
        )

    def _advance(self, order: Order) -> list[Order]:
        """Take `order` as far as it goes now, and return what is left to do of it."""
        job = order.job
        try:
            if job is None:
                job = self.cds.submit(order.request)
                order.note_job(job)
            result = self.cds.result(job)
            if result is None:
                return [order]
            path = self._download(order, job, *result, is_inherited=job in self._inherited)
            # If the file turns out to be bad, the next run asks for a fresh one.
            order.note_job(None)
            self._keep(order, path)
            return []
        except NotYetAvailable:
            remaining = []
        except NoData:
            remaining = self._without_newest(order)
        except TooCostly:
            remaining = order.halves()
        except JobLost as error:
            if job is None or job not in self._inherited:
                order.note_job(None)
                raise FeedError(
                    f"the CDS could not prepare {order.selection.name!r}: {error}"
                ) from None
            remaining = [order]
        order.note_job(None)
        return remaining

    def _without_newest(self, order: Order) -> list[Order]:
        """A late month must not cost the months that were asked for with it."""
        newest = max(order.months)
        is_recent = newest > last_whole_month(self.intake.today) - _MONTHS_UNTIL_FINAL
        if is_recent and newest not in order.archive.held():
            return orders_for(order.archive, order.selection, order.months - {newest})
        self._without_data.append(order)
        return []

    def _download(
        self, order: Order, job: str, link: Address, size: int, *, is_inherited: bool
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

    def _keep(self, order: Order, path: Path) -> None:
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


def _is_held(order: Order, read: Series, preliminary: list[int]) -> bool:
    """The CDS stamps each file with its time of making, so equal data have unequal checksums."""
    months = read.months.tolist()
    if preliminary != months or not order.archive.preliminary().issuperset(months):
        return False
    held = values_by_month(order.archive.series(order.selection, months[0], "ERA5"))
    return {month: held[month] for month in months if month in held} == values_by_month(read)


def _require_unpublished(order: Order) -> None:
    """Months before one that has come are published, so to find no data for them is a fault."""
    held = order.archive.held()
    if lacking := [month for month in order.months - held.keys() if month < max(held, default=0)]:
        raise FeedError(
            f"the CDS returned no data for {order.selection.name!r} from "
            f"{format_month(min(lacking))} to {format_month(max(lacking))}, though it has later "
            "months; run again later, or set a later start"
        )
