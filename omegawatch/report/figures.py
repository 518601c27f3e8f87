"""The figures of one result: the graph by phase, size(ω), and strengths by phase."""

import math

from omegawatch.climate.months import MONTH_NAMES
from omegawatch.discovery.result import Parent, Result, SeriesResult
from omegawatch.report.drawing import Axes, Drawing, in_rows, round_step, sheet, shortened
from omegawatch.report.wording import Influence, PhaseGroup, has_signs, phase_groups

SIZE_CAPTION = (
    "size(ω) is the most parents that any phase keeps when the record is split into ω phases.",
    "The orange ring marks the choice of the turning-point rule, the black square that of the "
    "sparsest rule.",
)
_CARD_WIDTH, _PANEL_WIDTH, _ROW_HEIGHT = 336, 252, 24


def graph_caption(result: Result) -> tuple[str, str]:
    return (
        "Arrows run from a parent, some months earlier, to the series. Phases with the same "
        "parents share a card.",
        "Solid blue is a positive effect, dashed orange a negative one, dotted grey one that "
        "changes sign; wider is stronger."
        if has_signs(result)
        else f"The test {result.settings['test']} gives the strength of a link, but no sign.",
    )


def graph_figure(result: Result) -> str:
    rows = in_rows(graph_cards(result), 3)
    return sheet(f"Causal graph by phase{_until(result)}", graph_caption(result), rows).standalone()


def size_figure(result: Result) -> str:
    rows = in_rows(size_panels(result), 4)
    return sheet(f"size(ω) of each series{_until(result)}", SIZE_CAPTION, rows).standalone()


def graph_cards(result: Result) -> list[Drawing]:
    return [
        _graph_card(name, series.omega, group)
        for name, series in result.variables.items()
        for group in phase_groups(result, name)
    ]


def size_panels(result: Result) -> list[Drawing]:
    return [_size_panel(name, series) for name, series in result.variables.items()]


def strength_panels(series: SeriesResult) -> list[Drawing]:
    """One panel a parent, all on the same scale."""
    links: dict[tuple[str, int], dict[int, Parent]] = {}
    for phase in series.phases:
        for parent in phase.parents:
            links.setdefault((parent.variable, parent.lag), {})[phase.phase] = parent
    ends = [0.0]
    for by_phase in links.values():
        ends += [end for one in by_phase.values() for end in one.interval or [one.strength]]
    step = round_step(max(ends) - min(ends) or 1.0, 4)
    ticks = [k * step for k in range(math.floor(min(ends) / step), math.ceil(max(ends) / step) + 1)]
    return [
        _strength_panel(f"{shortened(variable, 22)}, lag {lag}", by_phase, series.omega, ticks)
        for (variable, lag), by_phase in links.items()
    ]


def _until(result: Result) -> str:
    return f", data up to {result.last_month}" if result.last_month else ""


def _graph_card(name: str, omega: int, group: PhaseGroup) -> Drawing:
    rows = max(len(group.influences), 1)
    card = Drawing(_CARD_WIDTH, 74 + rows * _ROW_HEIGHT, f"Parents of {name} in {group.label}")
    card.shape("rect", "card", x=1, y=5, width=card.width - 11, height=card.height - 10, rx=6)
    card.text(12, 25, name, "name", limit=26)
    card.text(card.width - 21, 25, f"period {omega}", "note end")
    card.text(12, 42, group.label, "note", limit=44)
    middle = 54 + rows * _ROW_HEIGHT / 2
    for row, influence in enumerate(group.influences):
        _arrow(card, influence, 54 + (row + 0.5) * _ROW_HEIGHT, middle)
    if group.influences:
        card.path([(250, middle - 6), (260, middle), (250, middle + 6)], "head")
    else:
        card.text(12, middle + 4, "no parents found", "note")
    card.shape("rect", "node", x=260, y=middle - 12, width=58, height=24, rx=12)
    card.text(289, middle + 4, name, "middle", limit=7)
    return card


def _arrow(card: Drawing, influence: Influence, start: float, end: float) -> None:
    style = (
        "mixed" if influence.changes_sign else "positive" if influence.strength > 0 else "negative"
    )
    card.text(118, start + 4, f"{shortened(influence.variable, 9)}, lag {influence.lag}", "end")
    card.shape(
        "path",
        style if influence.has_sign else "unsigned",
        f"{influence.label}: {influence.strength_text}",
        d=f"M124 {start}H214C236 {start} 230 {end} 251 {end}",
        stroke_width=1 + 3 * min(abs(influence.strength), 1),
    )
    card.text(170, start - 5, influence.strength_text, "tick middle")


def _size_panel(name: str, series: SeriesResult) -> Drawing:
    sizes = {one.omega: one.size for one in series.candidates if one.size is not None}
    longest, largest = len(series.candidates), max([1, *sizes.values()])
    panel = Drawing(_PANEL_WIDTH, 170, f"size(ω) of {name}")
    panel.text(28, 18, name, "name", limit=26)
    axes = Axes(panel, (0.4, longest + 0.6), (0, largest), (36, 12, 38, 28))
    axes.y_ticks(range(0, largest + 1, math.ceil(largest / 4)))
    axes.x_ticks({omega: str(omega) for omega in range(1, longest + 1, math.ceil(longest / 12))})
    panel.text(134, 164, "period ω", "tick middle")
    axes.line([(omega, sizes.get(omega, math.nan)) for omega in range(1, longest + 1)], "line")
    for omega, size in sizes.items():
        axes.dot(omega, size, "dot", f"ω = {omega}: size {size}")
    if (turning := series.omega_by_rule["turning_point"]) in sizes:
        axes.dot(turning, sizes[turning], "ring", radius=6)
    if (sparsest := series.omega_by_rule["sparsest"]) in sizes:
        x, y = axes.at(sparsest, sizes[sparsest])
        panel.shape("rect", "square", x=x - 8, y=y - 8, width=16, height=16)
    return panel


def _strength_panel(
    title: str, by_phase: dict[int, Parent], omega: int, ticks: list[float]
) -> Drawing:
    panel = Drawing(_PANEL_WIDTH, 160, f"Strength of {title} by phase")
    panel.text(38, 16, title)
    in_months = 12 % omega == 0
    places = range(12 if in_months else omega)
    axes = Axes(panel, (-0.6, len(places) - 0.4), (ticks[0], ticks[-1]), (28, 12, 24, 38))
    axes.y_ticks(round(tick, 6) for tick in ticks)
    names = {place: MONTH_NAMES[place] if in_months else f"phase {place}" for place in places}
    labelled = places[:: math.ceil(len(places) / 12)]
    axes.x_ticks({place: names[place][0] if in_months else str(place) for place in labelled})
    for place in places:
        parent = by_phase.get(place % omega)
        if parent is None:
            axes.dot(place, 0, "absent", f"{names[place]}: not a parent")
            continue
        if parent.interval:
            axes.line([(place, end) for end in parent.interval], "band")
        axes.dot(place, parent.strength, "dot", f"{names[place]}: {parent.strength:.2f}")
    return panel
