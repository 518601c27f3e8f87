import numpy as np
import pandas as pd
import pytest
from tigramite.data_processing import DataFrame
from tigramite.independence_tests.parcorr import ParCorr
from tigramite.pcmci import PCMCI

from omegawatch import InputError, anomalies, discover, pcmci, simulate
from omegawatch.discovery.inputs.masks import read_months

# X0 drives X1 in winter alone, December's from November on.
WINTER = [
    [{(0, 1): 0.5}],
    [{(1, 1): 0.3, (0, 1): 0.8 * (month in (11, 0, 1))} for month in range(12)],
]


@pytest.mark.parametrize("tau_min", [0, 1])
@pytest.mark.parametrize("kind", ["shared", "gaps", "by series"])
def test_masked_pcmci_equals_tigramites(kind, tau_min):
    rng, values = np.random.default_rng(0), simulate.null(400).data
    values[:, 1] += 0.5 * values[:, 0]
    kept = np.broadcast_to(rng.random((400, 4 if kind == "by series" else 1)) < 0.6, (400, 4))
    values[rng.random(values.shape) < 0.02 * (kind == "gaps")] = -777
    theirs = DataFrame(values.copy(), mask=~kept, missing_flag=-777)
    search = PCMCI(theirs, ParCorr(mask_type="y"))
    if tau_min:
        expected = search.run_pcmci(tau_min=1, tau_max=2, pc_alpha=0.2, alpha_level=0.01)
    else:
        expected = search.run_pcmciplus(tau_max=2, pc_alpha=0.01)
    own = pcmci(np.where(values == -777, np.nan, values), mask=kept, tau_max=2, tau_min=tau_min)
    for found in (own, pcmci(theirs, tau_max=2, tau_min=tau_min)):
        np.testing.assert_array_equal(found.graph, expected["graph"])
        np.testing.assert_allclose(found.p_matrix, expected["p_matrix"], atol=1e-9)


def test_only_the_chosen_months_are_targets_and_lags_reach_outside_them():
    data = simulate.from_mechanisms(WINTER, 1200).monthly()
    winter = discover(data, months="DJF", omega_max=1)
    (phase,) = winter.variables["X1"].phases
    assert phase.samples == 298
    assert {one.variable: one.coefficient for one in phase.parents if one.lag == 1}[
        "X0"
    ] == pytest.approx(0.8, abs=0.15)
    assert "Only 300 of the 1,200 steps were targets" in winter.notes[0]
    summer = discover(data, months=[6, 7, 8], alpha=1e-4).variables["X1"]
    assert {one.variable for one in summer.phases[0].parents} == {"X1"}

    is_winter = pd.Series(data.index.month.isin([12, 1, 2]), data.index)
    for mask in (is_winter[::-1], is_winter.to_numpy(), "Dec-Feb"):
        assert discover(data, mask=mask, omega_max=1).variables == winter.variables
    pooled = discover([data[:600], data[600:]], mask=is_winter, omega_max=1)
    assert pooled.variables["X1"].phases[0].samples == 296


@pytest.mark.parametrize("written", ["DJF", "djf", "Dec-Feb", "12,1,2", "Jan Feb Dec", [2, 1, 12]])
def test_months_are_read_as_people_write_them(written):
    assert read_months(written) == (1, 2, 12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"months": "winter"}, "names no months"),
        ({"months": [13]}, "names no months"),
        ({"mask": [True] * 7}, "each of the 120 rows"),
        ({"mask": np.arange(120)}, "True where a time is a target"),
        ({"mask": np.zeros(120, dtype=bool)}, "leaves 0 targets"),
    ],
)
def test_a_bad_mask_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        discover(simulate.null(120).monthly(), **options)


def test_seasons_begin_in_december():
    data = simulate.null(240).monthly()
    means = anomalies(data, step="season", detrend=False)["X0"]
    winters = [data["X0"][at : at + 3].mean() for at in range(11, 236, 12)]
    np.testing.assert_allclose(means[4:-1:4], winters - np.mean(winters))

    seasons = simulate.from_mechanisms([[{(0, 1): 0.2}], [{(0, 1): 2}, {}, {}, {}]], 400).data
    seasons = pd.DataFrame(
        seasons, pd.date_range("1900-12-01", periods=400, freq="3MS"), ["A", "B"]
    )
    found = discover(seasons, step="season")
    assert (found.first_time, found.graph("DJF")[0, 1, 1], found.graph("JJA")[0, 1, 1]) == (
        "1900-12",
        "-->",
        "",
    )
    assert 'The step "season"' in discover(seasons, step="quarter").notes[0]
    assert 'step="season"' in discover(seasons).notes[0]
