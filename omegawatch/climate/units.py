"""Physical quantities: how to recognise them, and which values nature allows."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from omegawatch.climate.conversion import convert, is_unit, scale_of
from omegawatch.climate.series import Series

__all__ = [
    "QUANTITIES",
    "Quantity",
    "beyond_limits",
    "convert",
    "declared_difference",
    "described_difference",
    "guess_quantity",
    "is_difference",
    "is_unit",
    "physical_range",
    "plausible_range",
]

COLDEST_AIR_K = 170.0  # The polar stratosphere and the Antarctic plateau stay above 175 K.
HOTTEST_AIR_K = 335.0  # The record near the ground is 330 K.
HOTTEST_GROUND_K = 370.0  # Desert ground reaches 355 K.
COLDEST_SEA_K = 268.0  # Sea water freezes at 271 K.
WARMEST_SEA_K = 315.0  # The Persian Gulf reaches 311 K.
AIR_CONTRAST_K = 100.0  # From the tropics to the Antarctic winter.
SEA_CONTRAST_K = 35.0  # From the warm pool to the ice edge.
SUMMIT_PRESSURE_HPA = 300.0  # The top of Everest has about 330 hPa.
DEEPEST_LOW_HPA = 850.0  # The deepest typhoon had 870 hPa.
HIGHEST_PRESSURE_HPA = 1150.0  # The record is 1085 hPa; models go higher below sea level.
PRESSURE_CONTRAST_HPA = 150.0  # From a deep low to a strong high.
FASTEST_WIND_M_S = 200.0  # The polar night jet reaches about 180 m/s.
WETTEST_MONTH_MM = 9500.0  # Cherrapunji had 9300 mm in July 1861.
WETTEST_DAY_MM = 1900.0  # Réunion had 1825 mm in a day.
RAIN_CONTRAST_MM = 3000.0  # A failed monsoon month in the wettest places.
LOWEST_HEIGHT_M = -1500.0  # The 1000 hPa surface lies over 1 km below the deepest lows.
HIGHEST_HEIGHT_M = 90_000.0  # Reanalyses end near 80 km.
HEIGHT_CONTRAST_M = 6000.0  # From the polar vortex to the tropics, high in the stratosphere.
ANOMALY_REACH_K = 5.0  # Few regions depart further from their climate for a whole record.
GRAVITY_M_S2 = 9.80665


@dataclass(frozen=True)
class Quantity:
    """Values lie from `low` to `high`; anomalies and differences within ± `contrast`."""

    units: str
    low: float
    high: float
    contrast: float


QUANTITIES = {
    "air_temperature": Quantity("K", COLDEST_AIR_K, HOTTEST_AIR_K, AIR_CONTRAST_K),
    "sea_temperature": Quantity("K", COLDEST_SEA_K, WARMEST_SEA_K, SEA_CONTRAST_K),
    "temperature": Quantity("K", COLDEST_AIR_K, HOTTEST_GROUND_K, AIR_CONTRAST_K),
    "surface_pressure": Quantity(
        "hPa", SUMMIT_PRESSURE_HPA, HIGHEST_PRESSURE_HPA, PRESSURE_CONTRAST_HPA
    ),
    "sea_level_pressure": Quantity(
        "hPa", DEEPEST_LOW_HPA, HIGHEST_PRESSURE_HPA, PRESSURE_CONTRAST_HPA
    ),
    "pressure": Quantity("hPa", 0, HIGHEST_PRESSURE_HPA, PRESSURE_CONTRAST_HPA),
    "wind": Quantity("m/s", -FASTEST_WIND_M_S, FASTEST_WIND_M_S, FASTEST_WIND_M_S),
    "precipitation": Quantity("mm", 0, WETTEST_MONTH_MM, RAIN_CONTRAST_MM),
    "precipitation_rate": Quantity("mm/day", 0, WETTEST_DAY_MM, RAIN_CONTRAST_MM / 30),
    "geopotential_height": Quantity("m", LOWEST_HEIGHT_M, HIGHEST_HEIGHT_M, HEIGHT_CONTRAST_M),
    "geopotential": Quantity(
        "m2 s-2",
        LOWEST_HEIGHT_M * GRAVITY_M_S2,
        HIGHEST_HEIGHT_M * GRAVITY_M_S2,
        HEIGHT_CONTRAST_M * GRAVITY_M_S2,
    ),
}

_DIFFERENCE_NAMES = (
    r"_anomaly\b|difference|^change_|_change\b|_(bias|error|range|excess|deficit|depression)\b"
    r"| standard_error"
)
_DIFFERENCE_WORDS = r"anom|\bssta\b|departure|difference|deviation|standard error|temp\w* range"
_RAIN = r"precip|\brain|\b(tp|pr|prcp|prate|pre|ppt)\b"
# The first entry whose words and units both fit wins. None: no range is known.
_CLUES: tuple[tuple[str | None, str], ...] = (
    (None, r"degree days?|\b([hcg]dd|sum|integral|cumulative|accumulated)\b|water pressure"),
    ("sea_temperature", r"\b(sst|tos|thetao)\b|sea (surface|water) (potential )?temp"),
    (None, r"potential temp|\b(theta|pottmp|pt)\b|brightness"),
    ("air_temperature", r"\b(air|t2m|2t|tas|ta|trefht)\b|2 ?m(etre|eter)? temp"),
    ("temperature", r""),
    ("sea_level_pressure", r"\b(m?slp|msl|psl|prmsl|mslet)\b|sea level"),
    ("surface_pressure", r"\b(sp|ps|psfc)\b|surface (air )?pressure"),
    ("pressure", r""),
    ("precipitation", _RAIN),
    ("precipitation_rate", _RAIN),
    ("wind", r"wind|\b([uv](wnd|a|as|\d+m?)?|wspd|si10)\b"),
    ("geopotential_height", r"geopotential|\b(hgt|zg|gh|z\d{2,4})\b"),
    ("geopotential", r"geopotential|\bz\b"),
)


def guess_quantity(
    name: str, units: str | None, standard_name: str | None = None, long_name: str | None = None
) -> str | None:
    """The key of `QUANTITIES` that the names suggest and the units allow."""
    if scale_of(units) is None:
        return None
    words = re.sub(r"[_\W]+", " ", f"{name} {standard_name or ''} {long_name or ''}".lower())
    for quantity, pattern in _CLUES:
        if re.search(pattern, words) and (quantity is None or _measures(units, quantity)):
            return quantity
    return None


def physical_range(series: Series) -> tuple[float, float] | None:
    """The values that nature allows, in the series' own units; None where that is not known."""
    quantity = series.quantity or guess_quantity(series.name, series.units)
    return plausible_range(quantity, series.units, series.values)


def plausible_range(
    quantity: str | None, units: str | None, values: NDArray[np.float64]
) -> tuple[float, float] | None:
    """The range for values like these. Those around zero may be anomalies or differences."""
    if quantity == "precipitation" and not _measures(units, quantity):
        quantity = "precipitation_rate"
    if quantity is None or units is None or not _measures(units, quantity):
        return None
    known = QUANTITIES[quantity]
    low, high = map(float, convert([known.low, known.high], known.units, units))
    contrast = float(convert(known.contrast, known.units, units, difference=True))
    typical = _typical(values)
    if not abs(typical) <= contrast / 2:
        return low, high
    if low <= contrast:  # Zero is also an ordinary value in these units, as in °C.
        return min(low, -contrast), max(high, contrast)
    return -contrast, contrast


def beyond_limits(
    values: NDArray[np.float64], limits: tuple[float, float] | None
) -> NDArray[np.bool_]:
    low, high = limits or (-np.inf, np.inf)
    # Packing and spectral models leave values a little past a limit, such as negative rain.
    slack = (high - low) / 1000
    return (values < low - slack) | (values > high + slack)


def is_difference(series: Series) -> bool:
    """A guess at whether a series holds anomalies or differences, so that 1 K is 1 °C."""
    in_kelvin = scale_of(series.units) == scale_of("K")
    if in_kelvin:
        return abs(_typical(series.values)) <= AIR_CONTRAST_K / 2
    words = f"{series.name} {series.origin}".lower()
    return re.search(r"anom|\bssta\b", words) is not None


def declared_difference(standard_name: str, units_metadata: str, cell_methods: str) -> bool | None:
    """Whether CF's attributes declare differences or values on a scale; None if they do not."""
    if declared := re.search(r"temperature:\s*(difference|on_scale)", units_metadata):
        return declared[1] == "difference"
    is_spread = re.search(r":\s*(standard_deviation|range)\b", cell_methods)
    return True if is_spread or re.search(_DIFFERENCE_NAMES, standard_name) else None


def described_difference(
    series: Series, variable: str, standard_name: str | None, long_name: str | None
) -> bool | None:
    """What a variable's names say of it, which beats the name of its file."""
    if scale_of(series.units) == scale_of("K"):
        return None  # The values leave no doubt.
    if re.search(_DIFFERENCE_WORDS, f"{variable} {long_name}", re.IGNORECASE):
        return True
    # Tools that subtract a climatology keep the standard name, so values around zero stay in doubt.
    values = series.values[np.isfinite(series.values)]
    is_far_from_zero = values.size and abs(values.mean()) > max(2 * values.std(), ANOMALY_REACH_K)
    return False if "temperature" in (standard_name or "") and is_far_from_zero else None


def _typical(values: NDArray[np.float64]) -> float:
    # Exact zeros are left out: they are often missing data.
    telling = values[np.isfinite(values) & (values != 0)]
    return float(np.median(telling)) if telling.size else np.nan


def _measures(units: str | None, quantity: str) -> bool:
    given, wanted = scale_of(units), scale_of(QUANTITIES[quantity].units)
    return given is not None and wanted is not None and given.dimension == wanted.dimension
