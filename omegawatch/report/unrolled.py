"""The graph unrolled over one cycle, as the paper draws it: a row a series, a column a step."""

import math

from omegawatch.discovery.result import Result
from omegawatch.report.arrows import Curve, draw_arrow, draw_undirected
from omegawatch.report.drawing import Drawing
from omegawatch.report.influences import has_signs, influences_on, series_names, undirected_pairs
from omegawatch.report.timing import Timing

MOST_SERIES, MOST_STEPS, MOST_LAGS = 6, 12, 6
CAPTION = (
    "The same links through one cycle. Each column is a time step, and each node shows the "
    "parents that it has in that phase. Where some links vary with the phase, the others are pale."
)
_LEFT, _TOP, _ROW, _WIDTH, _NODE = 130, 44, 74, 1000, 7


def unrolled_graph(result: Result) -> Drawing | None:
    """None without a cycle to show, or where there are too many arrows to follow."""
    names, timing = series_names(result), Timing(result)
    cycle = math.lcm(*result.omega.values())
    frame = timing.frame(cycle) if timing.frame(cycle) <= MOST_STEPS else cycle
    lags = [one.lag for name in result.variables for one in influences_on(result, name)]
    lead = max(lags, default=0)
    if cycle == 1 or frame > MOST_STEPS or len(names) > MOST_SERIES or lead > MOST_LAGS:
        return None
    spacing = min(90, (_WIDTH - _LEFT) / (frame + lead))
    width, height = _LEFT + spacing * (frame + lead), _TOP + _ROW * (len(names) - 0.6)
    picture = Drawing(round(width), round(height) + 24, "The causal graph through one cycle")

    def place(name: str, step: int) -> complex:
        return complex(_LEFT + spacing * (step + lead + 0.3), _TOP + 14 + _ROW * names.index(name))

    def curve(cause: str, lag: int, target: str, step: int) -> Curve:
        start, end = place(cause, step - lag), place(target, step)
        # A straight line would run through the nodes between its ends.
        crosses = math.gcd(names.index(cause) - names.index(target), lag) > 1
        aside = -1j * (end - start) / abs(end - start) * (26 + 4 * lag) * crosses
        return Curve.between(start, (start + end) / 2 + aside, end, gap=_NODE + 3)

    varying = {
        (one.variable, one.lag, name)
        for name, omega in result.omega.items()
        for one in influences_on(result, name)
        if one.carries_period or len(one.by_phase) < omega or one.changes_sign
    }
    pale = " pale" if varying else ""
    for step in range(frame):
        for (one, other), strength in undirected_pairs(result).items():
            line, hint = curve(one, 0, other, step), f"{one} and {other}, undirected"
            draw_undirected(picture, line, strength, has_signs(result), hint, pale)
        for name, omega in result.omega.items():
            for link in influences_on(result, name, [step % omega]):
                style = link.style + ("" if (link.variable, link.lag, name) in varying else pale)
                hint = f"{link.label} → {name}, {timing.phase(step, frame)}: {link.strength_text}"
                line = curve(link.variable, link.lag, name, step)
                draw_arrow(picture, line, style, link.magnitude**2, hint)
    for step in range(-lead, frame):
        label = timing.phase(step % frame, frame).removeprefix("phase ")
        picture.text(
            place(names[0], step).real, 16, label, "middle" if step >= 0 else "tick middle"
        )
        for name in names:
            spot = place(name, step)
            style = "node" if step >= 0 and name in result.variables else "outside"
            picture.shape("circle", style, cx=spot.real, cy=spot.imag, r=_NODE)
    for name in names:
        picture.text(_LEFT - 8, place(name, 0).imag + 4, name, "name end", limit=15)
    return picture
