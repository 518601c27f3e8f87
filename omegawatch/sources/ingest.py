"""Bring a product's sources up to date, and store what they gave."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from omegawatch.climate.months import format_month
from omegawatch.climate.series import Series
from omegawatch.errors import InputError
from omegawatch.progress import Progress, silent
from omegawatch.sources import core, files, ncep, sample
from omegawatch.sources.config import Source, Transfer
from omegawatch.sources.intake import Delivery, Intake, definition
from omegawatch.sources.probe import Probe, last_month_of
from omegawatch.sources.status import FeedStatus, Revision
from omegawatch.sources.store import SeriesStore, as_stored

# Whoever asks for a probe is waiting for it.
_PROBE_LIMITS = {"tries": 2, "retry_seconds": 0.5, "timeout_seconds": 10, "deadline_seconds": 60}


@dataclass(frozen=True)
class Ingested:
    # At their whole length, with distinct names.
    series: tuple[Series, ...]
    # Their checksum, which `SeriesStore.load` takes.
    version: str
    # One a source, in order.
    feeds: tuple[FeedStatus, ...]
    # All that were ever recorded, oldest first.
    revisions: tuple[Revision, ...]
    provenance: dict[str, Any]


def ingest(
    sources: Sequence[Source],
    *,
    folder: Path,
    progress: Progress = silent,
    today: date | None = None,
) -> Ingested:
    """Fetch what is new or may have changed. The caller holds the lock on the product's `folder`.

    The store changes only once every source has delivered. A failed fetch raises `FeedError`;
    a bad local file, option, key or licence raises `InputError`.
    """
    if not sources:
        raise InputError("the product has no source; add a [[source]] table")
    store = SeriesStore(folder)
    intake = Intake(folder / "cache", today or datetime.now(UTC).date(), progress, store.current())
    _remove_half_written(folder)
    delivered = [(source, fetch(source, intake)) for source in sources]
    _require_distinct_names([delivery for _, delivery in delivered])
    defined = {
        definition(source, series.name): series
        for source, delivery in delivered
        for series in delivery.series
    }
    defined = {key: as_stored(series, intake.stored.get(key)) for key, series in defined.items()}
    feeds = _statuses(delivered)
    provenance = {
        "sources": [
            {
                "name": feed.name,
                "kind": feed.kind,
                "series": [series.name for series in delivery.series],
                "files": list(delivery.files),
            }
            for feed, (_, delivery) in zip(feeds, delivered, strict=True)
        ]
    }
    version = store.commit(defined, provenance)
    return Ingested(tuple(defined.values()), version, feeds, store.revisions(), provenance)


def probe(source: Source, today: date) -> Probe:
    """Verify a source's access, fields and newest month. Raises as `ingest` does; keeps nothing."""
    if isinstance(source, Transfer):
        limits = {key: min(getattr(source, key), most) for key, most in _PROBE_LIMITS.items()}
        source = source.model_copy(update=limits)
    with TemporaryDirectory(prefix="omegawatch-") as cache:
        intake = Intake(Path(cache), today, silent, {})
        match source.kind:
            case "files":
                return files.probe(source, intake)
            case "sample":
                return Probe.of_series(sample.fetch(source, intake).series)
            case "ncep-r1":
                return ncep.probe(source, intake)
            case "era5":
                from omegawatch.sources import era5

                return era5.probe(source, intake)
            case "core":
                return core.probe(source, intake)


def source_name(source: Source) -> str:
    """What status and alerts call it."""
    return source.name or (files.name_of(source) if source.kind == "files" else source.kind)


def fetch(source: Source, intake: Intake) -> Delivery:
    """Bring one source's cache up to date. The store is left alone."""
    match source.kind:
        case "files":
            return files.fetch(source, intake)
        case "sample":
            return sample.fetch(source, intake)
        case "ncep-r1":
            return ncep.fetch(source, intake)
        case "era5":
            from omegawatch.sources import era5  # only this feed pays for the CDS client

            return era5.fetch(source, intake)
        case "core":
            return core.fetch(source, intake)


def _remove_half_written(folder: Path) -> None:
    """A process that was killed could not clean up after itself."""
    for part in ("store", "cache"):
        for leftover in (folder / part).rglob(".*.partial"):
            leftover.unlink()


def _require_distinct_names(deliveries: Sequence[Delivery]) -> None:
    first_seen: dict[str, int] = {}
    for position, delivery in enumerate(deliveries, start=1):
        for series in delivery.series:
            if series.name in first_seen:
                raise InputError(
                    f"source {position} gives a series named {series.name!r}, and so does source "
                    f"{first_seen[series.name]}; give one another name in a [[source.series]] table"
                )
            first_seen[series.name] = position


def _statuses(delivered: Sequence[tuple[Source, Delivery]]) -> tuple[FeedStatus, ...]:
    names = [source_name(source) for source, _ in delivered]
    return tuple(
        FeedStatus(
            name=name if names.count(name) == 1 else f"{name} ({position})",
            kind=source.kind,
            last_month=format_month(min(map(last_month_of, delivery.series))),
            stale_after_days=delivery.stale_after_days,
            ended=delivery.ended,
            credit=delivery.credit,
        )
        for position, (name, (source, delivery)) in enumerate(zip(names, delivered, strict=True), 1)
    )
