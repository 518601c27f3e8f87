"""One small record, and ways to write and read it."""

import io

import numpy as np
import openpyxl

from omegawatch.climate.months import MONTH_NAMES, format_month, month_number
from omegawatch.readers.tables import read_table
from omegawatch.readers.tables.options import TableOptions

LENGTH = 36
MONTHS = [month_number(1950, 1) + step for step in range(LENGTH)]
A = [round(20 + 0.37 * step, 2) for step in range(LENGTH)]
B = [round(0.1 * step - 1.05, 2) for step in range(LENGTH)]


def lines(pattern):
    """A line for each month, from the fields y, m, name, t, step, a and b."""
    return "".join(
        pattern.format(
            y=month // 12,
            m=month % 12 + 1,
            name=MONTH_NAMES[month % 12],
            t=month / 12,
            mid=(month + 0.5) / 12,
            yy=month // 12 % 100,
            step=step,
            a=A[step],
            b=B[step],
        )
        + "\n"
        for step, month in enumerate(MONTHS)
    )


def years(separator=" ", end=""):
    """Series A as a year × month table."""
    return "".join(
        separator.join([str(1950 + row), *(f"{a:.2f}" for a in A[12 * row : 12 * row + 12])])
        + f"{end}\n"
        for row in range(LENGTH // 12)
    )


def column(*cells, heading="x", separator=","):
    """A table of one series from January 1950 on."""
    rows = [f"{format_month(MONTHS[0] + i)}{separator}{cell}" for i, cell in enumerate(cells)]
    return "\n".join([f"month{separator}{heading}", *rows, ""])


CLEAN = "month,A,B\n" + lines("{y}-{m:02d},{a},{b}")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def read(content, variable=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(content, name="index.txt", variable=variable, options=TableOptions(**options))


def only(content, variable=None, **options):
    (series,) = read(content, variable, **options)
    return series


def assert_holds(found, expected):
    """`expected` gives the values of each series by name, over MONTHS."""
    assert [series.name for series in found] == list(expected)
    for series, values in zip(found, expected.values(), strict=True):
        assert series.months.tolist() == MONTHS
        np.testing.assert_array_equal(series.values, values)
