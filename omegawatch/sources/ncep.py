"""NCEP/NCAR Reanalysis 1: one global NetCDF file a field, holding the whole record."""

from omegawatch.climate.months import format_month, month_number
from omegawatch.climate.series import Series
from omegawatch.readers.reading import read_series
from omegawatch.readers.selection import Selection
from omegawatch.sources.addresses import Address
from omegawatch.sources.config import NcepSource
from omegawatch.sources.downloads import Download
from omegawatch.sources.intake import Delivery, Intake, meaning
from omegawatch.sources.probe import Probe, are_small
from omegawatch.sources.verification import verify_downloads

CREDIT = "NCEP/NCAR Reanalysis 1, provided by NOAA PSL, Boulder, Colorado, USA (psl.noaa.gov)."
_LAST_MONTH = month_number(2026, 2)


def fetch(source: NcepSource, intake: Intake) -> Delivery:
    series: dict[str, Series] = {}
    files, paths = [], []
    with intake.web(source) as web:
        for field in dict.fromkeys(str(selection.variable) for selection in source.series):
            selections = tuple(one for one in source.series if one.variable == field)
            part = source.model_copy(update={"series": selections})
            download = Download(_address(source, field), intake.cache)
            download.refresh(web)
            found = _read(part, download, intake)
            if found[0].months[-1] >= _LAST_MONTH:
                # The complete file will not change, so later runs need not depend on the server.
                download.mark_final()
            series |= {one.name: one for one in found}
            files.append(download.provenance)
            paths.append(download.path)
    in_order = [series[str(selection.name)] for selection in source.series]
    return Delivery(in_order, files, CREDIT, dict.fromkeys(paths), ended=True)


def probe(source: NcepSource, intake: Intake) -> Probe:
    fields = dict.fromkeys(str(selection.variable) for selection in source.series)
    with intake.web(source) as web:
        is_small = are_small([_address(source, field) for field in fields], web)
    if is_small:
        return Probe.of_series(fetch(source, intake).series)
    detail = f"each field's file is served; the feed ended with {format_month(_LAST_MONTH)}"
    return Probe(detail, series_names=[str(one.name) for one in source.series])


def in_file(selection: Selection) -> Selection:
    """surface/pres.sfc.mon.mean.nc holds the variable "pres"."""
    variable = str(selection.variable).rpartition("/")[2].partition(".")[0]
    return selection.model_copy(update={"variable": variable})


def _address(source: NcepSource, field: str) -> Address:
    base = Address.configured(source.url, override="OMEGAWATCH_NCEP_R1_URL")
    return base.child(f"{field}.mon.mean.nc")


def _read(source: NcepSource, download: Download, intake: Intake) -> list[Series]:
    selections = [in_file(one) for one in source.series]

    def read() -> list[Series]:
        series = read_series([download.path], selections, progress=intake.progress)
        intake.require_record_kept(source, series)
        return series

    with verify_downloads([download], options_known_good=intake.knows(source)):
        return list(intake.read_once(meaning(source), download.provenance["sha256"], read))
