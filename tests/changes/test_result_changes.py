import pytest

from omegawatch import discover, simulate
from omegawatch.changes.result_changes import follow_results
from omegawatch.changes.snapshots import LinkState, SeriesState, Snapshot, shows, snapshot_of
from omegawatch.climate.months import format_month, parse_month

START = parse_month("2000-01")


def follow_changes(snapshots):
    return follow_results(snapshots, method_version=2)


def state(scores=None, strength=None, p_value=1e-20):
    """A result whose periods score −8 unless told, with a link from X if it has a strength."""
    scores = dict.fromkeys(range(1, 13), -8.0) | {1: 0.0} | (scores or {})
    link = strength and LinkState(variable="X", lag=1, strength=strength, p_value=p_value)
    return SeriesState(
        omega=max(scores, key=lambda omega: scores[omega] or 0),
        p_value=0.5,
        scores=tuple(scores.values()),
        links=(link,) if link else (),
    )


def unscored(omega):
    return SeriesState(omega=omega, p_value=None, scores=(None,) * 12, links=())


def history(*stretches, growth=0):
    """Monthly snapshots from (months, state) stretches, of a record that starts at 240 months."""
    states = [one for months, one in stretches for _ in range(months)]
    return [
        Snapshot(month=format_month(START + i), length=240 + growth * i, series={"Y": one})
        for i, one in enumerate(states)
    ]


def changes(*stretches, **options):
    timeline = follow_changes(history(*stretches, **options))
    return [(one.kind, one.before, one.after) for one in timeline.changes]


def test_a_period_is_confirmed_after_three_months_of_clear_evidence():
    snapshots = history((12, state()), (12, state({3: 1})), (20, state({3: 9})))
    (change,) = follow_changes(snapshots).changes
    assert (change.before, change.after, change.since, change.month) == (1, 3, "2001-01", "2002-03")
    assert [shows(snapshots[i], change) for i in (0, -1)] == [False, True]
    assert follow_changes(snapshots[:27]).changes == (change,)


def test_in_a_row_counts_results_except_in_what_release_0_1_0_confirmed():
    snapshots = history((1, state()), (200, state({3: 9})))
    years_apart = [snapshots[0], snapshots[60], snapshots[120]]
    assert follow_changes(years_apart).changes == ()
    assert [one.month for one in follow_changes(snapshots[::60]).changes] == ["2015-01"]
    assert [one.month for one in follow_results(years_apart, None).changes] == ["2010-01"]


def test_repetition_of_weak_evidence_stays_pending():
    timeline = follow_changes(history((1, state()), (200, state({3: 1}))))
    assert (timeline.changes, timeline.confirmed_omega) == ((), {"Y": 1})
    assert [(one.after, one.since) for one in timeline.pending] == [(3, "2000-02")]


def test_a_brief_spell_of_strong_evidence_confirms_nothing():
    assert changes(*[(3, state()), (2, state({3: 30}))] * 4) == []


def test_a_period_ends_only_when_its_evidence_is_gone():
    firm, faded = (12, state({12: 9})), (60, state({12: -2}))
    assert changes(firm, faded, firm) == []
    assert changes(firm, faded, (12, state())) == [("omega", 12, 1)]
    assert changes(firm, (60, state({12: None}))) == []


def test_a_first_period_that_was_only_a_hint_goes_quietly():
    timeline = follow_changes(history((12, state({5: 1})), (12, state())))
    assert (timeline.changes, timeline.pending, timeline.confirmed_omega) == ((), (), {"Y": 1})


def test_a_multiple_must_clearly_beat_the_period_that_divides_it():
    stretches = (1, state()), (24, state({3: 6, 12: 7})), (24, state({3: 20, 12: 15}))
    assert changes(*stretches) == [("omega", 1, 3)]


def test_without_scores_a_period_must_last_until_half_the_data_is_new():
    assert changes((1, unscored(1)), (119, unscored(4))) == []
    assert changes((1, unscored(1)), (120, unscored(4))) == [("omega", 1, 4)]


def test_a_link_is_gained_lost_and_turned():
    absent, positive, negative = ((12, state(strength=s)) for s in (None, 0.5, -0.4))
    assert changes(absent, positive, absent, negative, positive) == [
        ("parent_gained", None, 0.5),
        ("parent_lost", 0.5, None),
        ("sign", 0.5, -0.4),
        ("sign", -0.4, 0.5),
    ]


def test_a_weak_link_comes_and_goes_quietly_but_counts_in_the_graph_distance():
    stretches = (24, state(strength=0.2, p_value=1e-4)), (24, state())
    assert changes(*stretches * 3) == []
    distance = follow_changes(history(*stretches)).graph_distance
    assert [distance[month]["Y"] for month in ("2001-12", "2002-01", "2003-12")] == [0, 1, 0]


def test_adjacent_lags_that_stand_in_for_each_other_are_no_change():
    first = state(strength=0.4)
    second = first.model_copy(update={"links": (first.links[0].model_copy(update={"lag": 2}),)})
    assert changes((24, first), (24, second), (24, first)) == []


def test_a_link_that_only_a_longer_record_reveals_is_not_gained():
    surer = [(1, state(strength=0.2, p_value=10 ** (-n / 100))) for n in range(241, 1500)]
    timeline = follow_changes(history((1, state()), *surer, growth=1))
    assert (timeline.changes, timeline.pending) == ((), ())


def test_the_links_that_come_with_a_new_period_are_part_of_that_change():
    stretches = (1, state()), (9, state({3: 1}, 0.6)), (30, state({3: 9}, 0.6))
    assert changes(*stretches) == [("omega", 1, 3)]


def test_no_results_and_a_series_that_joins_later_give_no_changes():
    assert follow_changes([]).confirmed_omega == {}
    later = Snapshot(month="2000-02", length=240, series={"Y": state(), "Z": state({3: 9})})
    timeline = follow_changes([*history((1, state())), later])
    assert (timeline.changes, timeline.confirmed_omega) == ((), {"Y": 1, "Z": 3})


@pytest.mark.parametrize("window", [240, 600], ids=["rolling", "expanding"])
def test_a_series_that_takes_a_period_changes_once_and_its_neighbours_never(window):
    own = [0.5 if t < 300 else (0.8, -0.7, 0.4)[t % 3] for t in range(540)]
    turning = [{(1, 1): strength, (0, 1): 0.3} for strength in own]
    mechanisms = [[{(0, 1): 0.6}], turning, [{(2, 1): 0.5, (1, 1): 0.2}]]
    frame = simulate.from_mechanisms(mechanisms, 540).monthly()
    results = (discover(frame.iloc[:end].iloc[-window:]) for end in range(300, 541, 8))
    timeline = follow_changes([snapshot_of(result, result.last_month) for result in results])
    periods = [(c.variable, c.before, c.after) for c in timeline.changes if c.kind == "omega"]
    assert periods == [("X1", 1, 3)]
