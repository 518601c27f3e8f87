import pytest

from tests.support.grids import read, save


@pytest.fixture
def through_file(tmp_path):
    """Save a data set as NetCDF and read one series from it."""
    return lambda dataset, **selection: read(save(dataset, tmp_path / "data.nc"), **selection)
