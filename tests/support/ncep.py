"""A stand-in for NOAA PSL's files of NCEP/NCAR Reanalysis 1, on a coarser grid."""

from datetime import date

import numpy as np
import xarray as xr

from tests.support.reanalysis import Reanalysis, netcdf_bytes

# Variable, quantity, units, and the scale and offset from K or Pa to those units.
_FILES = {
    "surface/air.mon.mean.nc": ("air", "temperature", "degC", 1, -273.15),
    "surface/pres.sfc.mon.mean.nc": ("pres", "pressure", "millibars", 0.01, 0),
    "surface_gauss/air.2m.mon.mean.nc": ("air", "temperature", "degK", 1, 0),
}


class NcepStandIn(Reanalysis):
    latitudes = np.arange(90.0, -91, -5)
    longitudes = np.arange(0.0, 360, 10)

    def __init__(self, first=None, last="2026-02"):
        super().__init__(first, last)
        self._built = {}

    @property
    def environment(self):
        return {"OMEGAWATCH_NCEP_R1_URL": self.url}

    def content(self, path):
        if path not in _FILES:
            return None
        variable, quantity, units, scale, offset = _FILES[path]
        grid = self.latitudes, self.longitudes
        values = np.array([self.field(quantity, month, *grid) for month in self.months])
        values = (values * scale + offset).astype("float32")
        # A file's bytes, and so its ETag, change only when its values do.
        key = path, self.first, hash(values.tobytes())
        if key not in self._built:
            self._built[key] = netcdf_bytes(self._dataset(variable, units, values))
        return self._built[key]

    def _dataset(self, variable, units, values):
        days = [(date(m // 12, m % 12 + 1, 1) - date(1800, 1, 1)).days for m in self.months]
        attributes = {"units": units, "missing_value": np.float32(-9.96921e36)}
        dataset = xr.Dataset(
            {variable: (("time", "lat", "lon"), values, attributes)},
            coords={
                "time": (
                    "time",
                    24.0 * np.array(days),
                    {"units": "hours since 1800-01-01 00:00:0.0"},
                ),
                "lat": ("lat", self.latitudes, {"units": "degrees_north"}),
                "lon": ("lon", self.longitudes, {"units": "degrees_east"}),
            },
        )
        dataset[variable].encoding["_FillValue"] = None
        return dataset
