from types import SimpleNamespace

import pytest

from omegawatch.discovery.result import Drift, UndirectedLink
from omegawatch.tracking.metrics import metrics_of
from tests.report.results import result, series


def metrics(found):
    analysis = SimpleNamespace(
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
