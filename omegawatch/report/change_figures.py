"""Charts of the monitor: evidence building up, and a mechanism before and after its change."""

import math

from omegawatch.changes.events import Change, Event, LinkChange, Shift, Trace
from omegawatch.climate.months import MONTH_NAMES, parse_month
from omegawatch.report.change_wording import describe, onset_text
from omegawatch.report.drawing import Axes, Drawing, round_step
from omegawatch.report.numbers import NORMAL_95
from omegawatch.report.timelines import time_row
from omegawatch.tracking.change_log import ChangeLog

# The chart ends at twice what raises a shift; evidence for a real change grows without bound.
_TOP = 2.0


def evidence_rows(log: ChangeLog, names: list[str]) -> list[Drawing]:
    names = [name for name in names if name in log.traces]
    if not names or log.first_month is None:
        return []
    first = parse_month(log.first_month)
    span = (first - 0.5, first + len(log.traces[names[0]].surprise) - 0.5)
    rows = []
    for row, name in enumerate(names):
        axes = time_row(name, row, len(names), span, (0, _TOP), "Evidence for a shift", height=84)
        events = [one for one in log.events if one.variable == name and one.onset]
        for event in events:
            _draw_onset(axes, event, span[0])
        axes.y_ticks([0, 1])
        axes.line([(span[0], 1), (span[1], 1)], "limit")
        _draw_evidence(axes, log.traces[name], first)
        for event in events:
            _mark(axes, event, span[0])
        rows.append(axes.drawing)
    return rows


def mechanism_panels(change: Change) -> list[tuple[Drawing, Drawing]]:
    """For each link, its coefficient by phase before and after, on one scale."""
    return [_link_panels(link) for link in change.mechanism]


def _draw_evidence(axes: Axes, trace: Trace, first: int) -> None:
    for shares, style in ((trace.other_evidence, "other"), (trace.mechanism_evidence, "line")):
        heights = (math.nan if share is None else min(share, _TOP) for share in shares)
        axes.line(enumerate(heights, first), style)


def _draw_onset(axes: Axes, event: Event, left_edge: float) -> None:
    if event.onset and event.onset_interval:
        first, last = map(parse_month, event.onset_interval)
        left, right = (max(end, left_edge) for end in (first - 0.5, last + 0.5))
        corners = [(left, 0), (left, _TOP), (right, _TOP), (right, 0)]
        axes.line(corners, "onset-interval", f"Onset: {onset_text(event)}")
        if (onset := parse_month(event.onset)) > left_edge:
            axes.line([(onset, 0), (onset, _TOP)], "onset")


def _mark(axes: Axes, event: Event, left_edge: float) -> None:
    x, top = axes.at(max(parse_month(event.month), left_edge), 0)[0], axes.top
    is_shift = isinstance(event, Shift)
    corners = [(x - 6, top - 15), (x + 6, top - 15), (x, top - 4), (x - 6, top - 15)]
    hint = f"{event.month}: {describe(event)}"
    axes.drawing.path(corners, "shift-marker" if is_shift else "marker", hint)


def _link_panels(link: LinkChange) -> tuple[Drawing, Drawing]:
    sides = {"before": (link.before, link.before_error), "after": (link.after, link.after_error)}
    ends = [
        value + sign * NORMAL_95 * error
        for values, errors in sides.values()
        for value, error in zip(values, errors, strict=True)
        for sign in (-1, 1)
    ]
    low, high = min(0, *ends), max(0, *ends)
    step = round_step(high - low or 1.0, 4)
    ticks = [
        float(f"{k * step:.6g}") for k in range(math.ceil(low / step), math.floor(high / step) + 1)
    ]
    panels = []
    for side, (values, errors) in sides.items():
        title = f"{link.variable}, lag {link.lag}"
        drawing = Drawing(245, 150, f"Effect of {title} {side} the change")
        drawing.text(0, 14, f"{side.capitalize()}: {title}", "name", limit=32)
        axes = Axes(drawing, (-0.5, len(values) - 0.5), (low, high), (26, 12, 24, 44))
        axes.y_ticks(ticks)
        axes.x_ticks(_phase_ticks(len(values)))
        for phase, (value, error) in enumerate(zip(values, errors, strict=True)):
            reach = NORMAL_95 * error
            axes.line([(phase, value - reach), (phase, value + reach)], "band")
            axes.dot(phase, value, "dot", f"{value:.3g} ± {reach:.2g}")
        panels.append(drawing)
    return panels[0], panels[1]


def _phase_ticks(omega: int) -> dict[int, str]:
    if omega == 1:
        return {0: "all months"}
    if 12 % omega:
        return {phase: str(phase) for phase in range(0, omega, math.ceil(omega / 12))}
    if omega == 12:
        return {phase: MONTH_NAMES[phase][0] for phase in range(omega)}
    return {phase: MONTH_NAMES[phase] + "…" * (omega < 6) for phase in range(omega)}
