from types import SimpleNamespace

import pytest

from omegawatch.changes.snapshots import snapshot_of
from omegawatch.discovery.result import Cycle, Drift, UndirectedLink
from omegawatch.tracking.history import Entry, History
from omegawatch.tracking.history_metrics import lines_of
from omegawatch.tracking.metrics import metrics_of
from tests.report.results import result, series


def metrics(found):
    analysis = SimpleNamespace(
        outlook=None,
        result=found,
        lineage=SimpleNamespace(as_of="2020-12"),
        validation=SimpleNamespace(warnings=[]),
    )
    return {key: value for key, value, _ in metrics_of(analysis, {})}


def test_effects_carriers_drift_and_undirected_links_are_metrics():
    target = series(
        {("A", 0): [0.1, 0.5]},
        2,
        carriers=[("A", 0)],
        drift=[Drift(kind="step", size=size, row=9) for size in (0.5, -2)],
        undirected=[UndirectedLink(variable="C", strength=0.4, p_value=0.001)],
    )
    found = result({"B": target}, series=["A", "B", "C"])
    expected = {
        "strength/B from A lag 0": 0.3,
        "coefficient/B from A lag 0": 0.6,
        "coefficient_low/B from A lag 0": 0.55,
        "coefficient_high/B from A lag 0": 0.65,
        "carries_period/B from A lag 0": 1,
        "undirected/B with C": 0.4,
        "drift_step/B": -2,
        "scale_only/B": 0,
        "doubts/B": 0,
        "parents/B": 1,
    }
    assert {key: metrics(found)[key] for key in expected} == pytest.approx(expected)
    published = metrics(found.model_copy(update={"rule": "sparsest"}))
    assert not any(key.startswith(("coefficient", "drift")) for key in published)


def test_a_peak_that_passes_new_year_makes_no_leap_in_its_line():
    def entry(month, peak, is_shown=True):
        cycle = Cycle(
            variable="A",
            period=12,
            mean=0.3,
            amplitude=0.4,
            amplitude_interval=(0.3 * is_shown, 0.5),
            peak=peak,
            peak_interval=((peak - 1) % 12, (peak + 1) % 12) if is_shown else None,
            p_value=0.001,
            covariance=(),
        )
        own = series(cycles=[cycle], cycle_strength=0.1, cycle_strength_interval=(0.05, 0.2))
        return Entry(
            run_id=month,
            input_checksum="",
            created_at=0,
            logged_at=0,
            logged_by="run",
            snapshot=snapshot_of(result({"B": own}), month),
        )

    months = [entry("2020-01", 11.6), entry("2020-02", 5, False), entry("2020-03", 0.3)]
    lines = lines_of(History(months))
    ends = ("_low", "", "_high")
    assert [lines["2020-01"][f"cycle_peak{end}/B from A"] for end in ends] == [10.6, 11.6, 12.6]
    later = [lines["2020-03"][f"cycle_peak{end}/B from A"] for end in ends]
    assert later == pytest.approx([11.3, 12.3, 13.3])
    assert "cycle_peak/B from A" not in lines["2020-02"]
    assert [lines["2020-02"][f"cycle_amplitude{end}/B from A"] for end in ends] == [0, 0.4, 0.5]
    assert [lines["2020-02"][f"cycle_strength{end}/B"] for end in ends] == [0.05, 0.1, 0.2]
