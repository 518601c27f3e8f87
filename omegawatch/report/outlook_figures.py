"""The pictures of forecasts, of their past skill and of total effects."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from omegawatch.arrays import Bools, Floats
from omegawatch.climate.anomaly_options import Units
from omegawatch.climate.frames import read_members
from omegawatch.errors import InputError
from omegawatch.outlook.fitted import FittedVAR
from omegawatch.outlook.origin import read_record
from omegawatch.outlook.skill import Hindcast
from omegawatch.report.drawing import Axes, Drawing, in_rows, round_ticks, sheet, shortened
from omegawatch.report.effects import effect_units
from omegawatch.report.heat import draw_cells, draw_key
from omegawatch.report.numbers import amount
from omegawatch.report.outlook_wording import level_text, steps_of

_WIDTH, _PAST_LEADS = 330, 2
_LINES = {"persistence": "persistence", "steady": "steady", "periodic": "line"}


def forecast_figure(forecast: xr.Dataset, data: Any = None, units: Units | None = None) -> Drawing:
    """A fan chart of what `forecast` returns, after the last steps of `data` if they are given."""
    caption = [f"The blue line is the forecast, and the band its {level_text(forecast)} interval."]
    caption += (
        [forecast.attrs["warning"].partition(". Look")[0]] if forecast.attrs.get("warning") else []
    )
    panels = in_rows(fan_panels(forecast, data, units), 3)
    return sheet(f"The outlook from {forecast['start'].item()}", caption, panels)


def fan_panels(forecast: xr.Dataset, data: Any = None, units: Units | None = None) -> list[Drawing]:
    if extra := set(forecast.dims) - {"series", "lead"}:
        raise InputError(f"a fan chart shows one forecast; select one {extra.pop()} with .isel")
    names, leads = forecast["series"].to_numpy().tolist(), forecast["lead"].to_numpy()
    past = np.full((1, len(names)), np.nan)
    labels = {int(leads[-1]): str(forecast["time"][-1].item())}
    if len(leads) > 3:
        labels[0] = str(forecast["start"].item())
    if data is not None:
        member = read_members(data)[0]
        step, timezone = (forecast.attrs.get(key) for key in ("step", "timezone"))
        record = read_record(member, names, step, timezone)
        past = record.values[-_PAST_LEADS * max(len(leads), 6) - 1 :]
        labels[1 - len(past)] = record.name_row(len(record.values) - len(past))
    before, panels = np.arange(1 - len(past), 1), []
    for name, own in zip(names, past.T, strict=True):
        mean, low, high = (forecast[key].sel(series=name).values for key in ("mean", "low", "high"))
        every = np.concatenate([own, low, high, [0]])
        ticks = round_ticks(every[np.isfinite(every)].min(), every[np.isfinite(every)].max())
        panel = _panel(name, (units or {}).get(name) or "", 180, f"The outlook for {name}")
        axes = Axes(panel, (before[0], leads[-1]), (ticks[0], ticks[-1]), (30, 34, 26, 50))
        axes.y_ticks(ticks)
        axes.x_ticks({at: label[-11:] for at, label in labels.items()}, grid=True)
        start = [(0.0, float(own[-1]))] if np.isfinite(own[-1]) else []
        outline = [*zip(leads, low, strict=True), *zip(leads[::-1], high[::-1], strict=True)]
        axes.line([*start, *outline], "ribbon")
        axes.line(zip(before, own, strict=True), "past")
        axes.line([*start, *zip(leads, mean, strict=True)], "line")
        panels.append(panel)
    return panels


def effects_figure(effects: xr.Dataset, units: Units | None = None) -> Drawing:
    """What `effects` returns, as a panel of start against lead for each target."""
    cause, through = effects.attrs["cause"], effects.attrs.get("through")
    panels = [
        _effect_panel(name, effect_units(units, name, cause), effects.sel(target=name))
        for name in effects["target"].to_numpy().tolist()
    ]
    title = f"The effect of one unit of {shortened(cause, 30)}"
    title += f", through {shortened(through, 30)}" if through else ""
    return sheet(title, _effect_caption(effects), in_rows(panels, 3))


def model_figure(model: FittedVAR) -> Drawing:
    own = {name: model.effects(name).sel(target=name) for name in model.series}
    panels = [_effect_panel(name, "", effects) for name, effects in own.items()]
    caption = _effect_caption(own[model.series[0]])
    return sheet("What is left of one unit added to each series", caption, in_rows(panels, 3))


def hindcast_figure(found: Hindcast) -> Drawing:
    leads, panels = found.forecasts["lead"].to_numpy(), []
    for name in found.forecasts["series"].to_numpy().tolist():
        own = found.skill["correlation"].sel(series=name)
        panel = _panel(name, "correlation", 270, f"The correlation of {name} by lead")
        lowest = min(np.floor(2 * float(own.fillna(0).min())) / 2, 0)
        axes = Axes(panel, (leads[0], leads[-1]), (lowest, 1), (30, 20, 56, 50))
        axes.y_ticks(np.arange(lowest, 1.01, 0.25 if lowest == 0 else 0.5).tolist())
        _lead_axis(axes, leads.tolist(), 0, steps_of(found.forecasts))
        for method, style in _LINES.items():
            axes.line(zip(leads, own.sel(model=method).values, strict=True), style, method)
        by_start = found.skill_by_start.sel(series=name, model="periodic")
        cells = _cells(name, "correlation by start", by_start, "correlation", None, 1.0)
        panels += [panel, cells]
    first, last = found.forecasts["start"][[0, -1]].to_numpy()
    caption = (
        "Left: the periodic model in blue, the steady one dashed, persistence dotted.",
        "Right: the periodic model by its start. Where a row pales, it has met a barrier.",
    )
    return sheet(f"The skill of forecasts from {first} to {last}", caption, in_rows(panels, 4))


def _effect_caption(effects: xr.Dataset) -> list[str]:
    return [
        f"A row is when the unit is added, and a column so many {steps_of(effects)} later.",
        f"A dot marks an effect whose {level_text(effects)} interval leaves out 0. "
        "Each panel has its own scale.",
    ]


def _effect_panel(name: str, unit: str, own: xr.Dataset) -> Drawing:
    is_shown = ((own["low"] > 0) | (own["high"] < 0)).to_numpy()
    # The interval counts too, or pure noise would fill the scale.
    reach = max(float(abs(own["effect"]).max()), float((own["high"] - own["low"]).max()) / 2)
    return _cells(name, unit, own, "effect", is_shown.T, reach)


def _cells(
    name: str, about: str, own: xr.Dataset, key: str, is_shown: Bools | None, reach: float
) -> Drawing:
    values: Floats = own[key].transpose("lead", "start").to_numpy()
    starts, leads = own["start_name"].to_numpy().tolist(), own["lead"].to_numpy().tolist()
    panel = _panel(name, about, 270, f"{name}: {key} by start and lead")
    axes = Axes(panel, (-0.5, len(leads) - 0.5), (len(starts) - 0.5, -0.5), (30, 20, 56, 66))
    # On a long cycle, dots would be smaller than their spacing can show.
    draw_cells(axes, values, reach, is_shown if len(starts) <= 60 else None)
    for row in range(0, len(starts), ceil(len(starts) / 12)):
        panel.text(axes.left - 5, axes.at(0, row)[1] + 4, starts[row], "tick end", limit=10)
    _lead_axis(axes, leads, leads[0], steps_of(own))
    draw_key(panel, axes.left + 75, axes.bottom + 38, amount(-reach), amount(reach))
    return panel


def _lead_axis(axes: Axes, leads: Sequence[int], first: int, steps: str) -> None:
    axes.x_ticks({lead - first: str(lead) for lead in leads[:: ceil(len(leads) / 13)]})
    axes.drawing.text(
        (axes.left + axes.right) / 2, axes.bottom + 30, f"{steps} ahead", "tick middle"
    )


def _panel(name: str, about: str, height: int, description: str) -> Drawing:
    panel = Drawing(_WIDTH, height, description)
    panel.text(12, 18, name, "name", limit=max(34 - len(about), 18))
    panel.text(_WIDTH - 20, 18, about, "tick end", limit=22)
    return panel
