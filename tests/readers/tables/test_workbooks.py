import datetime
import io
import zipfile

import pytest

from omegawatch.errors import InputError
from omegawatch.readers.tables.limits import MAX_UNPACKED_WORKBOOK_BYTES
from tests.readers.tables.samples import CLEAN, MONTHS, A, B, assert_holds, only, read, workbook

DATES = [datetime.datetime(month // 12, month % 12 + 1, 1) for month in MONTHS]
TABLE = [("month", "A", "B"), *zip(DATES, A, B, strict=True)]

SHEETS = {
    "clean": {"data": TABLE},
    "offset under a title": {"data": [["Report"], [], *([None, *row] for row in TABLE)]},
    "beside remarks": {"about": [["Exported", DATES[0]], ["by", "someone"]], "data": TABLE},
    "text in column A": {"data": [[line] for line in CLEAN.splitlines()]},
    "some numbers as text": {"data": [TABLE[0], ("1950-01", "20,0", "-1,05"), *TABLE[2:]]},
    "transposed": {"data": list(zip(*TABLE, strict=True))},
    "formulas below": {"data": [*TABLE, ("Total", "=SUM(B2:B37)", "=SUM(C2:C37)")]},
}


@pytest.mark.parametrize("sheets", SHEETS.values(), ids=SHEETS)
def test_workbooks(sheets):
    assert_holds(read(workbook(**sheets)), {"A": A, "B": B})


def test_stored_numbers_ignore_the_decimal_mark():
    content = workbook(data=[("month", "x"), (DATES[0], 1.234), (DATES[1], "1,5")])
    assert only(content, decimal=",").values.tolist() == [1.234, 1.5]


def test_choosing_among_sheets():
    content = workbook(one=TABLE, two=[("month", "C", "D"), *TABLE[1:]])
    with pytest.raises(InputError, match="'one', 'two' each hold a table; choose one with --sheet"):
        read(content)
    for sheet in ("TWO", "2", 2):
        assert_holds(read(content, sheet=sheet), {"C": A, "D": B})
    with pytest.raises(InputError, match="no sheet 'three'; --sheet may be 'one', 'two'"):
        read(content, sheet="three")


@pytest.mark.parametrize(
    ("cell", "message"), [("=B2+1", "formula with no stored result"), (DATES[4], "not a number")]
)
def test_cells_that_must_not_pass_for_gaps_or_numbers(cell, message):
    with pytest.raises(InputError, match=f"row 38, A: .*{message}"):
        read(workbook(data=[*TABLE, ("1953-01", cell, 1)]))


def test_damaged_workbook():
    with pytest.raises(InputError, match="not a readable xlsx workbook"):
        read(workbook(data=TABLE)[:2000])


def test_workbook_that_unpacks_too_large():
    content = io.BytesIO(workbook(data=TABLE))
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/media/blank", bytes(MAX_UNPACKED_WORKBOOK_BYTES))
    with pytest.raises(InputError, match="bytes when unpacked"):
        read(content.getvalue())
