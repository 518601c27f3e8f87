"""The sentences for one result, which the terminal, the report and the notebook share."""

import re
from collections.abc import Iterable, Mapping, Sequence

from omegawatch.changes.verdicts import CycleVerdict
from omegawatch.climate.anomaly_options import Units
from omegawatch.discovery.result import Drift, Result, SeriesResult
from omegawatch.report.influences import CARRIER_MARK, is_by_evidence, phase_groups, series_names
from omegawatch.report.numbers import amount, p_value_text
from omegawatch.report.timing import Timing

# The status table and the templates take these from here.
__all__ = ["p_value_text", "phase_groups"]

NAMES_IN_A_SENTENCE = 6
_DRIFTS = {
    "trend": "a trend",
    "curve": "a curved trend",
    "seasonal": "a trend that differs by season",
    "step": "a step",
}


def headline(result: Result, verdicts: Mapping[str, CycleVerdict] | None = None) -> str:
    """The answer in a sentence, and a second one if it is doubtful.

    A product's `verdicts` take the place of ω̂.
    """
    periods = {name: one.period for name, one in verdicts.items()} if verdicts else result.omega
    unsure = [name for name, one in (verdicts or {}).items() if one.grade == "uncertain"]
    steady = [name for name, omega in periods.items() if omega == 1]
    unknown = [name for name in steady if _is_too_short(result, result.variables[name])]
    steady = [name for name in steady if name not in unknown]
    clauses = _periodic_clauses(result, {k: one for k, one in periods.items() if k not in unsure})
    if unsure:
        clauses.append(f"a cycle is weak or uncertain for {_some(unsure, '{} series')}")
    if not clauses and not unknown:
        found = f"no repeating cycle was found in what drives {_any_of(steady)}"
        clauses = [found + _untested_clause(result, steady)]
    elif not clauses and not steady:
        found = f"the record is too short to tell whether what drives {_any_of(unknown)} repeats"
        clauses = [found + _tested_clause(result, unknown)]
    else:
        if steady:
            others = _some(steady, "{} series" if unknown or unsure else "the other {}")
            clauses.append(f"no cycle was found for {others}{_untested_clause(result, steady)}")
        if unknown:
            clauses.append(f"the record is too short to tell for {_some(unknown, '{} series')}")
    sentence = "; ".join(clauses)
    return f"{sentence[0].upper()}{sentence[1:]}.{_lag_bound_sentence(result)}"


def context(result: Result) -> str:
    """What was analysed."""
    targets, count = len(result.variables), len(series_names(result))
    some = f", {counted(targets, 'target')} among {count} series" if targets < count else ""
    return f"{Timing(result).span}{some}, rule: {result.rule}"


def doubts(result: Result) -> list[str]:
    if not is_by_evidence(result):
        return []
    pairs = ((name, one.message) for name, of in result.variables.items() for one in of.doubts)
    return _once_each(result, pairs)


def remarks(result: Result, units: Units | None = None) -> list[str]:
    """What else a reader must know of the answer: what a period lies in, and absorbed drift."""
    if not is_by_evidence(result):
        return []
    found = []
    if scaled := [name for name, series in result.variables.items() if series.scale_only]:
        found.append(
            f"{joined(scaled)}: the period is one of scale alone. It vanishes once each series is "
            "divided by its spread in each phase."
        )
    shared = [
        name
        for name, series in result.variables.items()
        if series.omega > 1 and series.effects and not (series.carriers or series.scale_only)
    ]
    if shared:
        found.append(f"{joined(shared)}: no single link is shown to carry the period.")
    for name, series in result.variables.items():
        if series.drift:
            unit = (units or {}).get(name)
            parts = [_drift_text(one, Timing(result), unit) for one in series.drift]
            found.append(f"{name}: drift was absorbed before the analysis: {joined(parts)}.")
    return found


def series_notes(result: Result) -> list[str]:
    """Each note once, after the series that it concerns."""
    pairs = ((name, note) for name, series in result.variables.items() for note in series.notes)
    return _once_each(result, pairs)


def link_legend(result: Result) -> list[str]:
    """Explains those marks and kinds of link that occur in this result."""
    every, unit = result.variables.values(), Timing(result).unit
    lines = []
    if is_by_evidence(result) and any(series.carriers and series.omega > 1 for series in every):
        lines.append(f"{CARRIER_MARK} marks a link that carries the period: its effect varies.")
    if any(not one.lag for series in every for phase in series.phases for one in phase.parents):
        lines.append(f"Lag 0 is a cause within the same {unit}.")
    if any(series.undirected for series in every):
        lines.append(
            f"An undirected link acts within the {unit}, but the data do not show which way."
        )
    return lines


def prior_knowledge(result: Result) -> list[str]:
    """What the user's options told the search."""
    settings = result.settings

    def links(key: str, verb: str) -> list[str]:
        return [
            f"{cause} {verb} {target}" + "".join(f" at lag {one}" for one in lag if one is not None)
            for cause, target, *lag in settings.get(key) or ()
        ]

    return [
        *links("require", "drives"),
        *links("forbid", "does not drive"),
        *(
            f"a same-step link between {a} and {b} runs from {a}"
            for a, b in settings.get("direction") or ()
        ),
        *(f"no other series drives {name}" for name in settings.get("exogenous") or ()),
    ]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]


def as_markdown(text: str) -> str:
    """`text` as Markdown that shows exactly that text."""
    return re.sub(r"[!-/:-@\[-`{-~]", lambda match: "\\" + match[0], text)


def _periodic_clauses(result: Result, periods: Mapping[str, int]) -> list[str]:
    timing = Timing(result)
    groups: dict[tuple[int, bool], list[str]] = {}
    for name, omega in periods.items():
        if omega > 1:
            is_of_scale = result.variables[name].scale_only and is_by_evidence(result)
            groups.setdefault((omega, is_of_scale), []).append(name)
    periodic = sum(map(len, groups.values()))
    if periodic <= NAMES_IN_A_SENTENCE:
        return [
            f"what drives {joined(names)} repeats every {timing.period(omega)}"
            + (", but in scale alone" if is_of_scale else "")
            for (omega, is_of_scale), names in sorted(groups.items(), reverse=True)
        ]
    lengths = joined([str(omega) for omega in sorted({omega for omega, _ in groups})], "or")
    of_scale = sum(len(names) for (_, is_of_scale), names in groups.items() if is_of_scale)
    return [
        f"what drives {periodic} of the {len(result.variables)} series repeats, every {lengths} "
        + timing.units
        + (f" ({of_scale} in scale alone)" if of_scale else "")
    ]


def _untested(result: Result, series: SeriesResult) -> set[int]:
    by_score = is_by_evidence(result)
    candidates = (one for one in series.candidates if one.omega > 1)
    return {one.omega for one in candidates if (one.score if by_score else one.size) is None}


def _periods(series: SeriesResult) -> set[int]:
    return {one.omega for one in series.candidates} - {1}


def _is_too_short(result: Result, series: SeriesResult) -> bool:
    doubted = is_by_evidence(result) and any(one.kind == "short_record" for one in series.doubts)
    return doubted or 2 * len(_untested(result, series)) > len(_periods(series))


def _untested_clause(result: Result, names: Sequence[str]) -> str:
    untested = set().union(*(_untested(result, result.variables[name]) for name in names))
    if not untested:
        return ""
    more = " or more" if len(untested) > 1 else ""
    return f", but a period of {min(untested)} {Timing(result).units}{more} could not be tested"


def _tested_clause(result: Result, names: Sequence[str]) -> str:
    every = [result.variables[name] for name in names]
    tested = set().union(*(_periods(series) - _untested(result, series) for series in every))
    if not tested:
        return ": no period could be tested"
    if max(tested) < max(_periods(every[0])):
        return f": only periods up to {max(tested)} {Timing(result).units} could be tested"
    return ""


def _lag_bound_sentence(result: Result) -> str:
    names = [
        name
        for name, series in result.variables.items()
        if is_by_evidence(result) and any(doubt.kind == "lag_bound" for doubt in series.doubts)
    ]
    if not names:
        return ""
    who, bound = _some(names, "{} series"), result.settings["tau_max"]
    return f" The answer for {who} is doubtful: causes may lie beyond lag {bound}."


def _any_of(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"any of the {len(names)} series"


def _some(names: Sequence[str], by_count: str) -> str:
    return joined(names) if len(names) <= NAMES_IN_A_SENTENCE else by_count.format(len(names))


def _drift_text(drift: Drift, timing: Timing, unit: str | None) -> str:
    size = amount(drift.size) + (f" {unit}" if unit else "")
    if drift.row is None:
        return f"{_DRIFTS[drift.kind]} that spans {size.removeprefix('+')}"
    return f"{_DRIFTS[drift.kind]} of {size} {timing.row(drift.row)}"


def _once_each(result: Result, pairs: Iterable[tuple[str, str]]) -> list[str]:
    names: dict[str, list[str]] = {}
    for name, sentence in pairs:
        names.setdefault(sentence, []).append(name)
    return [
        sentence if len(who) == len(result.variables) else f"{', '.join(who)}: {sentence}"
        for sentence, who in names.items()
    ]
