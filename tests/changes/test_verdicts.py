import numpy as np
import pytest

from omegawatch import discover, simulate
from omegawatch.changes.snapshots import SeriesState, state_of
from omegawatch.changes.verdicts import verdict_of
from omegawatch.report.verdict_wording import verdict_label, verdict_text
from omegawatch.report.wording import headline


def state(p_value, **others):
    scores = (0, *[-9] * 10, np.log(0.01 / p_value))
    known = {"cycle_strength": 0.03, "cycle_strength_interval": (0, 0.07), "links": ()}
    return SeriesState(
        omega=12 if p_value < 0.01 else 1, p_value=p_value, scores=scores, **known | others
    )


def test_the_verdict_holds_while_the_period_flips():
    flipping = [verdict_of(state(p), confirmed) for p in (0.003, 0.03) for confirmed in (1, 12)]
    assert {verdict_label(one) for one in flipping} == {"Weak or uncertain yearly cycle"}
    result = discover(simulate.null(300).monthly()[["X0"]])
    assert {headline(result, {"X0": one}) for one in flipping} == {
        "A cycle is weak or uncertain for X0."
    }


@pytest.mark.parametrize(
    ("found", "confirmed", "text"),
    [
        (
            state(1e-6, cycle_strength_interval=(0.01, 0.07)),
            1,
            "Clear yearly cycle: strength 3.0% [1.0%, 7.0%].",
        ),
        (
            state(1e-6, scale_only=True),
            12,
            "Weak or uncertain yearly cycle: in scale alone; strength under 7.0%.",
        ),
        (state(0.6), 12, "Weak or uncertain yearly cycle: p-value 0.6; strength under 7.0%."),
        (state(0.6), 1, "No cycle shown: the strength of a yearly one is under 7.0%."),
    ],
)
def test_each_grade_is_worded_with_its_figures(found, confirmed, text):
    assert verdict_text(verdict_of(found, confirmed), "A") == text


def test_steady_series_are_seldom_called_uncertain_and_never_clear():
    results = (discover(simulate.null(480, seed=seed).monthly()) for seed in range(25))
    grades = [
        verdict_of(state_of(one)).grade for result in results for one in result.variables.values()
    ]
    assert grades.count("none") >= 90
    assert "clear" not in grades
