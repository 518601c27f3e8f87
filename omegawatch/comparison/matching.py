"""Two records with the same series, in the same units and on the same clock."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from omegawatch.climate.anomaly_options import Units
from omegawatch.climate.conversion import convert
from omegawatch.climate.frames import Member, read_members
from omegawatch.climate.names import unknown_series
from omegawatch.climate.steps import MODEL_YEARS
from omegawatch.discovery import steps
from omegawatch.discovery.inputs.masks import with_masks
from omegawatch.discovery.inputs.observations import Observations
from omegawatch.discovery.inputs.settings import DiscoverySettings
from omegawatch.discovery.problem import Problem
from omegawatch.errors import InputError


@dataclass(frozen=True, eq=False)
class Given:
    """Anomalies, in any form that `discover` takes."""

    name: str
    data: Any
    units: Units = field(default_factory=dict)
    mask: Any = None


class Matched(NamedTuple):
    problems: tuple[Problem, Problem]
    # Of the first record, to which the second was converted.
    units: Units
    # The series that are known to have the same units in both.
    alike: set[str]
    notes: list[str]


def matched(
    a: Given, b: Given, pairs: Mapping[str, str], settings: DiscoverySettings, standardize: bool
) -> Matched:
    """`pairs` gives the second record's name for some series of the first."""
    members = _members(a), _members(b)
    names, notes = _shared(a, b, [own[0].names() for own in members], pairs)
    factors, alike = np.ones(len(names)), set()
    for at, (name, other) in enumerate(names.items()):
        wanted, own = a.units.get(name), b.units.get(other)
        if wanted and own and not standardize:
            factors[at] = _factor(name, own, wanted)
            notes += [f"{name} was converted from {own} to {wanted}."] * bool(factors[at] != 1)
            alike.add(name)
    first = _prepared(a, _columns(members[0], list(names), list(names), 1.0), settings)
    second = _prepared(
        b, _columns(members[1], list(names.values()), list(names), factors), settings
    )
    if first.observed.axis.step != second.observed.axis.step:
        dated = a if first.observed.axis.step else b
        raise InputError(f"only {dated.name} has monthly dates, so the phases cannot be matched")
    lags = max(one.settings.lag_bound for one in (first, second))
    first, second = (one.with_tau_max(lags) for one in (first, second))
    if first.observed.axis.calendar != second.observed.axis.calendar:
        first, second = _on_common_year(first), _on_common_year(second)
    notes += [
        f"{one.name}: {note}"
        for one, problem in ((a, first), (b, second))
        for note in problem.observed.notes
    ]
    return Matched((first, second), {name: a.units.get(name) for name in names}, alike, notes)


@contextmanager
def named_in_errors(given: Given) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{given.name}: {error}") from None


def _members(given: Given) -> list[Member]:
    with named_in_errors(given):
        return with_masks(read_members(given.data), given.mask, ())


def _prepared(given: Given, members: list[Member], settings: DiscoverySettings) -> Problem:
    with named_in_errors(given):
        return steps.prepare(members, settings)


def _shared(
    a: Given, b: Given, names: Sequence[Sequence[str]], pairs: Mapping[str, str]
) -> tuple[dict[str, str], list[str]]:
    first, second = names
    problems = [
        *unknown_series("pairs", pairs, first),
        *unknown_series("pairs", pairs.values(), second),
    ]
    if problems:
        raise InputError("\n".join(problems))
    free = set(second) - set(pairs.values())
    shared = {name: pairs.get(name, name) for name in first if name in pairs or name in free}
    if not shared:
        raise InputError(
            f"{a.name} has {', '.join(first[:6])}, and {b.name} has {', '.join(second[:6])}; say "
            f"which belong together, as in --pair {first[0]}={second[0]}"
        )
    lone = [
        *(one for one in first if one not in shared),
        *(one for one in second if one not in shared.values()),
    ]
    note = f"Only one record has {', '.join(lone)}, left out here; --pair matches other names."
    return shared, [note] * bool(lone)


def _factor(name: str, own: str, wanted: str) -> float:
    try:
        return float(convert(1.0, own, wanted, difference=True))
    except InputError:
        raise InputError(
            f"{name} is in {wanted} in one record and in {own} in the other, which cannot be "
            "converted; standardize (--standardize) compares them without units"
        ) from None


def _columns(members: list[Member], own: list[str], names: list[str], factors: Any) -> list[Member]:
    places = [members[0].names().index(name) for name in own]
    return [
        one._replace(
            table=pd.DataFrame(one.numbers()[:, places] * factors, one.row_index, names),
            mask=None if one.mask is None else one.mask[:, places],
        )
        for one in members
    ]


def _on_common_year(problem: Problem) -> Problem:
    """With the days of its year spread over 365."""
    records = []
    for record in problem.observed.records:
        axis = record.axis
        if axis.year_phase is not None and axis.step and axis.step.per_day:
            day, part = np.divmod(axis.year_phase, axis.step.per_day)
            day = day * 365 // MODEL_YEARS.get(axis.calendar, 365)
            axis = replace(axis, year_phase=day * axis.step.per_day + part)
        records.append(replace(record, axis=replace(axis, calendar="standard")))
    known = problem.observed
    observed = Observations.of(records, known.names, known.notes, problem.settings.lag_bound)
    return replace(problem, observed=observed)
