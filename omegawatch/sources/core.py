"""NOAA CORe: one GRIB2 file a month, of which only the wanted records are fetched."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from omegawatch.climate.months import format_month, parse_month
from omegawatch.errors import FeedError, InputError
from omegawatch.readers.selection import Selection
from omegawatch.sources.addresses import Address
from omegawatch.sources.archive import Archive
from omegawatch.sources.config import CoreSource
from omegawatch.sources.grib_index import Entry, is_whole_record, parse_index
from omegawatch.sources.intake import Delivery, Intake
from omegawatch.sources.status import last_whole_month
from omegawatch.sources.web import Web
from omegawatch.state.files import write_atomically

CREDIT = "Conventional Observation Reanalysis (CORe), NOAA NCEP Climate Prediction Center."
# The minimum and the maximum have the mean's name and level; only the timing differs.
_MEAN_OF_ANALYSES = "@3 hour ave(anl)"
# Months are saved in batches: reading is quicker, and an interruption loses at most one batch.
_BATCH = 24
_MOST_LISTED = 40


@dataclass(frozen=True)
class _Record:
    month: int
    body: bytes
    tag: str
    is_complete: bool


def fetch(source: CoreSource, intake: Intake) -> Delivery:
    base = Address.configured(source.url, override="OMEGAWATCH_CORE_URL")
    start = parse_month(source.start)
    fields: dict[str, _Field] = {}
    with intake.web(source) as web:
        for selection in source.series:
            variable = str(selection.variable)
            if variable not in fields:
                fields[variable] = _Field(selection, base, web, intake)
                fields[variable].update(start, source.recheck_months)
    series = [fields[str(one.variable)].archive.series(one, start, "CORe") for one in source.series]
    intake.require_record_kept(source, series)
    files = []
    for variable, field in fields.items():
        field.searched_from(start)
        files += field.archive.provenance(start, address=base.shown, variable=variable)
    return Delivery(series, files, "core", CREDIT, source.stale_after_days)


class _Field:
    """One field, month by month. Its records are global, so any box can be cut from them later."""

    def __init__(self, selection: Selection, base: Address, web: Web, intake: Intake) -> None:
        self._selection, self._base, self._web, self._intake = selection, base, web, intake
        self._file, self._name, self._level, *timing = str(selection.variable).split(":")
        self._timing = timing[0] if timing else _MEAN_OF_ANALYSES
        self.archive = Archive(intake, "core", base.identity, selection.variable)

    def update(self, start: int, recheck_months: int) -> None:
        months = list(self._due(start, recheck_months))
        batch: list[_Record] = []
        for done, month in enumerate(months, start=1):
            if record := self._fetch(month):
                batch.append(record)
            if batch and (len(batch) == _BATCH or month == months[-1]):
                self._keep(batch)
                batch = []
            self._intake.progress(f"Fetching CORe {self._name}", done, len(months))
        if not any(month >= start for month in self.archive.held()):
            raise FeedError(
                f"{self._base.shown} has no month from {format_month(start)} on; "
                "check url and start"
            )

    def searched_from(self, start: int) -> None:
        """Note that the months from `start` to the first one held are not on this server."""
        if start < self.archive.memory.get("searched_from", start + 1):
            self.archive.remember({"searched_from": start, "first": min(self.archive.held())})

    def _due(self, start: int, recheck_months: int) -> Iterator[int]:
        """The months that are not held, and the unsettled ones whose file has changed."""
        held = self.archive.held()
        unsettled = self.archive.preliminary() | set(sorted(held, reverse=True)[:recheck_months])
        if self.archive.memory.get("searched_from", start + 1) <= start:
            start = max(start, self.archive.memory["first"])
        for month in range(start, last_whole_month(self._intake.today) + 1):
            if month not in held:
                yield month
            elif month in unsettled:
                tag = held[month].tags[held[month].months.index(month)]
                if not tag or self._web.tag(self._address(month, "grb")) != tag:
                    yield month

    def _fetch(self, month: int) -> _Record | None:
        """None for a month that is not published."""
        index = self._address(month, "idx")
        text = self._web.text(index)
        if text is None:
            return None
        entries = parse_index(text)
        if not entries:
            raise FeedError(f"{index.shown} is not a GRIB index; run again later")
        entry = self._choose(entries, index)
        if entry.month != format_month(month):
            raise FeedError(f"{index.shown} describes {entry.month}, not {format_month(month)}")
        grib = self._address(month, "grb")
        answer = self._web.part(grib, entry.first_byte, entry.last_byte)
        if answer is None:
            return None
        body, tag = answer
        if not is_whole_record(body):
            raise FeedError(
                f"{grib.shown} has no whole GRIB record where its index puts {self._name}; "
                "the file may be in the middle of an update, so run again later"
            )
        return _Record(month, body, tag, entry.is_complete)

    def _choose(self, entries: Sequence[Entry], index: Address) -> Entry:
        named = [one for one in entries if (one.name, one.level) == (self._name, self._level)]
        matches = [one for one in named if self._timing in one.timing]
        if len(matches) == 1:
            return matches[0]
        if named:
            timings = "; ".join(one.timing for one in named)
            problem = (
                f"has {len(matches)} records of {self._name}:{self._level} whose timing holds "
                f"{self._timing!r}; add a part of one of these to the variable, after a colon: "
                f"{timings}"
            )
        else:
            wanted = f"{self._name}:{self._level}"
            present = list(dict.fromkeys(f"{one.name}:{one.level}" for one in entries))
            nearest = get_close_matches(wanted, present, n=_MOST_LISTED, cutoff=0)
            problem = f"has no {wanted}; of its {len(present)} fields the nearest are "
            problem += ", ".join(nearest)
        # A field that earlier months had is the provider's to put back.
        raise (FeedError if self.archive.held() else InputError)(f"{index.shown} {problem}")

    def _keep(self, batch: Sequence[_Record]) -> None:
        path = self.archive.folder / "incoming.grb"
        write_atomically(path, b"".join(record.body for record in batch))
        read = self.archive.examine(path, self._selection, self._base.shown)
        if len(read.months) != len(batch):
            path.unlink()
            raise FeedError(
                f"{len(batch)} records of {self._name} from {format_month(batch[0].month)} on "
                f"at {self._base.shown} cover {len(read.months)} months, and were not used"
            )
        self.archive.add(
            path,
            months=[record.month for record in batch],
            preliminary=[record.month for record in batch if not record.is_complete],
            tags=[record.tag for record in batch],
        )

    def _address(self, month: int, suffix: str) -> Address:
        year, number = format_month(month).split("-")
        return self._base.child(f"{self._file}/{year}/{self._file}.{year}{number}.{suffix}")
