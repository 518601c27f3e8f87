"""One result as a person reads it in a terminal."""

from dataclasses import astuple

from rich.table import Table

from omegawatch.cli.console import number_column, out, plain, say, show_table, text_table
from omegawatch.climate.anomaly_options import Units
from omegawatch.discovery.result import Result, SeriesResult
from omegawatch.report import cycles, tables, wording
from omegawatch.report.effects import effect_row, has_effects
from omegawatch.report.influences import has_signs, influences_on, phase_groups
from omegawatch.report.numbers import p_value_text, strength_text


def show_result(result: Result, title: str, units: Units | None = None) -> None:
    """`units` are those of the series as they were analysed."""
    say(f"{title}, {wording.context(result)}", "dim")
    out.print(plain(wording.headline(result), "bold"))
    if rows := cycles.cycle_rows(result, units):
        headings = (
            "Series",
            "Cycle strength",
            "Cause",
            "Every",
            "Mean",
            "Amplitude",
            "Peak",
            "Units",
        )
        show_table(tables.Table(headings, list(map(astuple, rows))))
        out.print(plain(" ".join(cycles.LEGEND), "dim"))
    out.print(_parents(result))
    legend = ["ω̂ is the period (1: no cycle). * The published turning-point and sparsest rules."]
    if any(series.stability for series in result.variables.values()):
        legend.append("The percentage is how often that period recurred in the bootstrap.")
    out.print(plain("\n".join([*legend, *wording.link_legend(result)]), "dim"))
    if has_effects(result):
        show_table(_effects(result, units))
        mean = ", averaged over the cycle" if max(result.omega.values()) > 1 else ""
        meaning = f"An effect is the change in the series for one unit of the parent{mean}."
        out.print(plain(meaning, "dim"))
    for remark in wording.remarks(result, units):
        out.print(plain(remark))


def _parents(result: Result) -> Table:
    table = text_table(
        "Series", number_column("ω̂"), number_column("p-value"), number_column("Paper*"), "Phases"
    )
    table.add_column("Parents and strengths", overflow="fold")
    for name, series in result.variables.items():
        published = "{turning_point}, {sparsest}".format(**series.omega_by_rule)
        lead = [name, _period(series), p_value_text(series.p_value), published]
        for group in phase_groups(result, name):
            parents = [f"{one.label}: {one.strength_text}{one.mark}" for one in group.influences]
            table.add_row(*map(plain, [*lead, group.label, "\n".join(parents) or "none"]))
            lead = [""] * len(lead)
        for link in series.undirected:
            strength = strength_text(link.strength, has_signs(result))
            table.add_row(*lead, "", plain(f"{link.variable}, undirected: {strength}", "italic"))
        table.add_section()
    return table


def _effects(result: Result, units: Units | None) -> tables.Table:
    rows = []
    for name in result.variables:
        lead = name
        for influence in influences_on(result, name):
            if row := effect_row(result, name, influence, units):
                rows.append((lead, influence.label + influence.mark, *astuple(row)))
                lead = ""
    headings = ("Series", "Parent", "Effect [95% interval]", "Units", "Through the cycle")
    return tables.Table(headings, rows)


def _period(series: SeriesResult) -> str:
    if series.stability is None:
        return str(series.omega)
    return f"{series.omega} ({series.stability.omega.get(series.omega, 0):.0%})"
