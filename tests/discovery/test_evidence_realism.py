"""The evidence rule on what real records hold: drift, rare events, same-step links, short spans."""

import numpy as np
import pytest

from omegawatch import simulate
from omegawatch.climate.anomalies import anomalies_of
from tests.support.evidence import parents_of, rule_for, verdicts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def anomalies(truth):
    return anomalies_of(truth.monthly()).to_numpy()


def mask(count, *links):
    marked = np.zeros((count, count, 4), dtype=bool)
    for link in links:
        marked[link] = True
    return marked


@pytest.mark.parametrize(
    ("drift", "kind"), [("curved", "curve"), ("seasonal", "seasonal"), ("step", "step")]
)
def test_shared_drift_is_reported_and_links_no_series(drift, kind):
    false_pairs = reported = 0
    for seed in range(8):
        for j, verdict in enumerate(verdicts(anomalies(simulate.drifting(drift=drift, seed=seed)))):
            causes = {name for name, _ in parents_of(verdict)}
            false_pairs += len(causes - {f"X{j}", f"X{(j - 1) % 4}"})
            reported += kind in [part.kind for part in verdict.drift]
    # At the promised 0.3 a run, more than 5 is rare. Drift that is left in gives about 20.
    assert false_pairs <= 5
    assert reported >= 22


def test_drift_is_placed_and_sized_in_the_series_own_units():
    data = 10 * simulate.from_mechanisms([[{(j, 1): 0.3}] for j in range(3)], 600, seed=1).data
    data[400:, 0] -= 40
    data[:, 1] += np.linspace(0, 50, 600)
    data[100:130] = np.nan
    (step,), (trend,), none = (verdict.drift for verdict in verdicts(data))
    assert (step.kind, step.row, step.size) == (
        "step",
        pytest.approx(400, abs=2),
        pytest.approx(-40, abs=6),
    )
    assert (trend.kind, trend.size) == ("trend", pytest.approx(50, abs=6))
    assert none == ()


def test_slow_swings_that_pass_from_series_to_series_are_not_taken_out():
    truth = simulate.linear(2000, seed=1004)
    rule = rule_for(truth.data, calendar=False, tau_max=8)
    assert not np.isclose(np.corrcoef(rule.without_drift()[:, 2], truth.data[:, 2])[0, 1], 1)
    for target in (2, 3):
        verdict = rule.weigh(target)
        assert parents_of(verdict) == {(f"X{i}", lag) for i, lag in truth.parents[target][0]}
        assert verdict.drift == ()


def test_a_flag_that_is_only_a_step_can_still_be_a_cause():
    law = (np.arange(600) >= 500).astype(float)
    data = np.column_stack([law, 0.7 * law + np.random.default_rng(0).normal(size=600)])
    flag, driven = verdicts(data, required=mask(2, (0, 1, 1)))
    assert (flag.omega, flag.drift, parents_of(flag)) == (1, (), set())
    assert "does not vary" in flag.notes[-1]
    assert parents_of(driven) == {("X0", 1)}


def test_a_period_is_found_through_drift():
    data = simulate.soft(seed=1).data + 6 * np.linspace(-1, 1, 900)[:, None] ** 2
    assert [verdict.omega for verdict in verdicts(data)] == [12, 1, 12, 1]


@pytest.mark.parametrize("kind", ["flag", "count", "rain"])
@pytest.mark.parametrize("calendar", [True, False])
def test_seasonal_events_without_links_are_not_periodic(kind, calendar):
    records = (anomalies(simulate.events(kind=kind, seasonal=True, seed=s)) for s in range(8))
    assert sum(v.omega > 1 for data in records for v in verdicts(data, calendar=calendar)) <= 1


def test_symbols_that_only_follow_the_season_are_not_periodic():
    data = simulate.events(seasonal=True).data
    assert [v.omega for v in verdicts(data, family="discrete", tau_max=1)] == [1, 1, 1, 1]


def test_a_rare_flag_keeps_its_events_and_its_effect():
    rng = np.random.default_rng(0)
    data = np.column_stack([rng.random(600) < 0.03, rng.normal(size=600)])
    data[1:, 1] += 3 * data[:-1, 0]
    flag, driven = verdicts(anomalies(simulate.Simulation(data, (1, 1), ())))
    assert flag.notes == ()
    assert driven.effects[0].interval[0] < 3 < driven.effects[0].interval[1]


def test_many_values_far_out_are_events_and_not_faults():
    rng = np.random.default_rng(0)
    holidays = (rng.random(600) < 0.03) + 0.01 * rng.normal(size=600)
    assert rule_for(holidays[:, None]).weigh(0).notes == ()


def test_a_dry_season_is_set_aside_and_said_so():
    wet = [{(0, 1): 0.8 if month < 3 else 0.0} for month in range(12)]
    data = simulate.from_mechanisms([[{}], wet], 600).data
    data[np.arange(600) % 12 >= 9, 1] = 0
    verdict = rule_for(data).weigh(1)
    assert (verdict.omega, verdict.doubts) == (12, ())
    assert verdict.notes == (
        "The series does not vary in phase 9 to 11, so it has no parents there.",
    )


def test_a_period_of_scale_alone_is_told_from_one_of_the_mechanism():
    scale = 1.2 + np.cos(np.pi * np.arange(900)[:, None] / 6)
    steady = simulate.from_mechanisms([[{(j, 1): 0.7}] for j in range(8)], 900).data
    scaled, swinging = verdicts(steady * scale), verdicts(simulate.soft().data)[::2]
    assert {verdict.omega for verdict in scaled + swinging} == {12}
    assert sum(verdict.scale_only for verdict in scaled) >= 7
    assert not any(verdict.scale_only for verdict in swinging)


def test_effects_are_in_own_units_and_name_the_link_that_carries_the_period():
    wave = [{(1, 1): 0.4, (0, 2): 0.6 + 0.4 * np.cos(np.pi * (k - 3) / 6)} for k in range(12)]
    data = simulate.from_mechanisms([[{}], wave], 2400, seasonal_noise=True).data * [0.01, 1]
    verdict = rule_for(data).weigh(1)
    effects = {(effect.variable, effect.lag): effect for effect in verdict.effects}
    driver, own = effects["X0", 2], effects["X1", 1]
    assert [(link.variable, link.lag) for link in verdict.carriers] == [("X0", 2)]
    assert driver.interval[0] < 60 < driver.interval[1] < driver.interval[0] + 15
    assert 0 < driver.lowest < 40 < 90 < driver.highest < 130
    assert driver.peak_phase in (2, 3, 4)
    assert own.coefficient == pytest.approx(0.4, abs=0.04)
    ((low, high),) = (p.coefficient_interval for p in verdict.phases[3].parents if p.lag == 2)
    assert low < 100 < high
    assert rule_for(data, family="robust").weigh(1).phases[3].parents[0].coefficient is None


def test_a_same_step_link_is_a_parent_and_can_carry_the_period():
    data, chain = simulate.same_month(swing=0.4).data, np.eye(4, k=1, dtype=bool)
    found = verdicts(data, same_step=chain)
    assert [verdict.omega for verdict in found] == [1, 1, 12, 1]
    assert parents_of(found[2]) == {("X1", 0), ("X2", 1)}
    assert (found[2].carriers[0].variable, found[2].carriers[0].lag) == ("X1", 0)


def test_undirected_links_are_no_parents_and_leave_no_false_lagged_ones():
    data, chain = simulate.same_month(swing=0.4).data, np.eye(4, k=1, dtype=bool)
    own_pasts = [{(f"X{j}", 1)} for j in range(4)]
    assert [parents_of(verdict) for verdict in verdicts(data)] != own_pasts
    found = verdicts(data, undirected=chain | chain.T)
    assert [parents_of(verdict) for verdict in found] == own_pasts
    assert found[1].omega == 1


@pytest.mark.parametrize("family", ["linear", "discrete"])
def test_forbidden_links_never_appear_and_required_ones_always_do(family):
    data = simulate.from_mechanisms([[{}], [{(0, 1): 1.0}, {(0, 1): -1.0}], [{}]], 600).data
    data = (data > 0).astype(float) if family == "discrete" else data
    assert rule_for(data, family=family).weigh(1).omega == 2
    forbidden = mask(3, (0, 1), (slice(None), 0))
    rule = rule_for(data, family=family, forbidden=forbidden, required=mask(3, (2, 1, 3)))
    assert (rule.weigh(1).omega, parents_of(rule.weigh(1))) == (1, {("X2", 3)})
    assert (rule.weigh(0).p_value, parents_of(rule.weigh(0))) == (1, set())


def test_a_link_beyond_the_lag_bound_raises_a_doubt_that_names_its_lag():
    data = simulate.from_mechanisms([[{(0, 1): 0.7}], [{(0, 5): 0.6}]], 600).data
    (doubt,) = rule_for(data).weigh(1).doubts
    assert (doubt.kind, doubt.lag) == ("lag_bound", 5)
    assert "A parent lies at the longest lag searched, 3" in doubt.message
    assert rule_for(data, tau_max=5).weigh(1).doubts == ()


@pytest.mark.parametrize(
    ("length", "reason"), [(48, "periods above 1 could not"), (100, "ω = "), (150, "swing by")]
)
def test_no_period_in_a_short_record_is_doubted(length, reason):
    (doubt,) = rule_for(simulate.null(length).data).weigh(0).doubts
    assert doubt.kind == "short_record"
    assert reason in doubt.message


def test_a_series_has_one_verdict_whichever_is_asked_for_first():
    data = np.hstack([simulate.soft(240, seed=seed).data for seed in range(5)])
    assert rule_for(data).weigh(18) == verdicts(data)[18]
