"""How large a table may be. Each limit is far above any monthly climate record."""

from omegawatch.errors import InputError

MEGABYTE = 1_000_000
MAX_BYTES = 50 * MEGABYTE
MAX_UNPACKED_WORKBOOK_BYTES = 100 * MEGABYTE
MAX_ROWS = 1_100_000  # a full spreadsheet, or 125 years of hours
MAX_COLUMNS = 16_384  # a full spreadsheet; months may run along the columns
MAX_CELLS = 10_000_000
MAX_SERIES = 2_000
MAX_YEARS = 3_000


def check_size(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"it holds more than {limit:,} {what}, the limit for a table; "
            "keep only the series and years that you need"
        )
