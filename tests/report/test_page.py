from xml.etree import ElementTree

import numpy as np
import pytest

from omegawatch import discover, simulate
from omegawatch.report import figures, wording
from tests.support.products import cyclic_table, noise, write
from tests.support.services import browser_page

HOSTILE = "<script>document.title='taken'</script>&\"é海"


def test_a_link_of_one_season_is_named_by_its_months():
    frame = noise(600, "XY")
    frame["Y"] += 0.8 * frame["X"].shift(1).fillna(0) * np.isin(frame.index.month, (12, 1, 2))
    groups = wording.phase_groups(discover(frame), "Y")
    labels = {group.label: [one.label for one in group.influences] for group in groups}
    assert labels == {"Dec–Feb": ["X, lag 1"], "Mar–Nov": []}


def test_a_short_period_that_lies_in_the_strengths_is_shown_phase_by_phase():
    mechanisms = [[{}], [{(0, 1): 0.9}, {(0, 1): -0.9}]]
    result = discover(simulate.from_mechanisms(mechanisms, 300).monthly())
    odd, even = wording.phase_groups(result, "X1")
    assert (odd.label, odd.influences[0].strength > 0) == ("Jan Mar May Jul Sep Nov", True)
    assert (even.label, even.influences[0].strength < 0) == ("Feb Apr Jun Aug Oct Dec", True)


def test_figures_are_well_formed_and_show_direction_lag_and_sign():
    result = discover(cyclic_table().rename(columns={"B": "<&\x07>"}))
    graph = ElementTree.fromstring(figures.graph_figure(result))
    (negative,) = graph.findall(".//*[@class='negative']/..")
    assert negative.get("aria-label") == "Parents of <& > in Mar Jun Sep Dec"
    assert "A, lag 2: −0." in "".join(negative.itertext())
    size = ElementTree.fromstring(figures.size_figure(result))
    assert len(size.findall(".//*[@class='dot']")) == 2 * 12


def test_a_test_without_signs_shows_none():
    result = discover(simulate.binary(600).monthly(), test="gsquared", omega_max=3)
    graph = figures.graph_figure(result).partition("<style")[0]
    assert 'class="unsigned"' in graph
    assert "positive" not in graph
    assert "+" not in graph


@pytest.mark.parametrize("count", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_the_report_opens_offline_and_fits_the_window(flow_cli, tmp_path, count):
    others = noise(240, [f"station {number}" for number in range(count - 2)], "1950-01", seed=1)
    frame = cyclic_table().rename(columns={"B": HOSTILE}).join(others)
    flow_cli("backfill", write(frame, tmp_path / "series.csv"), "--from", "1969-11")
    path = flow_cli("report").out.strip()

    with browser_page() as page:
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(f"file://{path}")
        assert f"{HOSTILE} repeats every 3 months" in page.locator("h1").inner_text()
        assert page.title() == "series, 1969-12: omegawatch"
        assert (len(requests), complaints, page.locator("script").count()) == (1, [], 0)
        assert page.locator(".verdicts tbody tr:visible").count() == count
        assert page.locator("svg[aria-label^='Period of']").count() == count
        assert page.locator("td.chosen").count() == count
        assert not page.locator("a").count()  # They would lead nowhere inside MLflow's viewer.
        page.set_viewport_size({"width": 700, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_the_report_of_some_targets_states_what_was_given(flow_cli, home, tmp_path):
    table = write(cyclic_table(), tmp_path / "series.csv")
    said = flow_cli("run", table, "--target", "B", "--tau-min", "0", "--exogenous", "A").out
    page = home.report_file("series").read_text()
    assert "1 target among 2 series" in said
    for part in ("A: not a target", "no other series drives A", "Causes act within the month"):
        assert part in page
