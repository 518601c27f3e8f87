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
    assert memory["Feb":"Apr"].mean() == pytest.approx(0.8, abs=0.05)
    assert memory["Aug":"Nov"].mean() == pytest.approx(1.1, abs=0.05)
    assert found["bridge"].coefficient == pytest.approx(0.06, abs=0.005)
    assert parents.query("series == 'Nino34' and parent == 'Indian'").empty

    with_wind = found["with_wind"]
    assert (with_wind.omega["Nino34"], carriers(with_wind)[0]) == (12, ("Wind", 1))
    wind = with_wind.to_frame().query("series == 'Nino34' and parent == 'Wind' and lag == 1")
    by_size = wind.sort_values("coefficient")["phase_name"].tolist()
    assert (len(by_size), set(by_size[:2]), by_size[-1]) == (12, {"Feb", "Mar"}, "Jun")
    assert (wind["coefficient"] > 0).all()
