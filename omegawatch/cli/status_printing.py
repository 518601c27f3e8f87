"""Status and changes as a person reads them in a terminal."""

from collections.abc import Mapping
from typing import Any

from omegawatch.changes.timeline import Change
from omegawatch.cli.console import number_column, out, plain, say, text_table
from omegawatch.report import change_wording, wording

CHANGES_SHOWN = 5


def show_status(product: Mapping[str, Any]) -> None:
    if product["as_of"] is None:
        say(f"{product['name']}: no result yet", "bold")
    else:
        months = wording.counted(product["months_logged"], "month")
        say(f"{product['name']}, as of {product['as_of']} ({months} logged)", "bold")
        table = text_table(
            "Series", number_column("ω̂"), number_column("p-value"), number_column("Confirmed ω")
        )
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
        what = change_wording.describe_change(Change.model_validate(change))
        say(f"  {change['month']}  {what} ({change_wording.CAUSES[change['cause']]})")
