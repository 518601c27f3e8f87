"""One result as a person reads it in a terminal."""

from omegawatch.cli.console import number_column, out, plain, say, text_table
from omegawatch.discovery.result import Result, SeriesResult
from omegawatch.report import wording


def show_result(result: Result, title: str) -> None:
    span = f"{result.first_month} to {result.last_month} ({result.length} months)"
    say(f"{title}, {span}, rule: {result.rule}", "dim")
    out.print(plain(wording.headline(result), "bold"))
    table = text_table(
        "Series", number_column("ω̂"), number_column("p-value"), number_column("Paper*"), "Phases"
    )
    table.add_column("Parents and strengths", overflow="fold")
    for name, series in result.variables.items():
        published = "{turning_point}, {sparsest}".format(**series.omega_by_rule)
        lead = [name, _period(series), wording.p_value_text(series.p_value), published]
        for group in wording.phase_groups(result, name):
            parents = [f"{one.label}: {one.strength_text}" for one in group.influences]
            table.add_row(*map(plain, [*lead, group.label, "\n".join(parents) or "none"]))
            lead = [""] * len(lead)
        table.add_section()
    out.print(table)
    legend = "ω̂ is the period (1: no cycle). * The published turning-point and sparsest rules."
    if any(series.stability for series in result.variables.values()):
        legend += "\nThe percentage is how often that period recurred in the bootstrap."
    out.print(plain(legend, "dim"))


def _period(series: SeriesResult) -> str:
    if series.stability is None:
        return str(series.omega)
    return f"{series.omega} ({series.stability.omega.get(series.omega, 0):.0%})"
