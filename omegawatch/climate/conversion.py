"""Units as climate files spell them. Pint is asked only about the unusual ones."""

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from omegawatch.errors import InputError


class Scale(NamedTuple):
    """A value in some unit, times `factor`, plus `offset`, is in its dimension's base unit."""

    dimension: str
    factor: float
    offset: float = 0.0


# Spellings are in the form that `_plain` gives. A kilogram of water on a square metre is 1 mm deep.
_SPELLINGS = {
    Scale("temperature", 1): "k °k kelvin kelvins °kelvin",
    Scale("temperature", 1, 273.15): "c °c oc celsius °celsius celcius °celcius °centigrade",
    Scale("temperature", 5 / 9, 459.67 * 5 / 9): "f °f fahrenheit °fahrenheit",
    Scale("pressure", 1): "pa pascal pascals n/m2 nm-2",
    Scale("pressure", 100): "hpa hectopascal hectopascals mb mbar mbars millibar millibars",
    Scale("pressure", 1000): "kpa",
    Scale("speed", 1): "m/s ms-1 m/sec meter/second meters/second metre/second metres/second",
    Scale("speed", 0.01): "cm/s cms-1",
    Scale("speed", 1 / 3.6): "km/h kmh-1 km/hr kph",
    Scale("speed", 1852 / 3600): "kt kts knot knots",
    Scale("speed", 0.44704): "mph",
    Scale("speed", 1e-3): "mm/s mms-1 kg/m2/s kgm-2s-1 kg/m2s",
    Scale("speed", 1e-3 / 3600): "mm/h mm/hr mm/hour mmh-1 mmhr-1",
    Scale("speed", 1e-3 / 86400): "mm/d mm/day mmd-1 mmday-1 kg/m2/day kgm-2d-1 kgm-2day-1",
    Scale("speed", 1 / 86400): "m/day mday-1",
    Scale("length", 1): "m gpm meter meters metre metres mofwaterequivalent",
    Scale("length", 1000): "km",
    Scale("length", 10): "dam",
    Scale("length", 0.01): "cm",
    Scale("length", 1e-3): "mm millimeters millimetres kg/m2 kgm-2",
    Scale("length", 0.0254): "inch inches",
    Scale("monthly depth", 1): "mm/month mm/mon mmmonth-1",
    Scale("geopotential", 1): "m2/s2 m2s-2 j/kg jkg-1",
    Scale("flux", 1): "w/m2 wm-2",
    Scale("ratio", 1): "1 fraction 0-1 kg/kg kgkg-1",
    Scale("ratio", 0.01): "% percent",
    Scale("ratio", 1e-3): "g/kg gkg-1",
    Scale("ratio", 1e-6): "ppm",
    Scale("ratio", 1e-9): "ppb",
}
_SCALES = {word: scale for scale, words in _SPELLINGS.items() for word in words.split()}
_SUPERSCRIPTS = str.maketrans("⁻−¹²³º˚", "--123°°")
_SYMBOL = r"(?:[kcmµ]?(?:m|g|s|mol|W|J|N)|h?Pa|K|°C|degC|h|hr|d|day|month|yr|year|decade)"
_POWER = rf"{_SYMBOL}(?:(?:\^|\*\*)?-?\d)?"
_COMPOUND = re.compile(rf"{_POWER}(?:[ /.·*]+{_POWER})+|{_SYMBOL}\^?-?[23]|psu|PSU|Sv|DU|ppmv")


@lru_cache
def scale_of(units: str | None) -> Scale | None:
    """The scale of an everyday unit; None for any other."""
    return _SCALES.get(_plain(units)) if units else None


def is_unit(text: str) -> bool:
    """Tell "°C" or "W m-2" from a remark such as "east". Brackets around it are ignored."""
    text = text.strip().strip("()[]").translate(_SUPERSCRIPTS)
    if re.fullmatch(r"[\d\s.-]*", text):
        return False
    return scale_of(text) is not None or _COMPOUND.fullmatch(text) is not None


def convert(
    values: ArrayLike, from_units: str, to_units: str, *, difference: bool = False
) -> NDArray[np.float64]:
    """Convert between units. A `difference`, such as an anomaly, ignores their zero points."""
    numbers = np.asarray(values, dtype=np.float64)
    source, target = scale_of(from_units), scale_of(to_units)
    if from_units == to_units or (source is not None and source == target):
        return numbers
    if source and target and source.dimension == target.dimension:
        factor = source.factor / target.factor
        offset = (source.offset - target.offset) / target.factor
    elif (source and target) or not (line := _line_by_pint(from_units, to_units)):
        raise InputError(f"cannot convert {from_units!r} to {to_units!r}")
    else:
        factor, offset = line
    return numbers * factor + (0 if difference else offset)


def _plain(units: str) -> str:
    text = units.translate(_SUPERSCRIPTS).replace("℃", "°C").lower().replace(" per ", "/")
    return re.sub(r"^deg(rees?)?", "°", re.sub(r"[\s_*^.·()]", "", text))


def _line_by_pint(from_units: str, to_units: str) -> tuple[float, float] | None:
    """The factor and offset between two units, if Pint knows both and they are of one kind."""
    source, target = (
        re.sub(r"(?<=[A-Za-z])(-?\d)", r"**\1", units.translate(_SUPERSCRIPTS))
        for units in (from_units, to_units)
    )
    if re.search(r"\d\W*(\*\*|\^)", f"{source} x {target}"):
        return None  # Pint would work out a power of numbers, however large.
    try:
        zero, one = _registry().Quantity(np.array([0.0, 1.0]), source).to(target).magnitude
    except Exception:  # Pint's parser lets many kinds of error through.
        return None
    return float(one - zero), float(zero)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
