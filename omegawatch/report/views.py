"""A result in Python: as short text, as HTML, as a DataFrame, and as tigramite's arrays."""

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from importlib import resources
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from omegawatch import forms
from omegawatch.discovery.result import Result, SeriesResult
from omegawatch.discovery.stationary import StationaryResult
from omegawatch.errors import InputError
from omegawatch.report import cycle_wording, cycles, wording
from omegawatch.report.drawing import Drawing, shortened
from omegawatch.report.influences import (
    SIGNED_TESTS,
    Influence,
    influences_on,
    pairs_of,
    series_names,
    undirected_pairs,
)
from omegawatch.report.network import Network
from omegawatch.report.numbers import p_value_text
from omegawatch.report.tables import Table
from omegawatch.report.timing import Timing

if TYPE_CHECKING:
    import pandas as pd

_WIDTH, _MOST_LINES, _MOST_NOTES, _LONGEST_NAME = 100, 12, 3, 20
_MOST_PEAKS, _STRENGTH_WIDTH = 4, 17
_SCOPE = ".omegawatch"


def result_text(result: Result) -> str:
    # Among many series, those with a cycle come first.
    names = list(result.variables)
    if len(names) > _MOST_LINES:
        names.sort(key=lambda name: result.omega[name] == 1)
    has_cycles = any(one.cycle_strength is not None for one in result.variables.values())
    rows = {
        name: (
            _numbers(result.variables[name], has_cycles),
            _links(influences_on(result, name), name, undirected_pairs(result)),
        )
        for name in names
    }
    notes = [*wording.doubts(result), *wording.remarks(result), *result.notes]
    notes += wording.series_notes(result)
    if len(notes) > _MOST_NOTES + 1:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES} more notes are in to_dict()."]
    lines = [
        *textwrap.wrap(wording.headline(result), _WIDTH),
        wording.context(result),
        *_table("  ω  p-value" + f"  {'cycle strength':<{_STRENGTH_WIDTH}}" * has_cycles, rows),
        *_peaks(result, names[:_MOST_LINES]),
        *wording.link_legend(result),
        *(line for note in notes for line in textwrap.wrap(f"Note: {note}", _WIDTH)),
    ]
    return _printable(lines)


def _numbers(series: SeriesResult, has_cycles: bool) -> str:
    strength = cycle_wording.strength_text(series.cycle_strength, series.cycle_strength_interval)
    lead = f"{series.omega:>3}  {p_value_text(series.p_value):>7}"
    return lead + f"  {strength:<{_STRENGTH_WIDTH}}" * has_cycles


def _peaks(result: Result, names: Sequence[str]) -> list[str]:
    """A line for each of the clearest cycles of the series that have a period."""
    shown = [
        (cycle, name)
        for name in names
        for cycle in result.variables[name].cycles
        if cycle.period == result.omega[name] and cycle.peak_interval
        if any(link.variable == cycle.variable for link in result.variables[name].carriers)
    ]
    shown.sort(key=lambda pair: pair[0].p_value)
    return [
        f"{shortened(name, _LONGEST_NAME)} from "
        f"{shortened(cycle_wording.cause_text(cycle.variable, name), _LONGEST_NAME)}: peak "
        f"{cycle_wording.peak_text(cycle, Timing(result).phase)}, "
        f"amplitude {cycle_wording.amplitude_text(cycle)}."
        for cycle, name in shown[:_MOST_PEAKS]
    ]


def result_html(result: Result) -> str:
    return _html("notebook.html", result=result, names=list(result.variables))


def result_frame(result: Result) -> "pd.DataFrame":
    import pandas as pd

    from omegawatch.report.parents import COLUMNS, parent_rows

    return pd.DataFrame(parent_rows(result), columns=list(COLUMNS)).astype(COLUMNS)


def phase_arrays(result: Result, phase: int | str) -> tuple[NDArray[np.str_], NDArray[np.float64]]:
    """tigramite's `graph` and `val_matrix`, by [cause, target, lag]."""
    step = _step_number(result, phase)
    place = {name: at for at, name in enumerate(series_names(result))}
    shape = (len(place), len(place), result.settings["tau_max"] + 1)
    graph, values = np.zeros(shape, dtype="<U3"), np.zeros(shape)

    def join(one: int, other: int, marks: tuple[str, str], strength: float) -> None:
        """tigramite wants a same-step link written at both ends, with one value."""
        graph[one, other, 0], graph[other, one, 0] = marks
        values[one, other, 0] = values[other, one, 0] = strength

    for (one, other), strength in undirected_pairs(result).items():
        join(place[one], place[other], ("o-o", "o-o"), strength)
    for name, series in result.variables.items():
        for parent in series.phases[step % series.omega].parents:
            link = cause, target, lag = place[parent.variable], place[name], parent.lag
            if lag:
                graph[link], values[link] = "-->", parent.strength
            else:
                join(cause, target, ("-->", "<--"), parent.strength)
    return graph, values


def stationary_text(result: StationaryResult) -> str:
    network = _network(result)
    rows = {
        name: ("", _links(influences, name, network.undirected))
        for name, influences in network.influences.items()
    }
    return _printable([_stationary_headline(result, network), *_table("", rows)])


def stationary_html(result: StationaryResult) -> str:
    network = _network(result)
    return _html("stationary.html", headline=_stationary_headline(result, network), network=network)


def stationary_frame(result: StationaryResult) -> "pd.DataFrame":
    import pandas as pd

    from omegawatch.report.parents import COLUMNS

    rows = [
        (name, one.variable, one.lag, one.strength, one.p_value, True)
        for name, parents in result.parents.items()
        for one in parents
    ]
    rows += [
        (name, one.variable, 0, one.strength, one.p_value, False)
        for name, links in result.undirected.items()
        for one in links
    ]
    columns = ["series", "parent", "lag", "strength", "p_value", "directed"]
    return pd.DataFrame(rows, columns=columns).astype({key: COLUMNS[key] for key in columns})


def summary_forms(
    headline: Callable[[Any], str],
    table: Callable[[Any], Table],
    legend: str,
    figure: Callable[[Any], Drawing] | None = None,
) -> dict[str, Callable[[Any], str]]:
    """The text and the HTML of a result that is a sentence and a table."""

    def text(found: Any) -> str:
        own = table(found)
        lines = [
            *textwrap.wrap(headline(found), _WIDTH),
            *(own.filled().lines() if own.rows else ()),
        ]
        return _printable([*lines, *textwrap.wrap(legend, _WIDTH)])

    def html(found: Any) -> str:
        parts = {"headline": headline(found), "table": table(found), "legend": legend}
        return _html("summary.html", figure=figure and figure(found), **parts)

    return {"text": text, "html": html}


def _network(result: StationaryResult) -> Network:
    has_sign = result.test in SIGNED_TESTS
    influences = {
        name: [
            Influence(one.variable, one.lag, {0: one}, has_sign)
            for one in sorted(parents, key=lambda one: -abs(one.strength))
        ]
        for name, parents in result.parents.items()
    }
    return Network(result.names, influences, pairs_of(result.undirected), has_sign, {})


def _stationary_headline(result: StationaryResult, network: Network) -> str:
    links = wording.counted(sum(map(len, network.influences.values())), "directed link")
    if network.undirected:
        links += f" and {len(network.undirected)} undirected"
    undecided = int(result.undecided.sum())
    return (
        f"PCMCI found {links} among {len(result.names)} series, up to lag "
        f"{result.val_matrix.shape[2] - 1}, at alpha = {result.alpha:g}."
        + (f" The record is too short to test {undecided} links." if undecided else "")
    )


def _step_number(result: Result, phase: int | str) -> int:
    if isinstance(phase, Integral):
        return int(phase)
    timing = Timing(result)
    cycles = timing.step.cycles(result.calendar) if timing.step else ()
    # A name means something only in a cycle that every period divides.
    names = [
        {timing.phase(at, cycle): at for at in range(cycle)}
        for cycle in cycles
        if not any(cycle % omega for omega in result.omega.values())
    ]
    for known in names:
        if isinstance(phase, str) and phase in known:
            return known[phase]
    example = f", or a name such as {next(iter(names[0]))!r}" if names else ""
    raise InputError(
        f"{phase!r} names no phase that all series share; give a whole number{example}"
    )


def _links(
    influences: Sequence[Influence], name: str, undirected: Mapping[tuple[str, str], float]
) -> list[str]:
    others = [one if other == name else other for one, other in undirected if name in (one, other)]
    return [
        *(f"{shortened(k.variable, _LONGEST_NAME)} lag {k.lag}{k.mark}" for k in influences),
        *(f"{shortened(other, _LONGEST_NAME)} undirected" for other in others),
    ]


def _table(heading: str, rows: Mapping[str, tuple[str, list[str]]]) -> list[str]:
    """A line a series, with as many of its links as fit."""
    shown = {"series": (heading, ["parents, strongest first"])}.items()
    every = [*shown, *list(rows.items())[:_MOST_LINES]]
    width = min(max(len(name) for name, _ in every), _LONGEST_NAME)
    lines = []
    for name, (numbers, links) in every:
        lead = "  ".join(filter(None, [shortened(name, _LONGEST_NAME).ljust(width), numbers]))
        kept = len(links)
        while kept > 1 and len(lead) + len(", ".join(links[:kept])) > _WIDTH - 15:
            kept -= 1
        more = f" and {len(links) - kept} more" if kept < len(links) else ""
        lines.append(f"{lead}  {', '.join(links[:kept]) or 'none'}{more}")
    if len(rows) > _MOST_LINES:
        lines.append(f"… and {len(rows) - _MOST_LINES} more series; to_frame() has them all.")
    return lines


def _printable(lines: Sequence[str]) -> str:
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _html(name: str, **values: object) -> str:
    from omegawatch.report.templating import template

    return template(name).render(style=_scoped_style(), **values)


def _scoped_style() -> Markup:
    """The report's style, confined to our output: a notebook's cells share one page."""
    folder = resources.files("omegawatch.report") / "templates"
    rules = []
    for name in ("page.css", "charts.css", "notebook.css"):
        for selectors, body in re.findall(
            r"(?m)^([^@/{\n][^{\n]*)(\{.*)", (folder / name).read_text()
        ):
            parts = (
                "" if one in (":root", "body") else one for one in selectors.strip().split(", ")
            )
            rules.append(", ".join(f"div{_SCOPE} {part}" for part in parts) + body)
    return Markup("\n".join(rules))


forms.register(
    Result,
    text=result_text,
    html=result_html,
    frame=result_frame,
    arrays=phase_arrays,
    plot=cycles.cycles_figure,
)
forms.register(StationaryResult, text=stationary_text, html=stationary_html, frame=stationary_frame)
