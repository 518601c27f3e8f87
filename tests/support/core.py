"""A stand-in for NOAA's bucket of CORe monthly means: GRIB2 files and their indexes."""

import calendar
import re
from functools import cache

import eccodes
import numpy as np

from omegawatch.climate.months import format_month, month_number, parse_month
from tests.support.reanalysis import Reanalysis

# Name, level, statistic, quantity, and what is added to the invented field.
_RECORDS = {
    "flx": [
        ("TMP", "2 m above ground", "min", "temperature", -4),
        ("TMP", "2 m above ground", "ave", "temperature", 0),
        ("TMP", "2 m above ground", "max", "temperature", 4),
        ("PRATE", "surface", "ave", "temperature", -200),
    ],
    "pgb": [
        ("MSLET", "mean sea level", "ave", "pressure", 150),
        ("PRES", "surface", "ave", "pressure", 0),
    ],
}
# Parameter category and number, type of level, and its value.
_CODES = {
    "TMP": (0, 0, 103, 2),
    "PRATE": (1, 7, 1, 0),
    "MSLET": (3, 192, 101, 0),
    "PRES": (3, 0, 1, 0),
}
_STATISTICS = {"ave": 0, "max": 2, "min": 3}
_PARALLELS = 16


class CoreStandIn(Reanalysis):
    latitudes = np.array(list(eccodes.codes_get_gaussian_latitudes(_PARALLELS)))
    longitudes = np.arange(4 * _PARALLELS) * 90 / _PARALLELS

    def __init__(self, first=None, last=None):
        super().__init__(first, last)
        self._lacking = {}
        self.omitted = set()  # (month, name, statistic) of the records that a file lacks

    @property
    def environment(self):
        return {"OMEGAWATCH_CORE_URL": self.url}

    def lack_analyses(self, month, count):
        """Say in the index that `count` analyses did not go into the means of `month`."""
        self._lacking[parse_month(month)] = count

    def content(self, path):
        if path in self.files:
            return self.files[path]
        match = re.fullmatch(r"(flx|pgb)/(\d{4})/\1\.\2(\d\d)\.(grb|idx)", path)
        month = match and month_number(int(match[2]), int(match[3]))
        if month not in self.months:
            return None
        records = [
            record
            for record in _RECORDS[match[1]]
            if (format_month(month), record[0], record[2]) not in self.omitted
        ]
        messages = [self._message(month, *record) for record in records]
        if match[4] == "grb":
            return b"".join(messages)
        lines, offset = [], 0
        for (name, level, statistic, *_), message in zip(records, messages, strict=True):
            # Extremes and fluxes come from the short forecasts between the analyses.
            analysed = statistic == "ave" and name != "PRATE"
            basis = "anl" if analysed else f"0-3 hour {statistic} fcst"
            timing = f"{8 * _days(month)}@3 hour {statistic}({basis})"
            lines.append(
                f"{len(lines) + 1}:{offset}:d={match[2]}{match[3]}0100:{name}:{level}:"
                f"{timing},missing={self._lacking.get(month, 0)}:ens mean\n"
            )
            offset += len(message)
        return "".join(lines).encode()

    def _message(self, month, name, level, statistic, quantity, added):
        values = self.field(quantity, month, self.latitudes, self.longitudes) + added
        return _encode(month, name, statistic, self._lacking.get(month, 0), values.tobytes())


def _days(month):
    return calendar.monthrange(month // 12, month % 12 + 1)[1]


@cache
def _template(name, statistic):
    category, number, level_type, level = _CODES[name]
    message = eccodes.codes_grib_new_from_samples("regular_gg_sfc_grib2")
    keys = {
        "centre": 7,
        "localTablesVersion": 1,
        "N": _PARALLELS,
        "Ni": len(CoreStandIn.longitudes),
        "Nj": len(CoreStandIn.latitudes),
        "latitudeOfFirstGridPointInDegrees": CoreStandIn.latitudes[0],
        "latitudeOfLastGridPointInDegrees": CoreStandIn.latitudes[-1],
        "longitudeOfLastGridPointInDegrees": CoreStandIn.longitudes[-1],
        "iDirectionIncrementInDegrees": CoreStandIn.longitudes[1],
        "productDefinitionTemplateNumber": 8,
        "typeOfStatisticalProcessing": _STATISTICS[statistic],
        "timeIncrement": 3,
        "indicatorOfUnitForTimeIncrement": 1,
        "parameterCategory": category,
        "parameterNumber": number,
        "typeOfFirstFixedSurface": level_type,
        "scaleFactorOfFirstFixedSurface": 0,
        "scaledValueOfFirstFixedSurface": level,
        "dataTime": 0,
        "bitsPerValue": 24,
    }
    for key, value in keys.items():
        eccodes.codes_set(message, key, value)
    return message


@cache
def _encode(month, name, statistic, lacking, values):
    year, number = month // 12, month % 12 + 1
    keys = {
        "dataDate": year * 10_000 + number * 100 + 1,
        "lengthOfTimeRange": 24 * _days(month) - 3,
        "yearOfEndOfOverallTimeInterval": year,
        "monthOfEndOfOverallTimeInterval": number,
        "dayOfEndOfOverallTimeInterval": _days(month),
        "hourOfEndOfOverallTimeInterval": 21,
        "numberOfMissingInStatisticalProcess": lacking,
    }
    message = _template(name, statistic)
    for key, value in keys.items():
        eccodes.codes_set(message, key, value)
    eccodes.codes_set_values(message, np.frombuffer(values).copy())
    return eccodes.codes_get_message(message)
