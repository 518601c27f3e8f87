"""The figures of one result: the graph by phase, size(ω), and each parent through the cycle."""

import math
from itertools import groupby

from omegawatch.climate.anomaly_options import Units
from omegawatch.discovery.result import Parent, Result, SeriesResult
from omegawatch.report.arrows import Curve, draw_undirected, line_width, sign_caption
from omegawatch.report.drawing import Axes, Drawing, in_rows, round_ticks, sheet, shortened
from omegawatch.report.effects import effect_units
from omegawatch.report.influences import (
    Influence,
    PhaseGroup,
    has_signs,
    influences_on,
    phase_groups,
)
from omegawatch.report.numbers import estimate, strength_text
from omegawatch.report.timing import Timing
from omegawatch.report.wording import link_legend

SIZE_CAPTION = (
    "size(ω) is the most parents that any phase keeps when the record is split into ω phases.",
    "The orange ring marks the choice of the turning-point rule, the black square that of the "
    "sparsest rule.",
)
_CARD_WIDTH, _PANEL_WIDTH, _ROW_HEIGHT = 336, 252, 24
# More phases than this are drawn as a curve.
_MOST_DOTS = 24


def graph_caption(result: Result) -> tuple[str, ...]:
    return (
        f"Arrows run from a parent to the series, and the lag counts {Timing(result).units}. "
        "Each card names the phases in which its links act.",
        f"{sign_caption(has_signs(result))} Wider is stronger.",
        *link_legend(result),
    )


def graph_figure(result: Result) -> str:
    rows = in_rows(graph_cards(result), 3)
    return sheet(f"Causal graph by phase{_until(result)}", graph_caption(result), rows).standalone()


def size_figure(result: Result) -> str:
    rows = in_rows(size_panels(result), 4)
    return sheet(f"size(ω) of each series{_until(result)}", SIZE_CAPTION, rows).standalone()


def graph_cards(result: Result) -> list[Drawing]:
    cards = []
    for name, series in result.variables.items():
        cards += [_graph_card(name, series.omega, group) for group in phase_groups(result, name)]
        if series.undirected:
            cards.append(_undirected_card(name, series, has_signs(result)))
    return cards


def size_panels(result: Result) -> list[Drawing]:
    return [_size_panel(name, series) for name, series in result.variables.items()]


def phase_panels(result: Result, name: str, units: Units | None = None) -> list[Drawing]:
    """One panel a parent: its coefficient where there is one, else its strength."""
    influences = sorted(influences_on(result, name), key=lambda one: not one.carries_period)
    # Strengths share a scale; coefficients do so only for one parent series, which has one unit.
    scales = [one.variable if one.effect else None for one in influences]
    omega, panels = result.variables[name].omega, []
    width = _CARD_WIDTH if omega > 12 else _PANEL_WIDTH
    for influence, scale in zip(influences, scales, strict=True):
        alike = [one for one, other in zip(influences, scales, strict=True) if other == scale]
        panel = Drawing(width, 176, f"{influence.label} on {name}, by phase")
        title = f"{shortened(influence.variable, 20)}, lag {influence.lag}{influence.mark}"
        panel.text(48, 16, title)
        unit = effect_units(units, name, influence.variable)
        panel.text(48, 30, (unit or "effect") if influence.effect else "strength", "tick", limit=32)
        _draw_phases(panel, influence, omega, _ticks(alike), Timing(result))
        panels.append(panel)
    return panels


def _until(result: Result) -> str:
    last = Timing(result).last
    return f", data up to {last}" if last else ""


def _card(name: str, omega: int, label: str, rows: int, description: str) -> tuple[Drawing, float]:
    """An empty card, and the height of its series' node."""
    card = Drawing(_CARD_WIDTH, 74 + rows * _ROW_HEIGHT, description)
    card.shape("rect", "card", x=1, y=5, width=card.width - 11, height=card.height - 10, rx=6)
    card.text(12, 25, name, "name", limit=26)
    card.text(card.width - 21, 25, f"period {omega}", "note end")
    card.text(12, 42, label, "note", limit=44)
    middle = 54 + rows * _ROW_HEIGHT / 2
    card.shape("rect", "node", x=260, y=middle - 12, width=58, height=24, rx=12)
    card.text(289, middle + 4, name, "middle", limit=7)
    return card, middle


def _graph_card(name: str, omega: int, group: PhaseGroup) -> Drawing:
    rows = max(len(group.influences), 1)
    card, middle = _card(name, omega, group.label, rows, f"Parents of {name} in {group.label}")
    for row, influence in enumerate(group.influences):
        _arrow(card, influence, 54 + (row + 0.5) * _ROW_HEIGHT, middle)
    if group.influences:
        card.path([(250, middle - 6), (260, middle), (250, middle + 6)], "head")
    else:
        card.text(12, middle + 4, "no parents found", "note")
    return card


def _undirected_card(name: str, series: SeriesResult, has_sign: bool) -> Drawing:
    label, rows = "undirected links, which are not parents", len(series.undirected)
    card, middle = _card(name, series.omega, label, rows, f"Undirected links of {name}")
    for row, link in enumerate(series.undirected):
        y, strength = 54 + (row + 0.5) * _ROW_HEIGHT, strength_text(link.strength, has_sign)
        card.text(118, y + 4, link.variable, "end", limit=15)
        hint = f"{link.variable}, undirected: {strength}"
        line = Curve(complex(128, y), complex(230, y), complex(255, middle))
        draw_undirected(card, line, link.strength, has_sign, hint)
        card.text(160, y - 6, strength, "tick middle")
    return card


def _arrow(card: Drawing, influence: Influence, start: float, end: float) -> None:
    card.text(118, start + 4, f"{shortened(influence.variable, 9)}, lag {influence.lag}", "end")
    card.shape(
        "path",
        influence.style,
        f"{influence.label}: {influence.strength_text}",
        d=f"M124 {start}H214C236 {start} 230 {end} 251 {end}",
        stroke_width=line_width(influence.magnitude),
    )
    card.text(175, start - 5, influence.strength_text + influence.mark, "tick middle")


def _size_panel(name: str, series: SeriesResult) -> Drawing:
    sizes = {one.omega: one.size for one in series.candidates if one.size is not None}
    # A week or a year of steps may follow the short periods, and then mostly has no size.
    shown = [k.omega for at, k in enumerate(series.candidates, 1) if k.omega in (at, *sizes)]
    places = {omega: place for place, omega in enumerate(shown, start=1)}
    largest = max([1, *sizes.values()])
    panel = Drawing(_PANEL_WIDTH, 170, f"size(ω) of {name}")
    panel.text(28, 18, name, "name", limit=26)
    axes = Axes(panel, (0.4, len(places) + 0.6), (0, largest), (36, 12, 38, 28))
    axes.y_ticks(range(0, largest + 1, math.ceil(largest / 4)))
    labelled = list(places)[:: math.ceil(len(places) / 12)]
    axes.x_ticks({places[omega]: str(omega) for omega in labelled})
    panel.text(134, 164, "period ω", "tick middle")
    axes.line([(place, sizes.get(omega, math.nan)) for omega, place in places.items()], "line")
    for omega, size in sizes.items():
        axes.dot(places[omega], size, "dot", f"ω = {omega}: size {size}")
    if (turning := series.omega_by_rule["turning_point"]) in sizes:
        axes.dot(places[turning], sizes[turning], "ring", radius=6)
    if (sparsest := series.omega_by_rule["sparsest"]) in sizes:
        x, y = axes.at(places[sparsest], sizes[sparsest])
        panel.shape("rect", "square", x=x - 8, y=y - 8, width=16, height=16)
    return panel


def _plotted(influence: Influence, parent: Parent) -> tuple[float, tuple[float, float] | None]:
    if influence.effect and parent.coefficient is not None:
        return parent.coefficient, parent.coefficient_interval
    return parent.strength, parent.interval


def _ticks(influences: list[Influence]) -> list[float]:
    points = [_plotted(one, parent) for one in influences for parent in one.by_phase.values()]
    ends = [0.0, *(end for value, interval in points for end in interval or [value])]
    return round_ticks(min(ends), max(ends))


def _draw_phases(
    panel: Drawing, influence: Influence, omega: int, ticks: list[float], timing: Timing
) -> None:
    frame = timing.frame(omega)
    axes = Axes(panel, (-0.6, frame - 0.4), (ticks[0], ticks[-1]), (44, 12, 24, 48))
    axes.y_ticks(ticks)
    axes.x_ticks(timing.ticks(frame), grid=frame > 12)
    points = {
        place: _plotted(influence, influence.by_phase[place % omega])
        for place in range(frame)
        if place % omega in influence.by_phase
    }
    for is_present, run in groupby(range(frame), points.__contains__):
        places = list(run)
        if is_present and frame > _MOST_DOTS and len(places) > 1:
            lows, highs = (
                [(at, (points[at][1] or [points[at][0]] * 2)[end]) for at in places]
                for end in (0, 1)
            )
            axes.line([*lows, *reversed(highs)], "ribbon")
            axes.line([(at, points[at][0]) for at in places], "line")
            continue
        for place in places:
            name = timing.phase(place, frame)
            if is_present:
                value, interval = points[place]
                if interval:
                    axes.line([(place, end) for end in interval], "band")
                axes.dot(place, value, "dot", f"{name}: {estimate(value, interval)}")
            elif frame <= _MOST_DOTS:
                axes.dot(place, 0, "absent", f"{name}: not a parent")
