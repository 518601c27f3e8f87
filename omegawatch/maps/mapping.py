"""A map as separate steps: `prepare_map`, `map_tile` for each tile, and `solve_map` around them."""

from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omegawatch.arrays import Floats
from omegawatch.climate.anomalies import compute_anomalies
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.frames import read_members
from omegawatch.climate.months import format_month, month_number
from omegawatch.climate.placement import dates_of, place_rows
from omegawatch.climate.record import monthly_index
from omegawatch.discovery.inputs.checks import check_faults, check_values
from omegawatch.discovery.inputs.settings import DiscoverySettings, months_needed
from omegawatch.discovery.result import METHOD_VERSION
from omegawatch.errors import InputError
from omegawatch.maps.dataset import map_dataset
from omegawatch.maps.field import Field
from omegawatch.maps.settings import MapSettings
from omegawatch.maps.tiles import Plan, read_tiles, tile_slices
from omegawatch.maps.workers import Spread
from omegawatch.progress import Progress


@dataclass(frozen=True, eq=False)
class MapProblem:
    """A field and its drivers, checked and cut to the months that they share."""

    field: Field
    drivers: tuple[str, ...]
    plan: Plan
    # How the anomalies were made, as a sentence.
    method: str

    @property
    def analysed_months(self) -> range:
        return self.field.months[-len(self.plan.drivers) :]

    @property
    def tiles(self) -> int:
        return len(tile_slices(self.field))


def prepare_map(
    field: Field,
    drivers: Any,
    settings: MapSettings,
    anomalies: AnomalyOptions | None = None,
    window: int | None = None,
) -> MapProblem:
    """With `anomalies`, the field and the drivers are raw, and their anomalies are taken."""
    names, values, field = _on_shared_months(field, drivers)
    if window:
        first = field.months.stop - window
        if anomalies and anomalies.enabled and anomalies.base_period:
            first = min(first, month_number(anomalies.base_period[0], 1))
        field = field.between(first, field.months.stop)
        values = values[-field.length :]
    each_cell = DiscoverySettings(tau_max=settings.tau_max, omega_max=settings.omega_max)
    analysed, needed = (
        min(window or field.length, field.length),
        months_needed(each_cell, 1 + len(names)),
    )
    if analysed < needed:
        raise InputError(
            f"{analysed} months are too few: a map with {len(names)} drivers and tau_max "
            f"{settings.tau_max} needs at least {needed}"
        )

    def name_row(row: int) -> str:
        return (
            f"row {row}" if field.start is None else format_month(field.months[row - len(values)])
        )

    method = "The field and the drivers were used as given."
    check_faults(values, names, name_row)
    if anomalies:
        values, method, notes = _driver_anomalies(field, names, values, anomalies, analysed)
        field = replace(field, notes=field.notes + notes, units=_analysed_units(field, anomalies))
        own = {name: kind for name, kind in anomalies.transform.items() if name == field.name}
        anomalies = anomalies.model_copy(update={"transform": own})
    if names:
        check_values(values, names, name_row, each_cell)
    last = None if field.start is None else field.months[-1]
    plan = Plan(settings, last, values, anomalies, field.limits, field.is_sea_temperature)
    return MapProblem(field, names, plan, method)


def solve_map(problem: MapProblem, spread: Spread, progress: Progress) -> xr.Dataset:
    field, plan, found = problem.field, problem.plan, []
    progress(f"Mapping {field.name}", 0, problem.tiles)
    for answers in spread(plan, read_tiles(field)):
        found.append(answers)
        progress(f"Mapping {field.name}", len(found), problem.tiles)
    joined = {name: np.concatenate([one[name] for one in found], axis=-1) for name in found[0]}
    return map_dataset(field, joined, problem.drivers, plan.settings, _attributes(problem))


def _on_shared_months(field: Field, drivers: Any) -> tuple[tuple[str, ...], Floats, Field]:
    if drivers is None or getattr(drivers, "shape", ())[1:] == (0,):
        return (), np.zeros((field.length, 0)), field
    table, *others = read_members(drivers)
    if others:
        raise InputError("the drivers hold several members; choose one")
    dates = None if table.row_index is None else dates_of(table.row_index)
    if dates is None or field.start is None:
        if len(table.table) != field.length:
            raise InputError(
                f"the field has {field.length} time steps and the drivers {len(table.table)}; "
                "give both monthly dates, or the same length"
            )
        return table.names(), table.numbers(), field
    placed = place_rows(dates)
    if not placed.calendar:
        raise InputError("the drivers are not monthly; resample them to monthly means")
    values = np.full((placed.length, len(table.names())), np.nan)
    values[placed.rows] = table.numbers()
    known = np.flatnonzero(~np.isnan(values).any(axis=1)) + placed.start
    shared = field.between(known[0], known[-1]) if known.size else replace(field, length=0)
    if not shared.length:
        raise InputError(
            f"the field ({_span(field.months)}) and the drivers "
            f"({_span(range(placed.start, placed.start + placed.length))}) share no month"
        )
    note = f"The field runs from {_span(field.months)}; its drivers cover {_span(shared.months)}."
    notes = shared.notes + (note,) * (shared.length < field.length)
    rows = np.asarray(shared.months) - placed.start
    return table.names(), values[rows], replace(shared, notes=notes)


def _driver_anomalies(
    field: Field, names: tuple[str, ...], values: Floats, options: AnomalyOptions, window: int
) -> tuple[Floats, str, tuple[str, ...]]:
    """A column of ones stands in for the field, so that the method and the notes cover it too."""
    index = monthly_index(field.months.start, field.length)
    frame = pd.DataFrame(values, index, list(names))
    frame = frame if field.name in names else frame.assign(**{field.name: 1.0})
    taken = compute_anomalies(frame, options, window=window)
    return taken.frame[list(names)].to_numpy(), taken.method, taken.notes


def _analysed_units(field: Field, options: AnomalyOptions) -> str | None:
    if options.enabled and options.standardize:
        return "s.d."
    kind = options.transform.get(field.name)
    return f"{kind}({field.units or field.name})" if kind else field.units


def _span(months: range) -> str:
    return f"{format_month(months[0])} to {format_month(months[-1])}"


def _attributes(problem: MapProblem) -> dict[str, Any]:
    field, months = problem.field, problem.analysed_months
    dates = {"first_month": format_month(months[0]), "last_month": format_month(months[-1])}
    return {
        "Conventions": "CF-1.10",
        "title": f"The period of the causal mechanism of {field.name}",
        "source": f"omegawatch {version('omegawatch')}, evidence rule",
        "history": f"omegawatch {version('omegawatch')}: mapped {field.name} {field.layer}".strip(),
        **({"level": field.layer} if field.layer else {}),
        "method_version": METHOD_VERSION,
        "field": field.name,
        "field_units": field.units or "",
        **({} if field.start is None else dates),
        "months": len(months),
        **problem.plan.settings.model_dump(),
        "anomalies": problem.method,
        **({"comment": "\n".join(field.notes)} if field.notes else {}),
    }
