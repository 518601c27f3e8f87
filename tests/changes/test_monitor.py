"""Each statistical test counts the seeds on which it holds, and allows for chance."""

import json
from itertools import islice

import numpy as np
import pandas as pd
import pytest

from omegawatch import InputError, find_changes, simulate
from omegawatch.report.change_wording import describe

TURN = "1970-01"
STEADY = {(1, 1): 0.5, (0, 1): 0.5}


def turning(before, after, months=340, seed=1):
    """X1 has the phases `before` until TURN, and `after` from then on."""
    own = [(before if row < 240 else after) for row in range(months)]
    own = [phases[row % len(phases)] for row, phases in enumerate(own)]
    mechanisms = [[{(0, 1): 0.6}], own, [{(2, 1): 0.5}]]
    return simulate.from_mechanisms(mechanisms, months, seed=seed).monthly()


def phases(*strengths):
    return [{**STEADY, (0, 1): strength} for strength in strengths]


def raised(found, name="X1"):
    return [one for one in found.events if one.variable == name]


def wave(peak=0, amplitude=0.9):
    return phases(*0.3 + amplitude * np.cos((np.arange(12) - peak) * np.pi / 6))


def mostly(holds):
    """For 5 seeds of 8. What holds for 9 in 10 fails this about once in 200 times."""
    return len(list(islice(filter(holds, range(8)), 5))) == 5


def watched(frame, **options):
    """What is raised from the turn on."""
    found = find_changes(frame, "1969-01", **{"tau_max": 2} | options)
    return [one for one in found.events if one.month >= TURN]


def kinds(events, name="X1"):
    return [one.kind for one in events if one.variable == name]


def changes(events):
    return [one for one in events if hasattr(one, "rule")]


def months_between(first, last):
    return (pd.Period(last) - pd.Period(first)).n


@pytest.mark.parametrize(
    ("before", "after", "window"),
    [
        (phases(0.5), phases(1.2, -0.8, 0.2), None),
        (phases(0.5), phases(1.5, 0.5, -1, 0.2, -0.8), 120),
        (phases(1, -1), phases(0.5), None),
        (phases(1, -1), phases(1.2, -0.8, 0.2), 120),
        (phases(0.3), wave(amplitude=1.2), None),
    ],
    ids=["1 to 3", "1 to 5", "2 to 1", "2 to 3", "1 to 12"],
)
@pytest.mark.slow
def test_a_turn_is_warned_of_then_confirmed_and_dated(before, after, window):
    def holds(seed):
        events = watched(turning(before, after, 384, seed), window=window)
        found = [one for one in changes(events) if one.periods == (len(before), len(after))]
        if len(found) != 1:
            return False
        (change,) = found
        assert change.since <= change.month
        assert change.onset_interval[0] <= change.onset <= change.onset_interval[1]
        (link,) = (one for one in change.mechanism if (one.variable, one.lag) == ("X0", 1))
        errors = np.abs(link.after - np.array([phase[0, 1] for phase in after]))
        is_dated = abs(months_between(TURN, change.onset)) <= 36
        return "mechanism" in kinds(events) and is_dated and errors.mean() < 0.5

    assert mostly(holds)


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ({**STEADY, (2, 2): 0.9}, ["X1: gained the parent X2 at lag 2"]),
        ({(1, 1): 0.5}, ["X1: lost the parent X0 at lag 1"]),
        ({**STEADY, (0, 1): -0.8}, ["X1: the effect of X0 at lag 1 turned negative"]),
        ({(1, 1): 0.5, (0, 2): 0.8}, ["X1: the link from X0 moved from lag 1 to lag 2"]),
        ({**STEADY, (0, 1): 1.6}, []),
    ],
)
@pytest.mark.slow
def test_a_change_of_parents_is_named_and_a_change_of_strength_is_only_a_shift(after, expected):
    def holds(seed):
        events = watched(turning(phases(0.8), [after], 480 if (0, 2) in after else 384, seed))
        return "mechanism" in kinds(events) and list(map(describe, changes(events))) == expected

    assert mostly(holds)


@pytest.mark.parametrize(
    ("after", "kind", "values", "words"),
    [
        (wave(peak=7), "timing", (2, 7), "the effect of X0 now peaks in "),
        (wave(2, amplitude=2.2), "amplitude", (0.9, 2.2), "the effect of X0 now swings more"),
    ],
)
def test_a_cycle_that_moves_or_grows_keeps_its_period_and_parents(after, kind, values, words):
    def holds(seed):
        found = changes(watched(turning(wave(peak=2), after, 420, seed)))
        if [(one.kind, one.parent, one.periods) for one in found] != [(kind, "X0", (12, 12))]:
            return False
        assert words in describe(found[0])
        return (found[0].before, found[0].after) == pytest.approx(values, rel=0.3)

    assert mostly(holds)


def test_a_very_strong_change_is_confirmed_within_three_years():
    assert mostly(
        lambda seed: "omega" in kinds(watched(turning([STEADY], phases(3, -3, 0), 276, seed)))
    )


def spoilt(seed, spoil, months=288):
    frame = turning([STEADY], [STEADY], months, seed)
    frame.loc[TURN:, "X0"] = spoil(frame.loc[TURN:, "X0"], np.arange(months - 240))
    return frame


@pytest.mark.parametrize("size", [6, 30])
@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("level", lambda size: lambda values, _: values + 1.25 * size),
        ("spread", lambda size: lambda values, _: values * size),
        (
            "seasonal_cycle",
            lambda size: lambda values, t: values + 2 * size * np.cos(t * np.pi / 6),
        ),
    ],
)
def test_a_break_is_named_once_and_never_passes_for_a_period(kind, spoil, size):
    def holds(seed):
        events = watched(spoilt(seed, spoil(size)))
        own = [one for one in events if one.variable == "X0"]
        is_named = kinds(own, "X0") == [kind] and abs(months_between(TURN, own[0].onset)) <= 3
        return is_named and "omega" not in kinds(events)

    assert mostly(holds)


def test_one_odd_month_is_a_surprise_and_no_shift():
    def holds(seed):
        found = find_changes(spoilt(seed, lambda values, t: values + 9 * (t == 0)), TURN)
        assert found.traces["X0"].surprise[0] > 3
        return not found.events

    assert mostly(holds)


def test_a_frozen_sensor_is_stuck_and_its_child_is_watched_without_it():
    def holds(seed):
        found = find_changes(spoilt(seed, lambda values, _: 0.25), TURN)
        (stuck,) = raised(found, "X0")
        assert (stuck.kind, stuck.onset, stuck.month[:4]) == ("stuck", "1970-02", "1970")
        assert "without X0" in found.traces["X1"].remark
        return not raised(found)

    assert mostly(holds)


def test_the_zeros_of_a_dry_season_are_not_stuck():
    frame = turning([STEADY], [STEADY], 300)
    frame["rain"] = np.where(frame.index.month > 4, 0, np.exp(frame["X2"]))
    assert "stuck" not in kinds(find_changes(frame, "1955-01").events, "rain")


def test_a_series_whose_parent_has_ended_is_still_watched():
    def holds(seed):
        frame = spoilt(seed, lambda values, _: np.nan)
        frame.loc["1971-01":, "X1"] += 10
        return kinds(watched(frame)) == ["level"]

    assert mostly(holds)


def test_a_known_break_raises_nothing_and_hides_no_later_one():
    def holds(seed):
        frame = spoilt(seed, lambda values, t: 3 * values + 10 + 40 * (t >= 60), 324)
        events = watched(frame, breaks=[("X0", TURN), ("X2", "2100-01")])
        return [(one.variable, one.kind, one.month[:4]) for one in events] == [
            ("X0", "level", "1975")
        ]

    assert mostly(holds)


def test_knowledge_holds_in_the_monitor():
    frame = turning(phases(0.9), [{(1, 1): 0.5, (2, 2): 0.9}], 384)
    found = find_changes(
        frame, TURN, require=[("X0", "X1", 1)], forbid=[("X2", "X1"), ("X1", "X1")], targets=["X1"]
    )
    assert list(found.traces) == ["X1"]
    assert {one.parent for one in found.events} <= {"X0", None}
    assert "parent_lost" not in kinds(found.events)
    for state in found.traces["X1"].states:
        assert ("X0", 1) in (links := {(one.variable, one.lag) for one in state.links})
        assert {name for name, _ in links} == {"X0"}


def test_a_refused_discovery_is_said_and_gives_no_state():
    trace = find_changes(simulate.null(120).monthly(), "1955-01", tau_max=20).traces["X1"]
    assert trace.state_at("1955-01") is None
    assert trace.remarks["1955-01"].startswith("Its parents could not be sought")


@pytest.mark.slow
def test_a_weak_cycle_that_becomes_visible_updates_the_state_quietly():
    def holds(seed):
        found = find_changes(turning(*[wave(amplitude=0.25)] * 2, 720, seed), "1955-01", tau_max=1)
        return found.traces["X1"].states[-1].omega == 12 and not found.changes

    assert mostly(holds)


def test_later_data_never_move_what_was_raised():
    frame = turning(phases(0.5), phases(2, -2, 0.2), 320)
    frame.loc["1972-04":, "X2"] += 15
    whole = find_changes(frame, "1968-01")
    assert len(whole.events) >= 2
    for month in {pd.Period(one.month) - back for one in whole.events for back in (0, 1)}:
        part = find_changes(frame[:month], "1968-01")
        assert part.events == [one for one in whole.events if one.month <= str(month)]
        surprises = part.traces["X1"].surprise
        assert surprises == whole.traces["X1"].surprise[: len(surprises)]


def test_units_order_annual_cycle_and_trend_do_not_matter():
    frame = turning(phases(0.5), phases(2, -2, 0.2), 300)
    time = np.arange(300)[:, None]
    raw = (frame + 9 * np.sin(time * np.pi / 6) + time / 50) * [1e4, 1e-3, 1] + [1e5, 0, 280]
    plain, other = (find_changes(one, "1968-01") for one in (frame, raw[["X2", "X0", "X1"]]))
    assert plain.events
    assert [(one.kind, one.month, one.onset) for one in other.events] == [
        (one.kind, one.month, one.onset) for one in plain.events
    ]


def test_gaps_and_a_series_that_starts_constant_are_survived():
    frame = turning(phases(0.5), phases(2, -2, 0.2))
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.03)
    frame["law"] = (frame.index >= "1974-02").astype(float)
    found = find_changes(frame, "1968-01")
    assert raised(found)
    assert None in found.traces["X1"].surprise
    json.dumps(found.model_dump(mode="json"), allow_nan=False)


def test_a_same_month_parent_is_watched():
    def holds(seed):
        before, after = (
            [{(1, 1): 0.5, (0, 0): one} for one in own] for own in ([0.6], [1.5, -1, 0])
        )
        events = watched(turning(before, after, 324, seed), tau_min=0, direction=[("X0", "X1")])
        return ("X0", 0) in {(one.parent, one.lag) for one in events} and "omega" in kinds(events)

    assert mostly(holds)


def test_the_periodic_model_forecasts_better_only_where_there_is_a_period():
    def holds(seed):
        cycle = phases(1.2, -0.8, 0.2)
        periodic, steady = map(
            find_changes(turning(cycle, cycle, 300, seed)).traces.get, ["X1", "X0"]
        )
        assert periodic.periodic_skill[0] > periodic.steady_skill[0] + 0.1
        is_calibrated = abs(np.std(periodic.surprise) - 1) < 0.25
        return is_calibrated and abs(steady.periodic_skill[-1] - steady.steady_skill[-1]) < 0.02

    assert mostly(holds)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (200, {}, "cannot start in the 241st month.*between 1955-01 and 1966-08"),
        (50, {}, "50 months are too few"),
        (300, {"first": "1952-01"}, "cannot start in 1952-01"),
        (300, {"first": "soon"}, "not a month"),
        (300, {"window": 3}, "window: give at least 24"),
        (300, {"tau_mx": 3}, "did you mean 'tau_max'"),
        (300, {"step": "day"}, "monthly data"),
        (300, {"test": "gsquared"}, "continuous series"),
        (300, {"transform": {"X0": "log"}}, "X0"),
        (300, {"breaks": [("X9", "1960-01")]}, "break.*X9"),
        (300, {"breaks": [("X0", "soon")]}, "not a month"),
        (300, {"breaks": ("X0", "1960-01")}, "write a break as"),
    ],
)
def test_bad_input_is_refused_with_its_cause(rows, options, message):
    with pytest.raises(InputError, match=message):
        find_changes(simulate.null(rows).monthly(), **options)


def test_an_arrow_index_is_dated():
    frame = simulate.null(100).monthly().to_timestamp()
    arrow = frame.set_axis(frame.index.astype("timestamp[ns][pyarrow]"))
    found, expected = (find_changes(one, first="1956-01") for one in (arrow, frame))
    assert found.to_dict() == expected.to_dict()


def test_data_without_dates_are_refused():
    with pytest.raises(InputError, match="one monthly record"):
        find_changes(simulate.null(300).data)


def test_the_seat_belt_law_lowers_front_seat_casualties_only(real_data):
    table = pd.read_csv(real_data / "known" / "seatbelts.csv", index_col=0)
    found = find_changes(table[["front", "rear"]], "1979-01")
    (shift,) = found.events
    assert (shift.variable, shift.kind, shift.onset) == ("front", "level", "1983-02")
    assert shift.size < 0
