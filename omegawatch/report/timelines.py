"""Charts over months: the period of each series, and its anomalies."""

import itertools
import math

import numpy as np
import pandas as pd

from omegawatch.changes.events import Change
from omegawatch.climate.anomaly_options import Units
from omegawatch.climate.months import format_month, parse_month
from omegawatch.climate.record import month_numbers
from omegawatch.report.change_wording import describe
from omegawatch.report.drawing import Axes, Drawing, round_step
from omegawatch.tracking.history import History

_WIDTH, _NAME_WIDTH, _AXIS_HEIGHT = 1008, 170, 20
_ROWS_PER_AXIS = 8
_LEAST_LABELLED_PIXELS = 14

Stretch = tuple[int, int, int]  # first month, last month, period


def period_rows(history: History, names: list[str], omega_max: int) -> list[Drawing]:
    months = [parse_month(month) for month in history.current]
    if len(months) == 1:
        return []
    span = (months[0] - 0.5, months[-1] + 0.5)
    rows = []
    for row, name in enumerate(names):
        axes = time_row(name, row, len(names), span, (1, max(omega_max, 2)), "Period")
        axes.y_ticks([1, max(omega_max, 2)])
        periods = [snapshot.series[name].omega for snapshot in history.snapshots]
        _draw_periods(axes, _stretches(months, periods))
        for change in history.log.events:
            is_logged = parse_month(change.month) >= months[0]
            if isinstance(change, Change) and change.variable == name and is_logged:
                _mark(axes, change)
        rows.append(axes.drawing)
    return rows


def anomaly_rows(frame: pd.DataFrame, units: Units) -> list[Drawing]:
    months = month_numbers(frame).tolist()
    rows = []
    for row, name in enumerate(units):
        values = frame[name].to_numpy()
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        axes = time_row(name, row, len(units), (months[0], months[-1]), (low, high), "Anomalies")
        axes.drawing.text(0, 58, units[name] or "", "note", limit=17)
        step = round_step(high - low or 1.0, 3)
        multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
        axes.y_ticks(float(f"{k * step:.6g}") for k in multiples)
        axes.line(zip(months, values.tolist(), strict=True), "thin")
        rows.append(axes.drawing)
    return rows


def time_row(
    name: str,
    row: int,
    rows: int,
    x: tuple[float, float],
    y: tuple[float, float],
    what: str,
    *,
    height: int = 64,
) -> Axes:
    """One of a stack of charts over months, with the series' name at its left."""
    has_axis = row == rows - 1 or row % _ROWS_PER_AXIS == _ROWS_PER_AXIS - 1
    below = 6 + (_AXIS_HEIGHT if has_axis else 0)
    drawing = Drawing(_WIDTH, height + below, f"{what} of {name} over time")
    drawing.text(0, 42, name, "name", limit=17)
    axes = Axes(drawing, x, y, (18, 24, below, _NAME_WIDTH))
    ticks = _time_ticks(math.ceil(x[0]), math.floor(x[1]))
    axes.x_ticks(ticks if has_axis else dict.fromkeys(ticks, ""), grid=True)
    return axes


def _time_ticks(first: int, last: int) -> dict[int, str]:
    months = range(first, last + 1)
    if len(months) <= 30:
        return {m: format_month(m) for m in months if m % math.ceil(len(months) / 10) == 0}
    years = max(int(round_step(len(months) / 12, 14)), 1)
    return {month: str(month // 12) for month in months if month % (12 * years) == 0}


def _stretches(months: list[int], periods: list[int]) -> list[Stretch]:
    """Runs of consecutive months with one period."""
    keys = [(month - place, periods[place]) for place, month in enumerate(months)]
    stretches = []
    for (_, period), members in itertools.groupby(zip(keys, months, strict=True), lambda p: p[0]):
        run = [month for _, month in members]
        stretches.append((run[0], run[-1], period))
    return stretches


def _draw_periods(axes: Axes, stretches: list[Stretch]) -> None:
    for before, after in itertools.pairwise(stretches):
        if before[1] + 1 == after[0]:
            axes.line([(after[0] - 0.5, before[2]), (after[0] - 0.5, after[2])], "thin")
    for first, last, period in stretches:
        hint = f"{format_month(first)} to {format_month(last)}: period {period}"
        ends = [(first - 0.5, period), (last + 0.5, period)]
        axes.line([(first - 0.5, 1), *ends, (last + 0.5, 1)], "area", hint)
        axes.line(ends, "line", hint)
        (left, down), (right, _) = axes.at(first - 0.5, period), axes.at(last + 0.5, period)
        if right - left >= _LEAST_LABELLED_PIXELS:
            axes.drawing.text((left + right) / 2, down - 5, str(period), "value middle")


def _mark(axes: Axes, change: Change) -> None:
    x, top = axes.at(parse_month(change.month), 0)[0], axes.top
    hint = f"{change.month}: {describe(change)}"
    if change.kind == "omega":
        axes.drawing.path([(x, top - 6), (x, axes.bottom)], "confirmed")
        axes.drawing.path([(x - 6, top - 15), (x + 6, top - 15), (x, top - 4)], "marker", hint)
    else:
        y = (top + axes.bottom) / 2
        corners = [(x - 5, y), (x, y - 5), (x + 5, y), (x, y + 5), (x - 5, y)]
        axes.drawing.path(corners, "link-marker", hint)
