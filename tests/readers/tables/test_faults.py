"""Gaps and faults: what is passed on, what is missing, and what is refused."""

import contextlib
import random

import numpy as np
import pytest

from omegawatch.errors import InputError
from omegawatch.readers.tables import limits
from omegawatch.readers.tables.options import TableOptions
from tests.readers.tables.samples import CLEAN, MONTHS, A, column, lines, only, read, years
from tests.readers.tables.test_layouts import ONE_SERIES
from tests.readers.tables.test_spellings import SAVED


def with_cell(cell, others=A):
    return column(*others[:5], cell, *others[5:])


@pytest.mark.parametrize("word", ["", "NA", "nan", "n/a", "-", "---", "***", "#N/A", "#DIV/0!"])
def test_words_for_missing(word):
    series = only(with_cell(word))
    assert np.flatnonzero(np.isnan(series.values)).tolist() == [5]
    assert series.notes == ()


@pytest.mark.parametrize(
    "marker", ["-99", "-99.99", "-999", "-999.9000", "-99.90000153", "-9999", "-9.97e36", "1e20"]
)
def test_undeclared_markers_are_missing_with_a_note(marker):
    series = only(with_cell(marker))
    assert np.flatnonzero(np.isnan(series.values)).tolist() == [5]
    assert "was read as a missing value" in series.notes[0]


@pytest.mark.parametrize(
    ("value", "low", "high"), [(-99.9, -500, 500), (-99, -90, 90), (-9.9, -5, 20), (9999, 20, 30)]
)
def test_values_that_only_look_like_markers_are_kept(value, low, high):
    series = only(with_cell(value, np.linspace(low, high, 30).round(1).tolist()))
    assert (series.values[5], series.notes) == (value, ())


def test_marker_under_a_wide_positive_range_and_beside_a_wild_value():
    assert np.isnan(only(with_cell(-999, [0, 5, 80, 300, 900, 3000, 9999])).values[5])


def test_frequent_marker_among_real_values_is_kept_with_a_note():
    series = only(column(-500, 400, *[-99.9] * 3, 30))
    assert series.values[2] == -99.9
    assert "--missing=-99.9" in series.notes[0]


@pytest.mark.parametrize(("comment", "padding"), [("", 2), ("# slp [Pa] anomalies\n", 1)])
def test_padding_among_real_values_is_told_by_its_place_or_its_provider(comment, padding):
    values = [-1500, 1500, *range(10 - padding)]
    series = only(comment + " ".join(map(str, [1950, *values, *[-999.9] * padding])))
    assert series.values.tolist() == values


def test_lone_9999_at_the_end_of_a_year_is_a_value():
    assert only(years() + "1953" + " 20.0" * 11 + " 9999").values[-1] == 9999


@pytest.mark.parametrize(("cell", "missing"), [("9999", 9999), ("9999.0", "9999"), ("kA", "KA")])
def test_markers_given_by_the_user(cell, missing):
    series = only(with_cell(cell), missing=missing)
    assert np.isnan(series.values[5])
    assert series.notes == ()


def test_padding_is_dropped_and_an_absent_month_stays_absent():
    series = only(column("NA", 1, "", 3, 4, -999).replace("1950-04,3\n", ""))
    assert series.months.tolist() == [MONTHS[1], MONTHS[2], MONTHS[4]]
    np.testing.assert_array_equal(series.values, [1, np.nan, 4])


def test_faults_for_the_contract_are_passed_on():
    text = "month,t,flat,twin,none\n" + lines("{y}-{m},{a},0.1,{a},") + "1950-02,9999,0.1,9999,\n"
    wild, flat, twin, none = read(text)
    assert wild.months.tolist() == sorted([*MONTHS, MONTHS[1]])
    assert wild.values[1:3].tolist() == twin.values[1:3].tolist() == [A[1], 9999]
    assert set(flat.values) == {0.1}
    assert np.isnan(none.values).all()


def test_total_row_is_left_out_with_a_note():
    series = only(CLEAN + "Total,950,25\n", "A")
    assert series.values.tolist() == A
    assert series.notes == ("index.txt: Line 38, 'Total, 950, 25', was left out.",)


REFUSED = [
    ("", "it is empty"),
    ("month,A,B\n", "no rows of data"),
    (bytes(range(256)) * 4, "not text"),
    (b"\xd0\xcf\x11\xe0" + bytes(99), "old xls workbook"),
    ("A,B\n" + lines("{a},{b}"), "no dates were found"),
    ("time,B\n" + lines("{step},{b}"), "no dates were found"),
    ("date,B\n" + lines("{yy}{m:02d}01,{b}"), "no dates were found"),
    ("year,x\n1950,1\n1951,2\n1952,3\n", "a year but no month"),
    ("month,phase\n" + lines("{y}-{m},warm"), "no column of numbers"),
    (CLEAN.replace("1950-01", "1950-13"), "line 2: '1950-13' is not a date"),
    (CLEAN.replace("1950-05", "1950-5x"), "line 6: '1950-5x' is not a date"),
    (CLEAN.replace("1952-12", "1952-00"), "line 37: '1952-00' is not a date"),
    (CLEAN.replace("1950-05", ""), "line 6: the date is empty"),
    (CLEAN.replace("1950-05,21.48,", "1950-05;21.48;"), "line 6: .* is not a date"),
    (CLEAN.replace("1950-05", "9150-05"), r"9150 \(line 6\), and the limit"),
    (CLEAN.replace("21.48", "21,48"), "line 6 has 4 cells .* in quotes"),
    (CLEAN.replace(".", ","), "line 1, .* has 3 headings but line 2 has 5 cells"),
    (CLEAN.removesuffix("5,2.45\n"), "line 37 has 2 cells"),
    (CLEAN.replace("20.0,", "about 20,"), "line 2, A: 'about 20' is not a number.* --missing"),
    (with_cell("inf"), "line 7, x: 'inf' is not a number"),
    (with_cell("(0.5)"), "minus sign in front"),
    (with_cell('"1,5"'), "line 7, x: '1,5' has another decimal mark"),
    (column("24.5 °C", "25.1 °C"), "line 2, x: '24.5 °C' is not a number"),
    (column("kA", "kA", "kA", 1), "'kA' is not a number"),
    (
        "d,A,,d2,B\n" + lines("{y}-{m},{a},,19{yy}-{m},{b}").replace(",,195", ",,196"),
        "side by side",
    ),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusals_name_file_and_cause(content, message):
    with pytest.raises(InputError, match=f"^index.txt: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("piece", "count", "what"),
    [
        (b"1", limits.MAX_BYTES, "bytes"),
        (b"1\n", limits.MAX_ROWS, "lines"),
        (b"1,", limits.MAX_COLUMNS, "columns"),
    ],
)
def test_size_limits(piece, count, what):
    with pytest.raises(InputError, match=f"more than {count:,} {what}"):
        read(piece * (count + 1))


@pytest.mark.parametrize(
    "options", [{"encoding": "hex"}, {"encoding": "nope"}, {"separator": "ab"}, {"decimal": ";"}]
)
def test_bad_options_name_their_key(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}: "):
        TableOptions.parse(options)


def test_separator_by_name():
    assert len(read(CLEAN.replace(",", "\t"), separator="tab")) == 2


def test_damaged_files_are_read_or_refused_but_never_crash():
    rng = random.Random(0)
    texts = [text for text in (*SAVED.values(), *ONE_SERIES.values()) if isinstance(text, str)]
    for text in texts * 4:
        start = rng.randrange(len(text)) if rng.random() < 0.5 else rng.randrange(40)
        damage = rng.choice(["", "\n", ",", '"', " ", "#", "x", "-", "9", "²", "\n\nyear\n"])
        with contextlib.suppress(InputError):
            for series in read(text[:start] + damage + text[start + rng.choice([0, 1, 9, 999]) :]):
                assert (np.diff(series.months) >= 0).all()


@pytest.mark.parametrize("marker", [99.99, 999.9])
def test_repeated_nines_far_above_the_values_are_gaps(marker):
    series = only(column(*A[:10], marker, marker, marker, *A[13:]))
    assert np.flatnonzero(np.isnan(series.values)).tolist() == [10, 11, 12]
    assert f"{marker} was read as a missing value" in series.notes[0]


@pytest.mark.parametrize(
    "cells", [[*A, 999.9], [*A, 9999, 9999, 9999], [*(a + 65 for a in A), 99.9, 99.9, 99.9]]
)
def test_other_high_nines_are_passed_on(cells):
    assert only(column(*cells)).values.tolist() == cells
