"""ERA5 monthly means: only the areas and months needed, and preliminary months until final."""

from contextlib import closing

from omegawatch.climate.months import parse_month
from omegawatch.errors import FeedError
from omegawatch.readers.selection import Selection
from omegawatch.sources.archive import Archive
from omegawatch.sources.cds import Cds
from omegawatch.sources.config import Era5Source
from omegawatch.sources.era5_orders import Queue, area_of, orders_for
from omegawatch.sources.intake import Delivery, Intake
from omegawatch.sources.status import last_whole_month

CREDIT = (
    "Contains modified Copernicus Climate Change Service information: ERA5 monthly averaged data "
    "on single levels. Neither the European Commission nor ECMWF is responsible for any use of it."
)
DATASET = "reanalysis-era5-single-levels-monthly-means"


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
        Queue(cds, web, intake, source.max_jobs).work_off(orders)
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
    return selection.variable, tuple(area_of(selection.box))


def _due(archive: Archive, start: int, intake: Intake) -> set[int]:
    """Every month that is not final."""
    final = archive.held().keys() - archive.preliminary()
    return set(range(start, last_whole_month(intake.today) + 1)) - final
