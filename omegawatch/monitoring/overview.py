"""One page for a home: a line for each product, the worst first."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from omegawatch.changes.events import Change, Event, Shift
from omegawatch.climate.months import parse_month
from omegawatch.report.change_wording import describe
from omegawatch.report.standing import time_text
from omegawatch.report.templating import template
from omegawatch.state.home import Home

# For so many months a shift or a change is news.
_RECENT = 12
_STATES = ("Failed", "Unhealthy", "Changed", "Shifted", "Healthy")
_GRADES = {"clear": "clear", "uncertain": "weak or uncertain", "none": "none shown"}


class Line(NamedTuple):
    state: str
    name: str
    link: str | None
    as_of: str
    what: Sequence[str]
    cycles: str


def overview_page(home: Home, products: Sequence[Mapping[str, Any]], path: Path) -> str:
    lines = sorted(
        (_line(home, one, path) for one in products), key=lambda k: _STATES.index(k.state)
    )
    return template("overview.html").render(
        title="All products",
        lines=lines,
        unwell=sum(one.state in _STATES[:2] for one in lines),
        news=sum(one.state in _STATES[2:4] for one in lines),
        made=time_text(datetime.now(UTC)),
    )


def _line(home: Home, product: Mapping[str, Any], page: Path) -> Line:
    events: list[Event] = [Shift(**one) for one in product["shifts"]]
    events += [Change(**one) for one in product["changes"]]
    recent = [
        one for one in events if parse_month(product["as_of"]) - parse_month(one.month) < _RECENT
    ]
    has_failed = (product["last_run"] or {}).get("outcome") in ("failed", "rejected", "interrupted")
    reasons = (
        has_failed,
        product["problems"],
        any(isinstance(one, Change) for one in recent),
        recent,
        True,
    )
    grades = Counter(one["grade"] for one in product["verdicts"].values())
    report = home.report_file(product["name"])
    return Line(
        state=next(state for state, holds in zip(_STATES, reasons, strict=True) if holds),
        name=product["name"],
        link=f"./{quote(os.path.relpath(report, page.absolute().parent))}"
        if report.exists()
        else None,
        as_of=product["as_of"] or "no result",
        what=[*product["problems"], *(f"{one.month}, {describe(one)}." for one in recent[-1:])],
        cycles=", ".join(f"{grades[key]} {words}" for key, words in _GRADES.items() if grades[key]),
    )
