"""Brings a product's log of shifts and changes up to date with its data.

What the monitor raises depends on the record alone, so a revision needs no special path. It is
then set against the log, to tell what is new and why.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from omegawatch.changes.events import Change, Event, Shift
from omegawatch.changes.known_breaks import months_of
from omegawatch.changes.matching import counterparts, subject, unmatched
from omegawatch.changes.monitor import Changes, Monitor
from omegawatch.climate.months import format_month, parse_month
from omegawatch.climate.record import Record
from omegawatch.climate.series import Series
from omegawatch.discovery.inputs.settings import DISCRETE_TESTS
from omegawatch.discovery.result import METHOD_VERSION
from omegawatch.errors import InputError
from omegawatch.monitoring.findings import read_findings
from omegawatch.pipeline.checkpoints import CheckpointFile
from omegawatch.pipeline.present_cycles import present_cycles
from omegawatch.pipeline.run_data import RunData
from omegawatch.progress import Progress, silent
from omegawatch.sources.store import SeriesStore
from omegawatch.tracking.change_log import Cause, ChangeLog, Raised
from omegawatch.tracking.history import MONTHS_GAINED_BY_CHANCE, Command, History

# From this share of the evidence that raises a shift, one is taken to be under way.
_UNDER_WAY = 0.85
_RECENT = 12


def followed(
    history: History,
    data: RunData,
    folder: Path,
    command: Command,
    progress: Progress = silent,
) -> ChangeLog:
    """The log of the whole record, up to the newest result. `folder` is the product's."""
    before, method = history.stored_log or history.log, data.method
    record = data.record.between(data.record.first, parse_month(max(history.current)))
    span = (min(history.current), format_month(record.last))
    seen = {"span": span, "input_checksum": record.checksum, "method_version": METHOD_VERSION}
    is_discrete = method.discovery.test_name in DISCRETE_TESTS
    is_same = before == before.model_copy(update=seen | {"known_breaks": data.breaks})
    if is_same and not is_discrete:
        return before

    breaks = months_of(data.breaks, record.names)
    monitor = Monitor(method.discovery, method.anomalies, method.window, breaks)

    def watch(data: Record, checkpoints: CheckpointFile | None = None) -> Changes:
        return monitor.run(data.to_frame(strict=False), 0, progress, checkpoints)

    if is_discrete:
        found, raised = Changes(), history.raised_by_results(METHOD_VERSION)
    else:
        found = watch(record, CheckpointFile(folder / "cache" / "monitor.json"))
        raised = [Raised(event=event) for event in found.events]
    covered = span if is_discrete else (found.first_month or "~", span[1])
    kept = [one for one in history.log.raised if not _is_redone(one.event, covered)]
    raised = [one for one in raised if not any(_repeats(one.event, old.event) for old in kept)]

    known = {one.event: one for one in before.raised if one not in kept}
    same = counterparts([one.event for one in raised], list(known))
    new = [one.event for one in raised if one.event not in same]
    causes = _causes(new, before, record, SeriesStore(folder), watch) if not is_discrete else {}
    news = [one for one in new if _is_news(one, history, before, command)]
    if before.span is None and command == "run":
        news += _missed_by_other_settings(new, folder)
    set_aside = before.set_aside
    if before.span and breaks != months_of(before.known_breaks, record.names):
        # Making a break known is no occasion for an alert, whatever it alters.
        news = [one for one in news if one.month > before.span[1]]
        set_aside += tuple(one for one in known if one not in same.values())
    raised = [
        known[same[one.event]].model_copy(update={"event": one.event})
        if one.event in same
        else Raised(
            event=one.event, cause=causes.get(one.event, one.cause), is_news=one.event in news
        )
        for one in raised
    ]
    log = ChangeLog(
        raised=tuple(sorted(kept + raised, key=lambda one: one.event.month)),
        first_month=found.first_month,
        traces=found.traces,
        known_breaks=data.breaks,
        set_aside=set_aside,
        data_version=data.lineage.data_version,
    ).model_copy(update=seen)
    log = log.with_traces_of(before, history.last_of_earlier_monitor)
    return log.model_copy(update={"present": present_cycles(history, log, before, data)})


def _is_redone(event: Event, covered: tuple[str, str]) -> bool:
    """What another method raised, or was raised in months that are no longer read, stays."""
    return event.method_version == METHOD_VERSION and covered[0] <= event.month <= covered[1]


def _repeats(event: Event, kept: Event) -> bool:
    """An earlier method may have raised the same thing, years sooner or later."""
    if subject(event) != subject(kept) or not event.onset_interval:
        return False
    began = kept.since if isinstance(kept, Change) else kept.onset_interval[0]
    return event.onset_interval[0] <= kept.month and began <= _later(event.month, 240)


def _is_news(event: Event, history: History, before: ChangeLog, command: Command) -> bool:
    """Only monthly runs raise alerts: none about the months before they, or their method, came."""
    if event.month < min(history.current):
        return False
    month = min(one for one in history.current if one >= event.month)
    versions = history.versions[month]
    if history.current[month].logged_by != "run":
        return False
    if before.method_version != METHOD_VERSION:
        return all(entry.method_version == METHOD_VERSION for entry in versions)
    return command == "run" or before.span is None or event.month > before.span[1]


def _missed_by_other_settings(events: list[Event], folder: Path) -> list[Event]:
    """New settings may date a recent event before their first run, where the old saw none yet."""
    if not (last := read_findings(folder)) or not last["surprise"]:
        return []
    raised: list[Event] = [Shift(**one) for one in last["shifts"]]
    raised += [Change(**one) for one in last["changes"]]
    return [
        one
        for one in unmatched(events, raised)
        if one.variable in last["surprise"] and _later(one.month, _RECENT) > last["as_of"]
    ]


def _causes(
    new: list[Event],
    before: ChangeLog,
    record: Record,
    versions: SeriesStore,
    watch: Callable[[Record], Changes],
) -> dict[Event, Cause]:
    """A revision is the cause of what the data as they were, with the new months, do not raise."""
    if not new or before.span is None or before.method_version != METHOD_VERSION:
        return {}
    last = parse_month(before.span[1])
    if record.between(record.first, last).checksum == before.input_checksum:
        return {}
    try:
        old = {series.name: series for series in versions.load(before.data_version)}
    except InputError:  # the last run had another home
        return {one: "revised_data" for one in new if one.month <= before.span[1]}
    series = tuple(_unrevised(one, old.get(one.name, one), last) for one in record.series)
    otherwise = watch(replace(record, series=series))
    causes: dict[Event, Cause] = {}
    for event in new:
        latest = _later(event.month, MONTHS_GAINED_BY_CHANCE)
        in_time = [one for one in otherwise.events if one.month <= latest]
        may_follow = parse_month(latest) > record.last and _is_under_way(event, otherwise)
        if unmatched([event], in_time) and not may_follow:
            causes[event] = "revised_data"
    return causes


def _unrevised(series: Series, old: Series, last: int) -> Series:
    earlier, later = old.rows(old.months <= last), series.rows(series.months > last)
    months, values = (
        np.concatenate([getattr(earlier, key), getattr(later, key)]) for key in ("months", "values")
    )
    return Series(series.name, months, values)


def _is_under_way(event: Event, found: Changes) -> bool:
    trace = found.traces[event.variable]
    is_break = isinstance(event, Shift) and event.kind != "mechanism"
    return ((trace.other_evidence if is_break else trace.mechanism_evidence)[-1] or 0) >= _UNDER_WAY


def _later(month: str, months: int) -> str:
    return format_month(parse_month(month) + months)
