from datetime import date

import pytest

from omegawatch.climate.months import format_month
from omegawatch.errors import InputError
from omegawatch.readers.reading import read_series
from omegawatch.readers.selection import Selection
from omegawatch.sources.fields import fetch_field
from tests.sources.helpers import files_source, preset, table
from tests.support.core import CoreStandIn
from tests.support.era5 import Era5StandIn
from tests.support.ncep import NcepStandIn

FEEDS = {
    "core": (CoreStandIn, "flx:TMP:2 m above ground", {"start": "2025-01"}),
    "era5": (Era5StandIn, "2m_temperature", {"start": "2025-01"}),
    "ncep-r1": (NcepStandIn, "surface/air", {}),
}


@pytest.mark.parametrize("kind", FEEDS)
def test_each_month_of_a_revised_field_lies_in_one_readable_file(kind, folder, monkeypatch):
    stand_in, variable, keys = FEEDS[kind]
    wanted = Selection(name="T", variable=variable, box=(-10, 10, 100, 140))
    with stand_in("2025-01", "2025-03") as feed:
        for name, value in feed.environment.items():
            monkeypatch.setenv(name, value)
        for _ in range(2):
            feed.revise("2025-03")
            field = fetch_field(
                *preset(kind, **keys), wanted, folder=folder, today=date(2025, 4, 20)
            )
    read = {path: read_series([path], [field.selection])[0].months for path in field.paths}
    months = [month for path in read for month in field.months.get(path, read[path])]
    assert sorted(map(format_month, months)) == ["2025-01", "2025-02", "2025-03"]
    assert not (folder / "store").exists()


def test_a_download_stays_in_the_cache_and_a_misspelt_field_is_refused(server, folder):
    source = files_source(server.put("index.csv", table()), stamps="start")
    field = fetch_field(source, Selection(name="A"), folder=folder)
    assert (field.paths[0].read_text(), field.selection.stamps) == (table(), "start")
    with pytest.raises(InputError, match="must be u, v or sst"):
        fetch_field(*preset("sample"), Selection(name="X", variable="x"), folder=folder)
