"""Results and status as a person reads them in a terminal."""

from collections.abc import Mapping
from typing import Any

from rich import box
from rich.table import Column, Table

from omegawatch.cli.console import out, plain, say
from omegawatch.discovery.result import Result, SeriesResult
from omegawatch.report import wording
from omegawatch.tracking.changes import Change

CHANGES_SHOWN = 5


def show_result(result: Result, title: str) -> None:
    span = f"{result.first_month} to {result.last_month} ({result.length} months)"
    say(f"{title}, {span}, rule: {result.rule}", "dim")
    out.print(plain(wording.headline(result), "bold"))
    table = _table("Series", _number("ω̂"), _number("p-value"), _number("Paper*"), "Phases")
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


def show_status(product: Mapping[str, Any]) -> None:
    if product["as_of"] is None:
        say(f"{product['name']}: no result yet", "bold")
    else:
        months = wording.counted(product["months_logged"], "month")
        say(f"{product['name']}, as of {product['as_of']} ({months} logged)", "bold")
        table = _table("Series", _number("ω̂"), _number("p-value"), _number("Confirmed ω"))
        for name, omega in product["omega"].items():
            p_value = wording.p_value_text(product["p_value"][name])
            table.add_row(plain(name), str(omega), p_value, str(product["confirmed_omega"][name]))
        out.print(table)
        _show_changes(product["changes"])
    for feed in product["feeds"]:
        state = " (ended)" if feed["ended"] else " (stale)" if feed["stale"] else ""
        say(f"Source {feed['name']}: up to {feed['last_month']}{state}")
    if last_run := product["last_run"]:
        say(f"Last run: {last_run['outcome']}, {last_run['time'][:16].replace('T', ' ')} UTC")
    for problem in product["problems"]:
        say(f"Problem: {problem}", "bold red")


def _show_changes(changes: list[dict[str, Any]]) -> None:
    shown = (
        f", the latest {CHANGES_SHOWN} of {len(changes)}" if len(changes) > CHANGES_SHOWN else ""
    )
    say(f"Confirmed changes{shown}:" if changes else "No confirmed change.")
    for change in changes[-CHANGES_SHOWN:]:
        what = wording.describe_change(Change.model_validate(change))
        say(f"  {change['month']}  {what} ({wording.CAUSES[change['cause']]})")


def _period(series: SeriesResult) -> str:
    if series.stability is None:
        return str(series.omega)
    return f"{series.omega} ({series.stability.omega.get(series.omega, 0):.0%})"


def _number(header: str) -> Column:
    return Column(header, justify="right", no_wrap=True)


def _table(*columns: str | Column) -> Table:
    folded = [Column(one, overflow="fold") if isinstance(one, str) else one for one in columns]
    return Table(*folded, box=box.HORIZONTALS, pad_edge=False, collapse_padding=True)
