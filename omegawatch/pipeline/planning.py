"""Which months a run or a backfill works on, and the data that each may see."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from omegawatch.climate.months import format_month, month_number, parse_month
from omegawatch.climate.record import Record
from omegawatch.climate.series import Series
from omegawatch.config.product import Product
from omegawatch.discovery.inputs.settings import DiscoverySettings, months_needed
from omegawatch.errors import InputError

# A few seconds of work with partial correlation, and all that an interruption can lose.
SERIES_MONTHS_PER_TASK = 120
LEAST_TASKS_ON_A_CLUSTER = 8


@dataclass(frozen=True, eq=False)
class MonthInput:
    """The data behind one month's result: nothing later than that month."""

    record: Record

    @property
    def checksum(self) -> str:
        return self.record.checksum

    @property
    def as_of(self) -> str:
        return format_month(self.record.last)


def analysed_record(
    series: Sequence[Series], product: Product, gaps: Collection[str] = ()
) -> Record:
    """The months that all series share, within the product's `start` and `end`.

    Those named in `gaps` may end early.
    """
    record = Record.shared(series)
    if gaps and (others := [one for one in series if one.name not in gaps]):
        record = Record(tuple(series), record.first, Record.shared(others).last)
    first = parse_month(product.start) if product.start else record.first
    last = parse_month(product.end) if product.end else record.last
    if first > record.last or last < record.first:
        raise InputError(f"start and end leave no data: {_extent(record)}")
    return record.between(first, last)


def unshared_months(series: Sequence[Series]) -> list[str]:
    """A warning if some series reach further than the months that all of them share."""
    shared, whole = Record.shared(series), Record.spanning(series)
    if len(shared) == len(whole):
        return []
    return [
        f"The data run from {format_month(whole.first)} to {format_month(whole.last)}, but "
        f"{_extent(shared)}; the other months are not used."
    ]


def month_input(record: Record, product: Product, as_of: str | None = None) -> MonthInput:
    last = _month_within(record, as_of, "--as-of") if as_of else record.last
    first = last - product.window + 1 if product.window else record.first
    if base_period := product.anomaly_options.base_period:
        first = min(first, month_number(base_period[0], 1))
    return MonthInput(record.between(first, last))


def months_to_catch_up(
    record: Record,
    product: Product,
    as_of: str,
    logged: Collection[str],
    rejected: Collection[tuple[str, str]] = (),
) -> list[MonthInput]:
    """Months before `as_of` that must have a result: those tried before, and those missed since.

    `rejected` holds months with the input checksum that failed; other data get another try.
    """
    last_logged = parse_month(max(logged, default=as_of))
    missed = set(map(format_month, range(last_logged + 1, parse_month(as_of))))
    earliest = format_month(_earliest_month(record, product))
    months = sorted({*logged, *missed, *(month for month, _ in rejected)})
    inputs = [month_input(record, product, month) for month in months if earliest <= month < as_of]
    return [one for one in inputs if one.as_of in missed or not _was_rejected(one, rejected)]


def backfill_months(
    record: Record, product: Product, first: str, last: str | None
) -> list[MonthInput]:
    start = _month_within(record, first, "--from")
    end = _month_within(record, last, "--to") if last else record.last
    if start > end:
        raise InputError(f"--from {first} is after --to {last}")
    earliest = _earliest_month(record, product)
    if start < earliest <= record.last:
        raise InputError(
            f"--from {first} is too early: these bounds need {earliest - record.first + 1} months "
            f"of data, so the first possible month is {format_month(earliest)}"
        )
    return [month_input(record, product, format_month(month)) for month in range(start, end + 1)]


def batches(
    months: Sequence[MonthInput], settings: DiscoverySettings, *, on_cluster: bool
) -> list[list[MonthInput]]:
    """The months in groups that are each worth a task."""
    quick = months and settings.test == "parcorr" and settings.engine == "auto"
    size = SERIES_MONTHS_PER_TASK // len(months[0].record.series) if quick else 1
    if on_cluster:
        size = min(size, math.ceil(len(months) / LEAST_TASKS_ON_A_CLUSTER))
    size = max(size, 1)
    return [list(months[start : start + size]) for start in range(0, len(months), size)]


def _was_rejected(month: MonthInput, rejected: Collection[tuple[str, str]]) -> bool:
    checksums = (checksum for as_of, checksum in rejected if as_of == month.as_of)
    return any(month.record.has_checksum(one, month.record.names) for one in checksums)


def _earliest_month(record: Record, product: Product) -> int:
    return record.first + months_needed(product.discovery, len(record.series)) - 1


def _month_within(record: Record, text: str, option: str) -> int:
    month = parse_month(text)
    if not record.first <= month <= record.last:
        raise InputError(f"{option} {text} lies outside the data: {_extent(record)}")
    return month


def _extent(record: Record) -> str:
    return f"the series share {format_month(record.first)} to {format_month(record.last)}"
