"""A home's current results as tidy tables. A column, once released, keeps its name and its type."""

import csv
import io
import json
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from omegawatch.changes.events import Change
from omegawatch.climate.months import format_month, parse_month
from omegawatch.discovery.result import Result
from omegawatch.errors import InputError
from omegawatch.monitoring.status import choose_product
from omegawatch.readers.tables.writing import inert
from omegawatch.report.change_wording import describe
from omegawatch.report.parents import COLUMNS, parent_rows
from omegawatch.report.verdict_wording import verdict_text
from omegawatch.state.home import Home
from omegawatch.tracking.connection import mlflow_errors
from omegawatch.tracking.experiment import Experiment
from omegawatch.tracking.history import History
from omegawatch.tracking.result_store import ResultStore

Row = dict[str, Any]


def _typed(**kinds: str) -> dict[str, str]:
    types = {"text": "str", "whole": "Int64", "real": "float64"}
    own = {name: types[kind] for kind, names in kinds.items() for name in names.split()}
    return {"product": "str", "month": "str", "series": "str"} | own


SCHEMAS = {
    "results": _typed(
        whole="omega confirmed_omega months method_version",
        real="p_value cycle_strength cycle_strength_low cycle_strength_high r_squared surprise "
        "shift_evidence",
        text="grade verdict settings run_id",
    ),
    "parents": _typed() | COLUMNS,
    "cycles": _typed(
        text="cause",
        whole="period",
        real="mean amplitude amplitude_low amplitude_high peak peak_low peak_high p_value",
    ),
    "events": _typed(
        text="tier kind parent onset onset_low onset_high cause description",
        whole="lag method_version",
        real="before after size",
    ),
    "outlook": _typed(
        whole="lead", text="target_month", real="value low high normal persistence observed"
    ),
}


def export(
    home: str | PathLike[str] | None = None, product: str | None = None
) -> dict[str, pd.DataFrame]:
    """The tables `results`, `parents`, `cycles`, `events` and `outlook` of all current months.

    Args:
        home: By default OMEGAWATCH_HOME, or else ./.omegawatch.
        product: Only this one.

    Raises:
        InputError: The home has no such result.
    """
    found = Home.at(None if home is None else Path(home))
    rows: dict[str, list[Row]] = {name: [] for name in SCHEMAS}
    with mlflow_errors():
        experiments = {one.name: one for one in Experiment.all(found) if one.settings_id}
        if not experiments:
            raise InputError(f"there is no result in {found.root} yet; start with `omegawatch run`")
        for name in [choose_product(found, list(experiments), product)] if product else experiments:
            for table, row in _rows(experiments[name]):
                rows[table].append({"product": name} | row)
    return {
        name: pd.DataFrame(rows[name], columns=list(types)).astype(types)
        for name, types in SCHEMAS.items()
    }


def table_bytes(table: pd.DataFrame, kind: str) -> bytes:
    if kind == "parquet":
        table.to_parquet(content := io.BytesIO(), index=False)
        return content.getvalue()
    # Quoted, because a spreadsheet may split at a semicolon inside a name.
    safe = table.astype(object).map(lambda cell: inert(cell) if isinstance(cell, str) else cell)
    return safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC).encode()


def _rows(experiment: Experiment) -> Iterator[tuple[str, Row]]:
    settings = str(experiment.settings_id)
    history = ResultStore(experiment, settings).history
    for month, entry in history.current.items():
        result = Result.from_dict(json.loads(experiment.read_file(entry.run_id, "result.json")))
        own = {"month": month}
        for row in _results(history, month, result):
            yield "results", own | row | {"settings": settings, "run_id": entry.run_id}
        yield from (("parents", own | row) for row in parent_rows(result))
        yield from (("cycles", own | row) for row in _cycles(result))
        yield from (("outlook", own | row) for row in _outlook(history, month))
    for raised in history.log.raised:
        event, (low, high) = raised.event, raised.event.onset_interval or (None, None)
        yield (
            "events",
            dict(event)
            | {
                "series": event.variable,
                "tier": "change" if isinstance(event, Change) else "shift",
                "onset_low": low,
                "onset_high": high,
                "cause": raised.cause,
                "description": describe(event),
            },
        )


def _results(history: History, month: str, result: Result) -> Iterator[Row]:
    place = history.log.place_of(month)
    for name, verdict in history.verdicts(month).items():
        series, trace = result.variables[name], history.log.traces.get(name)
        row = dict(series) | _ends("cycle_strength", series.cycle_strength_interval)
        if trace and 0 <= place < len(trace.surprise) and (state := trace.state_at(month)):
            row |= {"confirmed_omega": state.omega, "surprise": trace.surprise[place]}
            row |= {"shift_evidence": trace.evidence(place)}
        yield row | {
            "series": name,
            "months": result.length,
            "method_version": result.method_version,
            "grade": verdict.grade,
            "verdict": verdict_text(verdict, name),
        }


def _cycles(result: Result) -> Iterator[Row]:
    for name, series in result.variables.items():
        for one in series.cycles:
            ends = _ends("amplitude", one.amplitude_interval) | _ends("peak", one.peak_interval)
            yield dict(one) | ends | {"series": name, "cause": one.variable}


def _outlook(history: History, month: str) -> Iterator[Row]:
    for name, claim in history.current[month].claims.items():
        for at in range(len(claim.value)):
            target = format_month(parse_month(month) + at + 1)
            came = history.current[target].claims.get(name) if target in history.current else None
            said = {key: own[at] for key, own in claim if key != "observed"}
            yield said | {
                "series": name,
                "lead": at + 1,
                "target_month": target,
                "observed": came and came.observed,
            }


def _ends(name: str, interval: tuple[float, float] | None) -> Row:
    return dict(zip((f"{name}_low", f"{name}_high"), interval or (None, None), strict=True))
