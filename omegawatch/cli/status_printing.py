"""Status, shifts and changes as a person reads them in a terminal."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from omegawatch.changes.events import Change, Event, Shift
from omegawatch.cli.console import number_column, out, plain, say, show_table, text_table
from omegawatch.report import change_wording, wording
from omegawatch.report.tables import Table

if TYPE_CHECKING:
    from omegawatch.changes.monitor import Changes

EVENTS_SHOWN = 5


def show_status(product: Mapping[str, Any]) -> None:
    if product["as_of"] is None:
        say(f"{product['name']}: no result yet", "bold")
    else:
        months = wording.counted(product["months_logged"], "month")
        say(f"{product['name']}, as of {product['as_of']} ({months} logged)", "bold")
        _show_series(product)
        _show_latest(
            "confirmed change", [(Change(**one), one["cause"]) for one in product["changes"]]
        )
        if product["surprise"]:
            _show_latest("shift", [(Shift(**one), one["cause"]) for one in product["shifts"]])
        _show_remarks(product["remarks"])
        for one in product["known_breaks"]:
            note = f": {one['note']}" if one["note"] else ""
            say(f"Known break in {one['series']}, {one['month']}{note}")
    for feed in product["feeds"]:
        state = " (ended)" if feed["ended"] else " (stale)" if feed["stale"] else ""
        say(f"Source {feed['name']}: up to {feed['last_month']}{state}")
    if last_run := product["last_run"]:
        say(f"Last run: {last_run['outcome']}, {last_run['time'][:16].replace('T', ' ')} UTC")
    for fault in product["faults"]:
        if fault["kind"] == "series_changed" and product["months_logged"] == 1:
            say(fault["message"])
    for problem in product["problems"]:
        say(f"Problem: {problem}", "bold red")


def show_changes(found: "Changes", title: str) -> None:
    say(f"{title}, monitored from {found.first_month} to {found.last_month}", "dim")
    shifts = wording.counted(len(found.shifts), "shift")
    say(f"{shifts} and {wording.counted(len(found.changes), 'confirmed change')}.", "bold")
    if found.events:
        table = text_table("Raised", "As", "What happened", "Onset (90% interval)")
        for event in found.events:
            tier = "a shift" if isinstance(event, Shift) else "confirmed"
            what, onset = change_wording.describe(event), change_wording.onset_text(event)
            table.add_row(event.month, tier, plain(what), onset)
        out.print(table)
    headers = ("Confirmed ω", "Surprise", "Skill, periodic", "Skill, steady")
    table = text_table("Series", *map(number_column, headers))
    for name, trace in found.traces.items():
        skills = map(change_wording.share_text, (trace.periodic_skill[-1], trace.steady_skill[-1]))
        surprise = change_wording.surprise_text(trace.surprise[-1])
        omega = str(trace.states[-1].omega) if trace.states else "–"
        table.add_row(plain(name), omega, surprise, *skills)
    out.print(table)
    _show_remarks({name: one.remark for name, one in found.traces.items() if one.remark})
    legend = (
        "Surprise: the last month's forecast error, in standard deviations. "
        "Skill: the variance that forecasts of unseen months explained."
    )
    out.print(plain(legend, "dim"))


def _show_remarks(remarks: Mapping[str, str]) -> None:
    for name, remark in remarks.items():
        say(f"{name}: {remark}")


def _show_series(product: Mapping[str, Any]) -> None:
    rows = []
    for name, omega in product["omega"].items():
        cells = [name, product["verdicts"].get(name, {}).get("text", ""), str(omega), "", ""]
        if product["surprise"]:
            cells[3] = change_wording.surprise_text(product["surprise"].get(name))
            cells[4] = change_wording.share_text(product["shift_evidence"].get(name), digits=0)
        rows.append(cells)
    headings = ("Series", "Its cycle", "ω̂", "Surprise", "Evidence for a shift")
    show_table(Table(headings, rows), prose=True)


def _show_latest(noun: str, raised: Sequence[tuple[Event, str]]) -> None:
    some = f", the latest {EVENTS_SHOWN} of {len(raised)}" if len(raised) > EVENTS_SHOWN else ""
    say(f"{noun.capitalize()}s{some}:" if raised else f"No {noun}.")
    for event, cause in raised[-EVENTS_SHOWN:]:
        what, onset = change_wording.describe(event), change_wording.onset_text(event)
        say(f"  {event.month}  {what}; onset {onset}; from {change_wording.CAUSES[cause]}")
