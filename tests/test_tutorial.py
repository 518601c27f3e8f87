"""Runs the tutorial's code, and holds its text to what the code finds."""

import re
from pathlib import Path

import pytest

TEXT = (Path(__file__).resolve().parents[1] / "docs" / "tutorial.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", TEXT, re.DOTALL | re.MULTILINE)


def carriers(result):
    return [(link.variable, link.lag) for link in result.variables["Nino34"].carriers]


def test_the_tutorial_finds_what_it_says():
    found = {}
    for block in blocks("python"):
        exec(block, found)

    result, memory, parents = found["result"], found["memory"], found["parents"]
    assert str(result).startswith(*blocks("text"))
    assert carriers(result) == [("Nino34", 1)]
    assert (memory.mean, memory.amplitude) == pytest.approx((0.96, 0.16), abs=0.005)
    assert [round(month) for month in (memory.peak, *memory.peak_interval)] == [9, 8, 9]
    assert result.variables["Nino34"].cycle_strength == pytest.approx(0.13, abs=0.005)
    assert result.variables["Indian"].cycle_strength_interval == pytest.approx((0, 0.05), abs=0.005)
    assert found["bridge"].coefficient == pytest.approx(0.06, abs=0.005)
    assert parents.query("series == 'Nino34' and parent == 'Indian'").empty

    with_wind = found["with_wind"]
    assert with_wind.omega["Nino34"] == 12
    assert carriers(with_wind) == [("Nino34", 1), ("Nino34", 2), ("Wind", 1)]
    own, wind = with_wind.variables["Nino34"].cycles
    assert (round(own.peak), round(wind.peak)) == (10, 7)
    assert (wind.mean, wind.amplitude) == pytest.approx((0.11, 0.06), abs=0.005)

    def said(answer, names, lead):
        return [float(answer[name].sel(lead=lead)) for name in (names, "low", "high")]

    assert said(found["outlook"], "mean", 1) == pytest.approx([-0.83, -1.10, -0.57], abs=0.006)
    assert said(found["outlook"], "mean", 6) == pytest.approx([-0.15, -0.81, 0.51], abs=0.006)
    assert said(found["push"], "effect", 6) == pytest.approx([0.40, 0.29, 0.52], abs=0.006)
    by_start = found["past"].skill_by_start["correlation"].sel(series="Nino34", lead=6)
    assert by_start.sel(model="periodic", start=[7, 1]).values == pytest.approx(
        [0.83, 0.28], abs=0.006
    )
