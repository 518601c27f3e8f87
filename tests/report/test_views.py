import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from omegawatch import InputError, discover, pcmci
from omegawatch.discovery.result import UndirectedLink
from tests.report.results import result, series
from tests.support.products import cyclic_table, noise
from tests.support.services import browser_page, require

HOSTILE = "<script>document.title='taken'</script>$x$\x1b[2J"


@pytest.fixture(scope="module")
def found():
    return discover(cyclic_table())


@pytest.fixture
def same_month():
    loose = {
        one: [UndirectedLink(variable=two, strength=0.5, p_value=0.01)] for one, two in ("BC", "CB")
    }
    links = {("A", 0): [0.4, 0.3, *[0] * 10], ("B", 1): 0.6}
    variables = {"B": series(links, 12, undirected=loose["B"]), "C": series(undirected=loose["C"])}
    return result(variables, series=["A", "B", "C"])


def test_the_text_is_short_however_large_the_result(found):
    assert str(found) == repr(found)
    assert (
        repr(found).splitlines()[0]
        == "What drives B repeats every 3 months; no cycle was found for A."
    )
    names = [f"{HOSTILE} {number}" for number in range(60)]
    links = {(name, 1): 0.2 for name in names[:20]}
    text = repr(result({name: series(links, 1 + (name in names[-7:])) for name in names}))
    assert len(text.splitlines()) < 30
    assert max(map(len, text.splitlines())) <= 100
    assert "and 48 more series" in text
    assert "\x1b" not in text


def test_the_frame_has_a_row_for_each_parent_and_phase(found, same_month):
    frame = found.to_frame()
    assert len(frame) == sum(len(p.parents) for s in found.variables.values() for p in s.phases)
    (row,) = frame.query("series == 'B' and parent == 'A' and lag == 2").itertuples()
    assert (row.phase, row.phase_name) == (2, "Mar Jun Sep Dec")
    assert row.coefficient_low < -0.9 < row.coefficient_high
    assert same_month.to_frame().query("not directed")["phase"].isna().tolist() == [True, True]
    empty = result({"A": series()}).to_frame()
    assert (len(empty), empty.dtypes.tolist()) == (0, frame.dtypes.tolist())


def test_each_phase_has_its_own_graph(found, same_month):
    assert np.argwhere(found.graph("Jun") == "-->").tolist() == [[0, 0, 1], [0, 1, 2]]
    assert found.val_matrix(2)[0, 1, 2] == found.variables["B"].phases[2].parents[0].strength
    assert same_month.graph("Feb")[..., 0].tolist() == [
        ["", "-->", ""],
        ["<--", "", "o-o"],
        ["", "o-o", ""],
    ]
    assert (same_month.val_matrix(13)[1, 0, 0], same_month.graph("Jul")[0, 1, 0]) == (0.3, "")
    with pytest.raises(InputError, match="a name such as 'Jan'"):
        found.graph("July")
    with pytest.raises(InputError, match=r"give a whole number$"):
        result({"A": series({}, 5)}).graph("Jan")


def test_an_hour_of_the_week_names_a_phase_of_both_cycles():
    daily = series({("T", 1): [0.5 * (hour == 8) for hour in range(24)]}, 24)
    weekly = series({("T", 1): [0.5 * (hour == 32) for hour in range(168)]}, 168)
    both = result({"T": daily, "D": weekly}, step="hour")
    assert both.graph("Tue 08:00")[0, :, 1].tolist() == ["-->", "-->"]
    assert both.graph("Mon 08:00")[0, :, 1].tolist() == ["-->", ""]


def test_tigramite_draws_the_arrays(same_month):
    require(find_spec("networkx"), "networkx, which tigramite's plots need,")
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib import pyplot
    from tigramite import plotting

    arrays = {"graph": same_month.graph("Jan"), "val_matrix": same_month.val_matrix("Jan")}
    for plot in (plotting.plot_graph, plotting.plot_time_series_graph):
        figure, axes = plot(**arrays, var_names=same_month.series)
        assert {"A", "B", "C"} <= {text.get_text() for text in axes.texts}
        assert len(axes.patches) >= 3
        pyplot.close(figure)


def test_the_html_shows_names_as_text_and_leaves_the_notebook_alone():
    shown = result({HOSTILE: series({("A", 1): [0.2, 0.6]}, 2)}, series=["A", HOSTILE])
    own = '<p id="own">text</p><svg><path id="icon" d="M0 0H9V9Z"/></svg>'
    look = "[getComputedStyle(own).margin, getComputedStyle(icon).fill, document.title]"
    with browser_page() as page:
        page.set_content(own)
        before = page.evaluate(look)
        page.set_content(own + shown._repr_html_())
        assert page.evaluate(look) == before
        assert "<script>document.title" in page.locator(".headline").inner_text()
        arrow = page.locator("svg[aria-label='The whole causal graph'] .positive")
        assert arrow.evaluate("path => getComputedStyle(path).stroke") == "rgb(0, 114, 178)"


def test_showing_a_result_loads_no_service():
    script = (
        "import sys, omegawatch, numpy;"
        "r = omegawatch.discover(numpy.random.default_rng(0).normal(size=(99, 2)));"
        "assert 'omegawatch.report' not in sys.modules; repr(r), r._repr_html_();"
        "assert not {'mlflow', 'prefect', 'matplotlib'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_the_result_of_pcmci_has_the_same_forms():
    frame = cyclic_table()[["A"]].join(noise(240, "BC", "1950-01", seed=2))
    frame["C"] += frame["B"]
    found = pcmci(frame, tau_min=0)
    assert repr(found).splitlines() == [
        "PCMCI found 1 directed link and 1 undirected among 3 series, up to lag 3, "
        "at alpha = 0.01.",
        "series  parents, strongest first",
        "A       A lag 1",
        "B       C undirected",
        "C       B undirected",
    ]
    rows = found.to_frame()[["series", "parent", "lag", "directed"]].to_numpy().tolist()
    assert rows == [["A", "A", 1, True], ["B", "C", 0, False], ["C", "B", 0, False]]
    assert "B and C, undirected: +0." in found._repr_html_()
