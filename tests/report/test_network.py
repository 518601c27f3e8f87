import re
from itertools import permutations
from xml.etree import ElementTree

import pytest

from omegawatch.discovery.result import UndirectedLink
from omegawatch.report import figures
from omegawatch.report.arrows import Curve
from omegawatch.report.network import Network
from omegawatch.report.unrolled import unrolled_graph
from tests.report.results import result, series


def parsed(drawing):
    return ElementTree.fromstring(drawing.inline())


def shapes(picture, style):
    return [one for one in picture if style in one.get("class", "").split()]


def curve_of(path):
    numbers = list(map(float, re.findall(r"-?[\d.]+", path.get("d"))))
    return Curve(*map(complex, numbers[::2], numbers[1::2]))


def centre(circle):
    return complex(float(circle.get("cx")), float(circle.get("cy")))


@pytest.mark.parametrize("count", [1, 2, 3, 6, 9, 14, 15, 40])
def test_each_arrow_runs_from_cause_to_effect_and_crosses_no_node(count):
    names = [f"station {number}" for number in range(count)]
    links = {name: {} for name in names}
    for cause, target in permutations(range(count), 2):
        if 0 in (cause, target):
            links[names[target]][names[cause], 1] = 0.4
    picture = parsed(Network.of(result({name: series(links[name]) for name in names})).drawing())
    nodes = {node.findtext("title"): centre(node) for node in shapes(picture, "series")}
    radius = float(shapes(picture, "series")[0].get("r"))
    arrows = shapes(picture, "positive")
    assert len(arrows) == 2 * (count - 1)
    for arrow in arrows:
        cause, target = re.match(r"(.*), lag 1 → (.*):", arrow.findtext("title")).groups()
        curve = curve_of(arrow)
        assert abs(curve.start - nodes[cause]) < radius + 4
        assert abs(curve.end - nodes[target]) < radius + 14
        assert curve.distance_from(nodes.values()) > radius
    assert float(picture.get("width")) <= 1008
    assert all(radius < one.imag < float(picture.get("height")) - radius for one in nodes.values())


def test_an_undirected_link_is_drawn_once_and_without_a_head():
    both = {
        name: series(undirected=[UndirectedLink(variable=other, strength=-0.5, p_value=0.001)])
        for name, other in ("AB", "BA")
    }
    picture = parsed(Network.of(result(both)).drawing())
    counts = [len(shapes(picture, style)) for style in ("negative", "open-end", "tip-negative")]
    assert counts == [1, 2, 0]
    cards = [parsed(card) for card in figures.graph_cards(result(both))]
    assert [len(shapes(card, "open-end")) for card in cards] == [0, 2, 0, 2]
    assert not any(shapes(card, "head") for card in cards)


def test_the_unrolled_graph_has_a_link_only_in_its_phases():
    links = {("A", 0): [0.4, 0.4, *[0] * 9, 0.4], ("B", 1): 0.3}
    picture = parsed(unrolled_graph(result({"B": series(links, 12)}, series=["A", "B"])))
    bold = [one for one in shapes(picture, "positive") if one not in shapes(picture, "pale")]
    assert [one.findtext("title")[:17] for one in bold] == [
        f"A, lag 0 → B, {month}" for month in ("Jan", "Feb", "Dec")
    ]
    assert unrolled_graph(result({"B": series({("B", 1): 0.3})})) is None


@pytest.mark.parametrize(
    ("step", "omega", "ticks"),
    [("hour", 168, "MonTueWedThuFriSatSun"), ("day", 365, "JFMAMJJASOND")],
)
def test_a_long_period_is_a_curve_over_a_named_axis(step, omega, ticks):
    links = {("A", 1): [0.3 + phase / 1000 for phase in range(omega)]}
    found = result({"A": series(links, omega, longer=(omega,))}, step=step)
    (panel,) = map(parsed, figures.phase_panels(found, "A"))
    assert (len(shapes(panel, "line")), len(shapes(panel, "dot"))) == (1, 0)
    assert "".join(one.text for one in shapes(panel, "middle")) == ticks
    (sizes,) = map(parsed, figures.size_panels(found))
    assert all(0 < centre(dot).real < float(sizes.get("width")) for dot in shapes(sizes, "dot"))


def test_an_arrow_for_lags_of_both_signs_shows_each_sign():
    found = result({"B": series({("A", 1): 0.3, ("A", 2): -0.4})}, series=["A", "B"])
    picture = parsed(Network.of(found).drawing())
    assert len(shapes(picture, "mixed")) == 1
    assert [one.text for one in shapes(picture, "value")] == ["1 (+), 2 (−)"]
