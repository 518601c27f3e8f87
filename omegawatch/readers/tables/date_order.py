"""Whether 01/02/1950 is in January or February, and which century Jan-50 is in."""

import re
from itertools import pairwise

from omegawatch.errors import InputError
from omegawatch.readers.tables.dates import ORDERS, Stamp, runs_month_by_month, spelled_date
from omegawatch.readers.tables.options import DateOrder
from omegawatch.readers.tables.rows import Row, shown

# A step this long between two-digit years means that they have come round.
_CENTURY_JUMP_YEARS = 90


def read_in_one_order(
    rows: list[Row], column: int, order: DateOrder | None
) -> tuple[list[Stamp], list[str]]:
    """Read a column of dates that are each valid in some order, and say what was assumed."""
    notes: list[str] = []
    if order is None:
        order, notes = _only_sensible_order(rows, column)
    stamps = []
    for row in rows:
        stamp = spelled_date(row.cell(column), order)
        if stamp is None:
            raise InputError(
                f"{row.place}: {shown(row.cell(column))} is not a date in the order {order}; "
                "correct it, or give another --date-order"
            )
        stamps.append(stamp)
    return stamps, notes + _century_notes(rows, column, stamps)


def _only_sensible_order(rows: list[Row], column: int) -> tuple[DateOrder, list[str]]:
    readings = {order: [spelled_date(row.cell(column), order) for row in rows] for order in ORDERS}
    fewest_faults = min(stamps.count(None) for stamps in readings.values())
    distinct: dict[DateOrder, list[Stamp | None]] = {}
    for order, stamps in readings.items():
        if stamps.count(None) == fewest_faults and stamps not in distinct.values():
            distinct[order] = stamps
    first, *others = distinct
    if not others:
        return first, []
    pairs = zip(rows, distinct[first], distinct[others[0]], strict=True)
    row = next(row for row, one, other in pairs if one != other)
    monthly = [order for order, stamps in distinct.items() if _is_long_and_monthly(stamps)]
    if len(monthly) != 1:
        raise InputError(
            f"{row.place}: the order of day, month and year in {shown(row.cell(column))} "
            f"cannot be told; give --date-order {' or '.join(distinct)}"
        )
    return monthly[0], [
        f"Dates such as {shown(row.cell(column))} were read as {monthly[0]}, the only order that "
        "gives consecutive months; --date-order sets it."
    ]


def _is_long_and_monthly(stamps: list[Stamp | None]) -> bool:
    # Within one year, the first of each month could as well be the first days of January.
    months = {stamp.number for stamp in stamps if stamp}
    return len(months) > 12 and runs_month_by_month(months)


def _century_notes(rows: list[Row], column: int, stamps: list[Stamp]) -> list[str]:
    short = [row for row in rows if not re.search(r"\d{4}", row.cell(column))]
    if not short:
        return []
    years = [stamp.year for stamp in stamps]
    if any(abs(later - earlier) > _CENTURY_JUMP_YEARS for earlier, later in pairwise(years)):
        raise InputError(
            f"{short[0].place}: the century of {shown(short[0].cell(column))} cannot be told; "
            "save the dates with four-digit years"
        )
    return [
        f"Years of two digits were read as {min(years)} to {max(years)}; "
        "if that is wrong, save the dates with four-digit years."
    ]
