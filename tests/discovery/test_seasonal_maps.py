import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import omegawatch
from omegawatch.maps.seasons import BY_MONTH
from omegawatch.report.map_raster import Raster

MONTHS = pd.date_range("1960-01", periods=600, freq="MS")
# Highest in March.
EFFECT = 0.2 + 0.6 * np.cos((np.arange(12) - 2) * np.pi / 6)


def mapped(seed):
    """The first row of cells follows EFFECT, and the others a steady effect, in seasonal noise."""
    rng = np.random.default_rng(seed)
    driver = lfilter([1], [1, -0.7], rng.normal(size=600))
    slopes = np.where(np.arange(8)[:, None] == 0, EFFECT[MONTHS.month - 1, None, None], 0.3)
    level = 1 + 0.5 * np.cos(np.arange(600) * np.pi / 6)[:, None, None]
    pushes = slopes * np.roll(driver, 1)[:, None, None] + level * rng.normal(size=(600, 8, 10))
    grid = {"time": MONTHS, "lat": np.arange(8.0), "lon": np.arange(10.0)}
    field = xr.DataArray(lfilter([1], [1, -0.4], pushes, axis=0), grid, name="t")
    return omegawatch.discover_map(field, drivers=pd.DataFrame({"D": driver}, MONTHS), workers=1)


def test_a_map_gives_each_drivers_effect_by_calendar_month():
    found = mapped(0).sel(driver="D")
    seasonal, steady = found.isel(lat=0), found.isel(lat=slice(1, None))
    np.testing.assert_allclose(
        seasonal[list(BY_MONTH)].mean("lon").to_dataarray(), EFFECT, atol=0.08
    )
    np.testing.assert_allclose(seasonal["cycle_amplitude"], 0.6, atol=0.25)
    np.testing.assert_allclose(seasonal["cycle_peak"], 2, atol=0.8)
    assert seasonal["cycle_significant"].all()
    assert steady["cycle_significant"].sum() <= 4
    assert (steady["cycle_p_value"] < 0.05).mean() < 0.15


def grid(latitudes, has_data=lambda lon: lon >= 0):
    longitudes = np.arange(0, 360, 2.5)
    return xr.DataArray(
        np.tile(has_data(longitudes), (len(latitudes), 1)), {"lat": latitudes, "lon": longitudes}
    )


def test_a_figure_is_centred_on_its_data_and_leaves_the_atlantic_whole():
    band = np.arange(-60, 61, 2.5)
    west, east, *_ = Raster.of(grid(band, lambda lon: (lon >= 290) | (lon <= 10))).extent
    assert (west, east) == pytest.approx((288.75, 371.25))
    assert Raster.of(grid(band)).extent[0] == pytest.approx(18.75)


@pytest.mark.parametrize("pole", [1, -1])
def test_a_polar_cap_is_drawn_as_one(pole):
    raster = Raster.of(grid(pole * np.arange(50, 91, 2.5)))
    middle = len(raster.x) // 2
    assert raster.pole == pole
    assert raster.land[middle, middle] == (pole < 0)
    assert raster.cells[0, 0] == -1
    assert (raster.cells[middle] >= 0)[2:-2].all()


def test_the_aleutian_low_answers_enso_in_winter(real_data):
    field = xr.load_dataset(real_data / "ncep" / "slp.north.nc")["slp"].sel(lat=[55], lon=[195])
    field = field.groupby("time.month") - field.groupby("time.month").mean()
    driver = omegawatch.read(real_data / "known" / "oras5_indices.nc")[["Nino34"]]
    found = omegawatch.discover_map(field, drivers=driver, tau_min=0).squeeze()
    assert found["effect_jan"] < -2 < -0.7 < found["effect_jul"]
    assert found["cycle_significant"]
