"""A result's cycles as rows of a table, and as panels of each effect with its band."""

from dataclasses import dataclass

import numpy as np

from omegawatch.climate.anomaly_options import Units
from omegawatch.discovery.result import Cycle, Result
from omegawatch.report.cycle_wording import amplitude_text, cause_text, peak_text, strength_text
from omegawatch.report.drawing import Axes, Drawing, in_rows, round_ticks, sheet, shortened
from omegawatch.report.effects import effect_units
from omegawatch.report.numbers import NORMAL_95, amount
from omegawatch.report.timing import Timing

LEGEND = (
    "Cycle strength is the share of a steady model's error that the cycle explains.",
    "An effect is summed over its lags. It swings by the amplitude around its mean, and is highest "
    "at the peak.",
    "Brackets are 95% intervals.",
)
PANEL_CAPTION = (
    "Each cause's effect through the cycle, summed over its lags, as a wave with its 95% band.",
    "The dashed line is its mean. The bar below is the interval of the peak, where one is shown.",
)
_POINTS = 49


@dataclass(frozen=True)
class CycleRow:
    series: str
    strength: str
    cause: str
    period: str
    mean: str
    amplitude: str
    peak: str
    units: str


def cycle_rows(result: Result, units: Units | None = None) -> list[CycleRow]:
    """A series' name and strength stand in its first row. Periods are named if they differ."""
    timing, rows = Timing(result), []
    periods = {one.period for series in result.variables.values() for one in series.cycles}
    for name, series in result.variables.items():
        lead = name, strength_text(series.cycle_strength, series.cycle_strength_interval)
        if series.cycle_strength is not None and not series.cycles:
            rows.append(CycleRow(*lead, *[""] * 6))
        for cycle in series.cycles:
            row = CycleRow(
                *lead,
                cause=cause_text(cycle.variable, name),
                period=timing.period(cycle.period) if periods != {12} else "",
                mean=amount(cycle.mean, 3 * float(np.ptp(cycle.amplitude_interval))),
                amplitude=amplitude_text(cycle),
                peak=peak_text(cycle, timing.phase),
                units=effect_units(units, name, cycle.variable),
            )
            rows.append(row)
            lead = "", ""
    return rows


def cycle_panels(result: Result, name: str, units: Units | None = None) -> list[Drawing]:
    return [_panel(name, one, Timing(result), units) for one in result.variables[name].cycles]


def cycles_figure(result: Result, units: Units | None = None) -> Drawing:
    rows = [
        row for name in result.variables for row in in_rows(cycle_panels(result, name, units), 4)
    ]
    title = "Each effect through the cycle" if rows else "This result has no cycles to draw"
    return sheet(title, PANEL_CAPTION if rows else (), rows)


def _panel(name: str, cycle: Cycle, timing: Timing, units: Units | None) -> Drawing:
    period, cause = cycle.period, cause_text(cycle.variable, name)
    phases = np.linspace(-0.5, period - 0.5, _POINTS)
    angles = 2 * np.pi * phases / period
    basis = np.column_stack([np.ones(_POINTS), np.cos(angles), np.sin(angles)])
    wave = cycle.mean + cycle.amplitude * np.cos(angles - 2 * np.pi * cycle.peak / period)
    reach = NORMAL_95 * np.sqrt(np.vecdot(basis @ cycle.covariance, basis).clip(min=0))
    ticks = round_ticks((wave - reach).min(), (wave + reach).max())

    panel = Drawing(252, 190, f"The effect of {cause} on {name} through the cycle")
    panel.text(12, 16, f"{shortened(name, 14)} from {shortened(cause, 14)}", "name")
    shown = f"peak {peak_text(cycle, timing.phase)}" if cycle.peak_interval else "no cycle shown"
    unit = effect_units(units, name, cycle.variable)
    panel.text(12, 31, "; ".join(filter(None, [shown, unit])), "tick", limit=42)
    axes = Axes(panel, (phases[0], phases[-1]), (ticks[0], ticks[-1]), (44, 12, 32, 48))
    axes.y_ticks(ticks)
    axes.x_ticks(timing.ticks(period))
    outline = [
        *zip(phases, wave - reach, strict=True),
        *zip(phases[::-1], (wave + reach)[::-1], strict=True),
    ]
    axes.line(outline, "ribbon")
    axes.line([(phases[0], cycle.mean), (phases[-1], cycle.mean)], "mean")
    hint = f"amplitude {amplitude_text(cycle)}"
    axes.line(zip(phases, wave, strict=True), "line" if cycle.peak_interval else "line pale", hint)
    if cycle.peak_interval:
        peak, first, last = (
            (one + 0.5) % period - 0.5 for one in (cycle.peak, *cycle.peak_interval)
        )
        pieces = [(first, last)] if first <= last else [(first, phases[-1]), (phases[0], last)]
        for piece in pieces:
            axes.line([(end, ticks[0]) for end in piece], "peak")
        axes.dot(peak, cycle.mean + cycle.amplitude, "dot", shown)
    return panel
