"""The same table, saved in many ways, gives the same series."""

import datetime

import pytest

from omegawatch.climate.months import format_month
from omegawatch.errors import InputError
from tests.readers.tables.samples import (
    CLEAN,
    MONTHS,
    A,
    B,
    assert_holds,
    column,
    lines,
    only,
    read,
)

HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)

SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(",", "   "),
    "blanks and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator declared": "sep=:\n" + CLEAN.replace(",", ":"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "all quoted": '"month","A","B"\n' + lines('"{y}-{m:02d}","{a}","{b}"'),
    "lines quoted": '"month,A,B"\n' + lines('"{y}-{m:02d},{a},{b}"'),
    "markdown": "```\n| month | A | B |\n|---|---|---|\n" + lines("|{y}-{m:02d}|{a}|{b}|") + "```",
    "trailing separators": CLEAN.replace("\n", ",,\n") + ",,,,\n",
    "titles": 'A "report, 2020\n2020-05-01,,\nLatitude,5.2\n\n' + CLEAN,
    "comments": "# made on 2020-05-01\n" + CLEAN + "#1953-01,1,2\n",
    "commented headings": "# " + CLEAN,
    "groups above": "When,Values,\n" + CLEAN,
    "footer": CLEAN + "\nSource: a survey of 1999\n",
    "empty rows": CLEAN.replace("\n", "\n \n"),
    "headings repeated": HEADER + "".join(ROWS[:9]) + HEADER + "".join(ROWS[9:]),
    "newest first": HEADER + "".join(reversed(ROWS)),
    "shuffled": HEADER + "".join(ROWS[1::2] + ROWS[::2]),
    "date last": "A,B,month\n" + lines("{a},{b},{y}-{m:02d}"),
    "date unnamed": ",A,B\n" + BODY,
    "row numbers": ",month,A,B\n" + lines("{step},{y}-{m:02d},{a},{b}"),
    "from R": '"month" "A" "B"\n' + lines('"{step}" {y}-{m:02d} {a} {b}'),
    "printed by pandas": "    A  B\nmonth\n" + lines("{y}-{m:02d}  {a}  {b}"),
    "remarks": "month,A,B,Notes\n" + lines("{y}-{m:02d},{a},{b}").replace("\n", ",2nd try\n", 1),
    "time twice": "year,month,decimal date,A,B\n" + lines("{y},{m},{mid:.3f},{a},{b}"),
    "minus signs": "month,A,B\n" + lines("{y}/{m},{a},{b}").replace("-", "−"),
    "exponents": "month,A,B\n" + lines("{y}-{m:02d},{a:e},{b:+E}"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_ways_of_saving(content):
    assert_holds(read(content), {"A": A, "B": B})


@pytest.mark.parametrize(
    "date",
    [
        "{y}-{m:02d}-15",
        "{y}-{m:02d}-01 00:00:00",
        "{y}-{m:02d}-01T00:00:00+09:00",
        "{y}/{m}/1",
        "{y}_{m}",
        "{y}M{m:02d}",
        "{y}年{m}月",
        "{y}{m:02d}",
        "{y}{m:02d}16",
        "{y}.{m:02d}",
        "{y}.{m}",
        "{m:02d}/{y}",
        "{m:02d}.{y}",
        "15.{m:02d}.{y}",
        "{m}/15/{y} 12:00 AM",
        "{name} {y}",
        "{y}-{name}",
        "1 {name} {y}",
        '"{name} 1, {y}"',
        "{t:.4f}",
        "{t:.2f}",
        "{mid:.3f}",
    ],
)
@pytest.mark.parametrize("heading", ["Date", "when"])
def test_spellings_of_dates(date, heading):
    series = read(f"{heading},A\n" + lines(date + ",{a}"))
    assert_holds(series, {"A": A})
    assert series[0].notes == ()


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("YEAR;MON", "{y};{m}"),
        ("Month;Year", "{name};{y}"),
        ("Jahr;Monat", "{y}.0;{m}.0"),
        ("Rok;Miesiąc", "{y};{m}"),
        ("year;month", "{y:,};{m}"),
        ("year;month;day", "{y};{m};15"),
    ],
)
def test_year_and_month_apart(headings, cells):
    assert_holds(read(f"{headings};A\n" + lines(cells + ";{a}")), {"A": A})


def test_year_given_once_as_merged_cells_leave_it():
    rows = [f"{'' if m % 12 else m // 12},{m % 12 + 1},{a}" for m, a in zip(MONTHS, A, strict=True)]
    assert_holds(read("\n".join(["year,month,A", *rows])), {"A": A})


def test_month_names_of_other_languages():
    series = only("mois;x\njanv. 1950;1\nFévr. 1950;2\nMärz 1950;3\nabr 1950;4\nmei 1950;5\n")
    assert series.months.tolist() == MONTHS[:5]


@pytest.mark.parametrize(("date", "order"), [("01/{m:02d}/{y}", "dmy"), ("{m}/1/{y}", "mdy")])
def test_first_of_month_is_read_in_the_order_that_gives_months(date, order):
    series = read("date,A\n" + lines(date + ",{a}"))
    assert_holds(series, {"A": A})
    assert f"read as {order}" in series[0].notes[0]


def test_order_of_day_and_month_is_not_guessed():
    text = "date,x\n01/02/1950,1\n01/03/1950,2\n01/04/1950,3\n"
    with pytest.raises(InputError, match=r"line 2: .* '01/02/1950' .* --date-order dmy or mdy"):
        read(text)
    assert only(text, date_order="dmy").months.tolist() == MONTHS[1:4]


def test_mixed_orders_are_refused():
    with pytest.raises(InputError, match="line 4: '03/15/1950' is not a date in the order dmy"):
        read("date,x\n15/01/1950,1\n15/02/1950,2\n03/15/1950,3\n")


def test_two_digit_years_are_read_with_a_note():
    series = only("month,x\nNov-99,1\nDec-99,2\nJan-00,3\n")
    assert [format_month(m) for m in series.months] == ["1999-11", "1999-12", "2000-01"]
    assert "1999 to 2000" in series.notes[0]


def test_two_digit_years_of_more_than_a_century_are_refused():
    rows = "".join(f"Jan-{year % 100:02d},1\n" for year in range(1880, 2020))
    with pytest.raises(InputError, match="four-digit years"):
        read("month,x\n" + rows)


def days_since(epoch):
    firsts = [datetime.date(month // 12, month % 12 + 1, 1) for month in MONTHS]
    return "time,A\n" + "".join(f"{(d - epoch).days},{a}\n" for d, a in zip(firsts, A, strict=True))


def test_spreadsheet_day_numbers():
    series = read(days_since(datetime.date(1899, 12, 30)))
    assert_holds(series, {"A": A})
    assert "18264 is 1950-01-01" in series[0].notes[0]


@pytest.mark.parametrize("year", [1800, 1850, 1900])
def test_days_since_another_epoch_are_not_taken_for_a_spreadsheets(year):
    with pytest.raises(InputError, match="no dates"):
        read(days_since(datetime.date(year, 1, 1)))


def test_midnight_turned_into_utc_gets_a_warning():
    series = only("time,x\n1949-12-31T23:00:00Z,1\n1950-01-31T23:00:00Z,2\n")
    assert "a month early" in series.notes[0]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["100,765.4", "100,744"], [100765.4, 100744]),
        (["100.765,4", "100.744"], [100765.4, 100744]),
        (["100\u00a0765,4", "1'000"], [100765.4, 1000]),
        (["24.392", "25.125"], [24.392, 25.125]),
        (["24,392", "25,125"], [24.392, 25.125]),
        (["２４.５", "-.19", "+3.", "1.5D2"], [24.5, -0.19, 3, 150]),
    ],
)
def test_spellings_of_numbers(cells, expected):
    assert only(column(*cells, separator=";")).values.tolist() == expected


@pytest.mark.parametrize(
    ("cells", "separator", "decimal"),
    [(["1,013", "1,009"], "\t", "."), (["1.013", "987"], ";", ",")],
)
def test_a_mark_that_may_be_either_is_not_guessed(cells, separator, decimal):
    text = column(*cells, separator=separator)
    with pytest.raises(InputError, match=r"line 2, x: '1.013' .* --decimal"):
        read(text)
    assert only(text, decimal=decimal).values[0] == 1013


def test_other_columns_settle_the_decimal_mark():
    assert only("month\tx\ty\n1950-01\t1,013\t0,5\n", "x").values.tolist() == [1.013]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Température (°C)", "cp1252"), ("Температура воздуха", "cp1251")]
)
def test_code_pages_are_read_with_a_note(name, encoding):
    series = only(column(1, 2, heading=name).encode(encoding))
    assert series.name == name
    assert "--encoding" in series.notes[0]


def test_stated_encoding():
    content = column(1, 2, heading="Niño").encode("mac_roman")
    assert only(content, encoding="mac_roman").name == "Niño"
    with pytest.raises(InputError, match="line 1 is not valid utf-8"):
        read(content, encoding="utf-8")
