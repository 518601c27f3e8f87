"""Faults of the input that leave a product blind without failing its run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from omegawatch.changes.stuck import last_stuck_run
from omegawatch.climate.months import format_month
from omegawatch.climate.record import Record
from omegawatch.climate.series import Series
from omegawatch.config.product import Product
from omegawatch.monitoring.state import Fault
from omegawatch.report.wording import counted, joined
from omegawatch.sources.ingest import Ingested
from omegawatch.sources.probe import last_month_of
from omegawatch.sources.store import values_by_month


def late_series(ingested: Ingested, product: Product) -> dict[str, Fault]:
    """Those that have stopped while others go on.

    A feed with release days of its own is held only against itself, and an ended one not at all.
    """
    lasts = {one.name: last_month_of(one) for one in ingested.series if len(one.months)}
    late = {}
    for feed, source in zip(ingested.feeds, ingested.provenance["sources"], strict=True):
        names = [name for name in source["series"] if name in lasts and not feed.ended]
        for name in names:
            newest = max(lasts[one] for one in (lasts if feed.stale_after_days is None else names))
            last, is_wanted = format_month(lasts[name]), product.end is None
            if newest - lasts[name] >= product.contract.late_after and (
                is_wanted or last < str(product.end)
            ):
                effect = "The others go on, and it counts as a gap."
                if product.contract.late_series == "wait":
                    effect = 'All series wait for it, unless contract.late_series is "gap".'
                message = (
                    f"Its last value is of {last}, and other series reach {format_month(newest)}."
                )
                late[name] = Fault(
                    kind="series_late",
                    series=name,
                    title=f"{name} is late",
                    message=f"{message} {effect}",
                )
    return late


def stuck_series(series: Sequence[Series], record: Record) -> Iterator[Fault]:
    """Those whose newest values are frozen, even beyond the months that all share."""
    whole = Record.spanning(series)
    months = np.arange(whole.first, whole.last + 1)
    for name, values in zip(whole.names, whole.aligned().T, strict=True):
        run = last_stuck_run(values, months)
        if run and np.isnan(values[run.end :]).all() and months[run.onset] <= record.last:
            yield Fault(
                kind="series_stuck",
                series=name,
                title=f"{name} is stuck",
                message=f"It has repeated {values[run.onset]:g} since "
                f"{format_month(months[run.onset])}. Look for a failed sensor or a filled value.",
            )


def changed_series(
    series: Sequence[Series],
    earlier: Sequence[Series],
    standing: Sequence[Fault],
    findings: Mapping[str, Any] | None,
) -> list[Fault]:
    """`earlier` was analysed last, and gave `findings`. A fault stands until the next change."""
    names, before = ({one.name: one for one in own} for own in (series, earlier))
    known = [one for one in standing if one.kind == "series_changed"]
    if known and set(known[0].earlier) == names.keys():
        return []
    if not before or not findings or before.keys() == names.keys():
        return known
    added, dropped = sorted(names.keys() - before.keys()), sorted(before.keys() - names.keys())
    renamed = {old: new for old in dropped for new in added if _is_same(before[old], names[new])}
    changes = [
        *(f"{old} is now called {new}" for old, new in renamed.items()),
        *(f"{name} was added" for name in added if name not in renamed.values()),
        *(f"{name} was dropped" for name in dropped if name not in renamed),
    ]
    message = (
        f"{joined(changes)}, so a new history begins. The earlier one, of "
        f"{counted(findings['months_logged'], 'month')} up to {findings['as_of']}, stays in MLflow "
        f"under tags.settings = '{findings['settings']}', and goes on if its series come back."
    )
    title = "The set of series has changed"
    return [
        Fault(
            kind="series_changed", series=None, title=title, message=message, earlier=tuple(before)
        )
    ]


def _is_same(one: Series, other: Series) -> bool:
    old, new = values_by_month(one), values_by_month(other)
    return 2 * len(old.items() & new.items()) > len(old)
