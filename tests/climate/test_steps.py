import pytest

from omegawatch import InputError
from omegawatch.climate.steps import Step, phase_name


@pytest.mark.parametrize(
    ("name", "calendar", "cycles"),
    [
        ("hour", "standard", (24, 168)),
        ("30min", "standard", (48, 336)),
        ("6h", "noleap", (4, 28)),
        ("24h", "standard", (7, 365)),
        ("day", "360_day", (7, 360)),
        ("week", "standard", (52,)),
        ("month", "standard", (12,)),
        ("quarter", "standard", (4,)),
        ("year", "standard", ()),
    ],
)
def test_each_step_has_its_natural_cycles(name, calendar, cycles):
    assert Step.named(name).cycles(calendar) == cycles


@pytest.mark.parametrize(
    ("name", "message"), [("daily", "choose from hour, day"), ("7h", "divide"), ("1min", "10min")]
)
def test_other_steps_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        Step.named(name)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((8, 24, "hour"), "08:00"),
        ((8, 12, "hour"), "08:00 20:00"),
        ((1, 2, "hour"), "01:00 03:00 … 23:00"),
        ((32, 168, "hour"), "Tue 08:00"),
        ((335, 336, "30min"), "Sun 23:30"),
        ((5, 7, "day"), "Sat"),
        ((5, 7, "day", "noleap"), "phase 5"),
        ((59, 365, "day"), "1 Mar"),
        ((59, 366, "day", "all_leap"), "29 Feb"),
        ((59, 360, "day", "360_day"), "30 Feb"),
        ((0, 52, "week"), "week 1"),
        ((1, 2, "quarter"), "Q2 Q4"),
        ((0, 6, "month"), "Jan Jul"),
        ((3, 5, "hour"), "phase 3"),
        ((0, 1, "day"), "always"),
        ((0, 12, None), "phase 0"),
    ],
)
def test_phases_are_named_as_people_name_them(arguments, name):
    assert phase_name(*arguments) == name
