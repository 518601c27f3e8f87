import numpy as np
import pytest
from pytest import approx

from omegawatch.climate.series import Series
from omegawatch.climate.units import convert, guess_quantity, is_unit, physical_range
from omegawatch.errors import InputError


def accepts(name, units, values, quantity=None):
    values = np.array(values, dtype=float)
    low, high = physical_range(Series(name, np.arange(len(values)), values, units, quantity))
    return bool(((low <= values) & (values <= high)).all())


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (300, "degK", "°C", 26.85),
        (0, "degrees_Celsius", "deg F", 32),
        (1000, "millibars", "Pa", 1e5),
        (1, "m s**-1", "km/h", 3.6),
        (1e-5, "Kg/m^2/s", "mm day-1", 0.864),
        (0.002, "m", "kg m-2", 2),
        (50, "%", "1", 0.5),
        (1, "kW m-2", "W m⁻²", 1000),
        (1, "atm", "hPa", 1013.25),
        (3, "widgets", "widgets", 3),
    ],
)
def test_conversion(value, source, target, expected):
    assert convert([value], source, target) == approx([expected])


def test_a_difference_ignores_the_zero_point():
    assert convert([1.8], "degF", "K", difference=True) == approx([1])


@pytest.mark.parametrize("target", ["hPa", "widgets", "kg", "m/(", "2**3 K"])
def test_an_impossible_conversion_is_refused(target):
    with pytest.raises(InputError, match="cannot convert 'K' to"):
        convert([1], "K", target)


@pytest.mark.parametrize("text", ["°C", "(hPa)", "deg C", "K", "m/s", "W m⁻²", "%", "mol m-2 s-1"])
def test_units_are_recognised(text):
    assert is_unit(text)


@pytest.mark.parametrize("text", ["(east)", "", "1", "N", "1991-2020", "5S-5N", "anomaly", "3.4"])
def test_remarks_are_not_units(text):
    assert not is_unit(text)


@pytest.mark.parametrize(
    ("clues", "quantity"),
    [
        (("t2m", "K"), "air_temperature"),
        (("x", "degC", "sea_water_potential_temperature"), "sea_temperature"),
        (("CPAC", "°C"), "temperature"),
        (("pres", "millibars", None, "Monthly Mean of Surface Pressure"), "surface_pressure"),
        (("psl", "Pa", "air_pressure_at_mean_sea_level"), "sea_level_pressure"),
        (("u10", "m s**-1"), "wind"),
        (("tp", "m"), "precipitation"),
        (("pr", "kg m-2 s-1"), "precipitation_rate"),
        (("hgt", "m"), "geopotential_height"),
        (("z", "m**2 s**-2", "geopotential"), "geopotential"),
        (("theta", "K", "air_potential_temperature"), None),
        (("heating degree days", "degC"), None),
        (("depth", "m"), None),
        (("sst", None), None),
    ],
)
def test_quantities_are_guessed_from_names_and_units(clues, quantity):
    assert guess_quantity(*clues) == quantity


@pytest.mark.parametrize(
    "series",
    [
        ("sst", "K", [-2.5, 0.1, 3]),
        ("sst", "degC", [-6, 0.1, 3]),
        ("sst", "degC", [-1.8, 20, 35]),
        ("air", "K", [180, 190, 215]),
        ("air", "degC", [-88, -70, -50]),
        ("air", "K", [30, 40, 55]),
        ("slp", "hPa", [-25, 1, 30]),
        ("slp", "Pa", [-2500, 100, 3000]),
        ("sp", "hPa", [480, 500, 520]),
        ("tp", "mm", [-120, 0, 300]),
        ("rain", "mm/day", [0, 5, 60], "precipitation"),
        ("hgt", "m", [-300, 10, 250]),
    ],
)
def test_legitimate_values_are_in_range(series):
    assert accepts(*series)


@pytest.mark.parametrize(
    "series",
    [
        ("CPAC", "°C", [26, 9999, 27]),
        ("CPAC", "°C", [9999, 9999, 9999]),
        ("CPAC", "°C", [26, -999, 27]),
        ("sst", "degC", [299, 300, 301]),
        ("x", "K", [155, 156, 157]),
        ("t2m", "K", [0, 0, 300]),
        ("t2m", "K", [0, 0, 0]),
        ("slp", "hPa", [101300, 101200]),
        ("WPAC", "Pa", [101300, 1013, 101200], "sea_level_pressure"),
    ],
)
def test_impossible_values_are_out_of_range(series):
    assert not accepts(*series)


def test_there_is_no_range_without_units():
    assert physical_range(Series("sst", np.arange(1), np.ones(1), None, "sea_temperature")) is None
