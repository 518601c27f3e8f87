"""What the stand-ins of the three feeds share: an invented atmosphere, published month by month."""

import tempfile
from datetime import date
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from omegawatch.climate.months import format_month, month_number, parse_month
from omegawatch.sources.status import last_whole_month
from tests.support.loopback import FileServer

_EPOCH = month_number(1940, 1)
_LONGITUDES = np.arange(0, 360, 20)
# Each band of longitude has its own persistent anomaly, the same whichever months are published.
_SHOCKS = np.random.default_rng(0).normal(size=(12 * 200, 2, len(_LONGITUDES)))
_ANOMALIES = lfilter([1], [1, -0.6], _SHOCKS, axis=0)


class Reanalysis(FileServer):
    """Holds the months `first` to `last`; by default the 20 years up to last month."""

    def __init__(self, first=None, last=None):
        super().__init__()
        self.last = parse_month(last) if last else last_whole_month(date.today())
        self.first = parse_month(first) if first else self.last - 239
        self._warming = {}

    def publish(self, count=1):
        """Bring out the next months, and return the newest as YYYY-MM."""
        self.last += count
        return format_month(self.last)

    def revise(self, month, by=0.3):
        """Change every air temperature of `month` by `by` kelvin. 9999 makes a broken month."""
        number = parse_month(month)
        self._warming[number] = self._warming.get(number, 0) + by

    @property
    def months(self):
        return range(self.first, self.last + 1)

    def field(self, quantity, month, latitudes, longitudes):
        """Air "temperature" in K or surface "pressure" in Pa, by latitude and longitude."""
        is_pressure = quantity == "pressure"
        bands = _ANOMALIES[month - _EPOCH, int(is_pressure)]
        anomaly = np.interp(longitudes, _LONGITUDES, bands, period=360)
        north = np.sin(np.radians(latitudes))[:, None]
        season = np.cos(2 * np.pi * (month % 12 - 6) / 12) * (0.1 + north)
        if is_pressure:
            return 100_900 + 400 * north**2 - 300 * season + 60 * anomaly
        return 299 - 40 * north**2 + 8 * season + 0.4 * anomaly + self._warming.get(month, 0)


def netcdf_bytes(dataset, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file.nc"
        dataset.to_netcdf(path, **options)
        return path.read_bytes()
