"""The parameters and metrics of one month's run."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

from omegawatch.changes.snapshots import SeriesState, snapshot_of
from omegawatch.discovery.result import SeriesResult
from omegawatch.tracking.analysis import Analysis
from omegawatch.tracking.cycle_metrics import cycle_values
from omegawatch.tracking.keys import link_key, series_key, strength_key

Point = tuple[str, float, int]  # key, value, step

_LONGEST_PARAMETER = 6000


def parameters_of(analysis: Analysis) -> dict[str, str]:
    # The sources' definitions can be of any length; lineage.json has them whole.
    settings = {k: v for k, v in analysis.lineage.settings.items() if k != "sources"}
    anomalies = {f"anomalies.{key}": value for key, value in settings.pop("anomalies").items()}
    named = settings | anomalies | {"rule": analysis.result.rule, "as_of": analysis.lineage.as_of}
    # As text, for the plain tables in which runs are compared.
    for name, state in snapshot_of(analysis.result, analysis.lineage.as_of).series.items():
        named[f"omega/{series_key(name)}"] = state.omega
        named[f"parents/{series_key(name)}"] = links_text((k.variable, k.lag) for k in state.links)
    return {key: _text(value)[:_LONGEST_PARAMETER] for key, value in named.items()}


def links_text(links: Iterable[tuple[str, int]]) -> str:
    """In an order that their strengths do not change."""
    return (
        "; ".join(
            f"{cause} lag {', '.join(str(lag) for _, lag in own)}"
            for cause, own in groupby(sorted(links), lambda link: link[0])
        )
        or "none"
    )


def metrics_of(analysis: Analysis, seconds: Mapping[str, float]) -> list[Point]:
    result = analysis.result
    points: list[Point] = [
        ("months", result.length, 0),
        ("warnings", len(analysis.validation.warnings), 0),
        *((f"seconds/{step}", taken, 0) for step, taken in seconds.items()),
    ]
    for name, state in snapshot_of(result, analysis.lineage.as_of).series.items():
        points += [(key, value, 0) for key, value in tracked_values(name, state, {}).items()]
        points += _series_points(series_key(name), result.variables[name], len(state.links))
        if result.rule == "evidence":
            points += _verdict_points(name, result.variables[name])
    # With the lead as the step, MLflow draws the outlook as a curve.
    for name, own in analysis.outlook.variables.items() if analysis.outlook else ():
        ahead = enumerate(own.anomaly, 1)
        points += [(f"outlook/{series_key(name)}", one, at) for at, one in ahead if one is not None]
    return points


def tracked_values(name: str, state: SeriesState, peaks: dict[str, float]) -> dict[str, float]:
    """The metrics that are also drawn as lines over the months, with those lines' last `peaks`."""
    values: dict[str, float] = {f"omega/{series_key(name)}": state.omega}
    if state.p_value is not None:
        values[f"p_value/{series_key(name)}"] = state.p_value
    values |= cycle_values(name, state, peaks)
    return values | {strength_key(name, k.variable, k.lag): k.strength for k in state.links}


def _series_points(key: str, series: SeriesResult, parents: int) -> Iterator[Point]:
    for rule, omega in series.omega_by_rule.items():
        yield f"omega_{rule}/{key}", omega, 0
    yield f"parents/{key}", parents, 0
    yield f"superset/{key}", len(series.superset), 0
    yield f"samples/{key}", min(phase.samples for phase in series.phases), 0
    if series.r_squared is not None:
        yield f"r_squared/{key}", series.r_squared, 0
    if series.stability:
        yield f"stability/{key}", series.stability.omega.get(series.omega, 0.0), 0
    for link in series.undirected:
        yield f"undirected/{key} with {series_key(link.variable)}", link.strength, 0
    # With ω as the step, MLflow draws a curve over the candidate periods.
    for candidate in series.candidates:
        if candidate.size is not None:
            yield f"size/{key}", candidate.size, candidate.omega


def _verdict_points(name: str, series: SeriesResult) -> Iterator[Point]:
    """What only the evidence rule tells of its answer."""
    key = series_key(name)
    yield f"doubts/{key}", len(series.doubts), 0
    yield f"scale_only/{key}", int(series.scale_only), 0
    for kind in dict.fromkeys(drift.kind for drift in series.drift):
        sizes = (drift.size for drift in series.drift if drift.kind == kind)
        yield f"drift_{kind}/{key}", max(sizes, key=abs), 0
    for effect in series.effects:
        link = link_key(name, effect.variable, effect.lag)
        yield f"coefficient/{link}", effect.coefficient, 0
        yield f"coefficient_low/{link}", effect.interval[0], 0
        yield f"coefficient_high/{link}", effect.interval[1], 0
    for carrier in series.carriers:
        yield f"carries_period/{link_key(name, carrier.variable, carrier.lag)}", 1, 0


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
