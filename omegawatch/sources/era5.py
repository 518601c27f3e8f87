"""ERA5 monthly means: only the areas and months needed, and preliminary months until final."""

from contextlib import closing
from typing import Any

from omegawatch.climate.months import format_month, parse_month
from omegawatch.errors import FeedError
from omegawatch.readers.selection import Selection
from omegawatch.sources.archive import Archive
from omegawatch.sources.cds import Cds, NoData, NotYetAvailable, QueueFull, TooCostly
from omegawatch.sources.config import Era5Source
from omegawatch.sources.era5_orders import Queue, area_of, orders_for
from omegawatch.sources.intake import Delivery, Intake, RawFiles
from omegawatch.sources.probe import Probe
from omegawatch.sources.status import last_whole_month

CREDIT = (
    "Contains modified Copernicus Climate Change Service information: ERA5 monthly averaged data "
    "on single levels. Neither the European Commission nor ECMWF is responsible for any use of it."
)
DATASET = "reanalysis-era5-single-levels-monthly-means"
# A month this far back is published even if the CDS is late.
_SURELY_OUT = 3


def fetch(source: Era5Source, intake: Intake) -> Delivery:
    start = parse_month(source.start)
    with intake.web(source) as web, closing(Cds(DATASET, source.url, web.retry_policy)) as cds:
        # Series with one variable and area share their files.
        fields = {_field(one): one for one in source.series}
        archives = {key: Archive(intake, "era5", cds.address.identity, key) for key in fields}
        orders = [
            order
            for key, selection in fields.items()
            for order in orders_for(archives[key], selection, _due(archives[key], start, intake))
        ]
        if orders:
            cds.require_variables(str(one.variable) for one in source.series)
        Queue(cds, web, intake, source.max_jobs).work_off(orders)
    files = []
    for (variable, area, *_), archive in archives.items():
        archive.remember({})
        archive.remove_unfinished()
        if not any(month >= start for month in archive.held()):
            raise FeedError(f"the CDS has no month of {variable} from {source.start} on")
        about = {"address": cds.address.shown, "variable": variable, "area": list(area)}
        files += archive.provenance(start, **about)
    series = [archives[_field(one)].series(one, start, "ERA5") for one in source.series]
    intake.require_record_kept(source, series)
    raw: RawFiles = {path: months for one in archives.values() for path, months in one.raw(start)}
    return Delivery(series, files, CREDIT, raw, source.stale_after_days)


def probe(source: Era5Source, intake: Intake) -> Probe:
    """The CDS judges the key and the licence as it takes a job; none is awaited."""
    with intake.web(source) as web, closing(Cds(DATASET, source.url, web.retry_policy)) as cds:
        cds.require_variables(str(one.variable) for one in source.series)
        newest = cds.newest_month()
        month = newest or last_whole_month(intake.today) - _SURELY_OUT
        warnings = [] if newest else ["The catalogue of the CDS does not tell its newest month."]
        for selection in {one.variable: one for one in source.series}.values():
            north, west, *_ = area_of(selection.box)
            point = selection.model_copy(update={"box": (north, north, west, west)})
            (order,) = orders_for(Archive(intake, "era5"), point, [month])
            try:
                cds.dismiss(cds.submit(order.request))
            except QueueFull:
                warnings.append("Your account's queue at the CDS is full; a run would wait.")
            except (NotYetAvailable, NoData, TooCostly):
                warnings.append(
                    f"The CDS offers no {selection.variable} for {format_month(month)}."
                )
    names = [str(one.name) for one in source.series]
    detail = "the key, the licence and each variable are accepted"
    return Probe(detail, newest, names, warnings, source.stale_after_days)


def _field(selection: Selection) -> tuple[Any, ...]:
    area = tuple(area_of(selection.box, selection.grid))
    return selection.variable, area, *filter(None, [selection.grid])


def _due(archive: Archive, start: int, intake: Intake) -> set[int]:
    """Every month that is not final."""
    final = archive.held().keys() - archive.preliminary()
    return set(range(start, last_whole_month(intake.today) + 1)) - final
