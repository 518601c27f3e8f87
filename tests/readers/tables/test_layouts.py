"""The layouts of providers, and long, wide and transposed tables."""

import datetime

import numpy as np
import pytest

from omegawatch.climate.months import MONTH_NAMES, format_month
from omegawatch.errors import InputError
from tests.readers.tables.samples import MONTHS, A, B, assert_holds, lines, only, read, years

NAMES = " ".join(MONTH_NAMES)
SEASONS = "DJF JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ".split()  # noqa: SIM905
KNMI = "# history :: 2023-06-02 get_index date d m\n# t2m [Celsius] Near-Surface Air Temperature\n"

ONE_SERIES = {
    "PSL": "1950 1953\n" + years() + "1953" + " -9.90" * 12 + "\n -9.90\n 1981 2010 base\n text",
    "PSL as CSV": "1950,1952\n" + years(",") + "-99.99\ntext",
    "KNMI": KNMI + years(),
    "KNMI with annual mean": KNMI + years(end=" 25.0"),
    "KNMI decimal year": KNMI + lines(" {t:.4f} {a}"),
    "KNMI year month": KNMI + lines("{y} {m} {a}"),
    "blanks and decimal commas": lines("{y} {m} {a}").replace(".", ","),
    "CPC touching": f"850 MB WIND\nYEAR {NAMES.upper()}\n" + years() + "1953" + "-999.9" * 12,
    "CPC without a heading for the year": f"   {NAMES}\n" + years(),
    "BoM": lines("{y}{m:02d},{a}   "),
    "BoM start and end": lines("{y}{m:02d}01 {y}{m:02d}28 {a}"),
    "BoM period": lines("{y}{m:02d}{y}{m:02d} {a}"),
    "JMA": ("年," + ",".join(f"{m}月" for m in range(1, 13)) + "\n" + years(",")).encode("cp932"),
    "GISTEMP": f"Global\nYear {NAMES} J-D DJF Year\n" + years(end=" 1 *** 1950") + "Divide by 100",
    "NCEI padded with 99.99": f"PDO:\nYear {NAMES}\n" + years() + "1953" + " 99.99" * 12,
    "CRU with coverage": "".join(
        f"{row}\n{row[:4]}{' 80' * 12}\n" for row in years(end=" 25.0").splitlines()
    ),
    "months by number": "year," + ",".join(map(str, range(1, 13))) + "\n" + years(","),
    "months by initial": "year,J,F,M,A,M,J,J,A,S,O,N,D\n" + years(","),
    "month × year": "Month,1950,1951,1952\n"
    + "".join(f"{name},{A[i]},{A[i + 12]},{A[i + 24]}\n" for i, name in enumerate(MONTH_NAMES)),
}


@pytest.mark.parametrize("content", ONE_SERIES.values(), ids=ONE_SERIES)
def test_one_series_is_named_after_its_file(content):
    assert_holds(read(content), {"index": A})


def test_knmi_comment_gives_units_quantity_and_another_name():
    series = only(KNMI + years(), "T2M")
    assert (series.units, series.quantity, series.notes) == ("Celsius", "air_temperature", ())


def test_large_values_are_not_taken_for_dates():
    rows = [[1950 + i, *range(100901 + 7 * i, 100913 + 7 * i)] for i in range(9)]
    series = only(KNMI + "\n".join(" ".join(map(str, row)) for row in rows))
    assert series.values.tolist() == [value for row in rows for value in row[1:]]


@pytest.mark.parametrize("cut", [100, 160])
def test_psl_file_that_breaks_off(cut):
    with pytest.raises(InputError, match="announces the years 1950 to 1952 but breaks off"):
        read(("1950 1952\n" + years())[: cut + 20])


def test_several_tables_are_named_by_their_titles():
    table = "SEA LEVEL PRESS\n  {}\n\nYEAR " + NAMES + "\n" + years()
    text = table.format("ANOMALY") + table.format("STANDARDIZED   DATA")
    assert_holds(read(text), {"anomaly": A, "standardized": A})


def test_tables_with_other_headings_are_other_series():
    text = "month,A\n" + lines("{y}-{m},{a}") + "\nmonth,B\n" + lines("{y}-{m},{b}")
    assert_holds(read(text), {"A": A, "B": B})


def test_last_year_may_end_early():
    assert only(years() + "1953 1.5 2.5\n").values[-3:].tolist() == [A[-1], 1.5, 2.5]


def test_blank_months_of_a_fixed_width_table_keep_their_place():
    first = "1949" + " " * 60 + " 11.11 12.12  5.00\n"
    last = "1953  1.00" + " " * 66 + "  7.00\n"
    series = only(f"year {NAMES} ann\n" + first + years(end=" 25.00") + last)
    assert series.values.tolist() == [11.11, 12.12, *A, 1.0]
    assert format_month(series.months[0]) == "1949-11"


def test_a_year_that_lacks_cells_is_not_guessed():
    with pytest.raises(InputError, match="line 1 has 3 cells where the table has 13"):
        read("1949 1.5 2.5\n" + years())


def test_rows_across_the_turn_of_the_year_are_refused():
    with pytest.raises(InputError, match="turn of the year"):
        read(f"Year {' '.join(MONTH_NAMES[6:] + MONTH_NAMES[:6])}\n" + years())


def test_a_month_without_a_column_is_named():
    assert (
        "No column is headed Sep" in only(f"Year {NAMES}\n".replace("Sep", "x") + years()).notes[0]
    )


def test_twelve_annual_series_are_not_twelve_months():
    with pytest.raises(InputError, match="a year but no month"):
        read("year,a,b,c,e,f,g,i,j,k,l,n,o\n" + years(","))


def test_year_by_month_with_a_row_for_each_series():
    rows = [f"{key},{row}\n" for key in ("T2M", "PS") for row in years(",", ",9").splitlines()]
    text = f"PARAMETER,YEAR,{','.join(MONTH_NAMES)},ANN\n" + "".join(rows)
    assert_holds(read(text), {"T2M": A, "PS": A})


@pytest.mark.parametrize(
    "content",
    [
        "SEAS YR X\n"
        + "".join(f"{SEASONS[m % 12]} {m // 12} {A[m - MONTHS[0]]}\n" for m in MONTHS),
        f"Year {' '.join(SEASONS)}\n" + years(),
        "YEAR DECJAN JANFEB FEBMAR MARAPR APRMAY MAYJUN JUNJUL JULAUG AUGSEP SEPOCT OCTNOV NOVDEC\n"
        + years(),
        "1950 1952\n" + years() + "-99.9\nrepresents 3 month running mean of SST\n",
    ],
)
def test_overlapping_seasons_get_a_warning(content):
    series = only(content)
    assert (series.months.tolist(), series.values.tolist()) == (MONTHS, A)
    assert "fakes lagged links" in series.notes[0]


def test_station_file_with_units_flags_and_remarks():
    text = (
        "Somewhere\nLocation 1627E 407N 87m amsl\n"
        "Missing data (more than 2 days missing in month) is marked by  ---.\n"
        "  yyyy  mm  tmax  sun\n            degC  hours\n" + lines("{y} {m} {a}* {b}")
    )
    found = read(text.removesuffix("\n") + "  Provisional\nSite Closed\n")
    assert_holds(found, {"tmax": A, "sun": B})
    assert [series.units for series in found] == ["degC", "hours"]
    assert "'20.0*'" in found[0].notes[0]


def test_units_and_marker_stated_above_the_table():
    text = "Units: Degrees Celsius\nBase Period: 1901-2000\nMissing: -7\nYear,Value\n"
    series = only(text + lines("{y}{m:02d},{a}") + "195301,-7\n")
    assert (series.units, series.values.tolist(), series.notes) == ("Degrees Celsius", A, ())


def test_psl_csv_with_a_sentence_for_a_heading():
    heading = "Date, Nino 3.4, from CPC missing value -9.0 https://example.org/\n"
    assert_holds(
        read(heading + lines("{y}-{m}-01, {a}") + "1953-1-01, -9"), {"Nino 3.4 from CPC": A}
    )


@pytest.mark.parametrize("headings", ["month,series,value", "when,what,reading"])
def test_long_table(headings):
    text = f"{headings},unit\n" + lines("{y}-{m},A,{a},K\n{y}-{m},B,{b},Pa")
    found = read(text.replace(",A,", ",a,", 1).replace(",B,", ",% B,"))
    assert_holds(sorted(found, key=lambda series: series.units), {"A": A, "% B": B})
    assert {series.units for series in found} == {"K", "Pa"}


def test_long_table_with_numbered_stations_and_two_values():
    text = "station,month,t,p\n" + lines("7,{y}-{m},{a},{b}\n8,{y}-{m},{b},{a}")
    assert_holds(read(text), {"7 t": A, "7 p": B, "8 t": B, "8 p": A})


def test_long_table_with_two_units_for_a_series():
    with pytest.raises(InputError, match="A comes in K and degC"):
        read("month,series,value,unit\n1950-01,A,1,K\n1950-02,A,2,degC\n")


def test_labels_are_left_out_with_a_note():
    series = only("STATION,DATE,LATITUDE,NAME,TAVG\n" + lines('US094,{y}-{m},40.7,"NY, US",{a}'))
    assert series.name == "TAVG"
    assert "'STATION', 'LATITUDE', 'NAME'" in series.notes[0]


@pytest.mark.parametrize("step", [1, -1])
def test_series_in_rows(step):
    rows = [["series", *map(format_month, MONTHS)], ["A", *A], ["B", *B]]
    text = "\n".join(",".join(map(str, row[::step])) for row in rows)
    assert_holds(read(text), {"A": A, "B": B})


@pytest.mark.parametrize(
    ("headings", "names"),
    [
        ("YR,MON,N3,ANOM,N4,ANOM", ["N3", "N3 ANOM", "N4", "N4 ANOM"]),
        (",,N3,,N4,\nYR,MON,t,dt,t,dt", ["N3 t", "N3 dt", "N4 t", "N4 dt"]),
        ("YR,MON,N3,,N4,\n,,t,dt,t,dt", ["N3 t", "N3 dt", "N4 t", "N4 dt"]),
        ("YR,MON,x,x,y,z", ["x (column 3)", "x (column 4)", "y", "z"]),
        ("YR,MON,850,data,mm,day", ["850", "data", "mm", "day"]),
        ("", [f"index column {number}" for number in (3, 4, 5, 6)]),
    ],
)
def test_every_column_gets_its_own_name(headings, names):
    found = read(headings + "\n" + lines("{y},{m},{a},{step},{step},{b}"))
    assert_holds(found, dict(zip(names, [A, range(36), range(36), B], strict=True)))


@pytest.mark.parametrize(
    ("headings", "name", "units"),
    [
        ("month,CPAC (°C)", "CPAC (°C)", "°C"),
        ("month,t2m [K]", "t2m [K]", "K"),
        ("month,SOI (Troup)", "SOI (Troup)", None),
        ("month,p\n,[hPa]", "p", "hPa"),
        ("month,p\nyyyy-mm,hPa", "p", "hPa"),
        ("month,p\n,-", "p", None),
        ("Title,\nmonth,K", "K", None),
    ],
)
def test_units_in_headings(headings, name, units):
    series = only(headings + "\n" + lines("{y}-{m},{a}"))
    assert (series.name, series.units) == (name, units)


def test_choosing_a_series():
    text = "month,t (K),T,sst (°C),bad\n1950-01,1,2,3,4x\n1950-02,1,2,3,5\n"
    assert [only(text, name).values[0] for name in ("T", "t (k)", "SST")] == [2, 1, 3]
    with pytest.raises(InputError, match=r"no series 'x'; --variable may be 't \(K\)', 'T', "):
        read(text, "x")


@pytest.mark.parametrize(
    ("headings", "date"),
    [("date", "%Y-%m-%d"), ("date", "%d/%m/%Y"), ("yr,mo,dy", "%Y,%m,%d"), ("YEAR,DOY", "%Y,%j")],
)
def test_days_become_means_of_complete_months(headings, date):
    days = [datetime.date(1950, 1, 3) + datetime.timedelta(days=step) for step in range(125)]
    values = ["-999" if (day.month, day.day) == (3, 5) else day.day for day in days]
    rows = [f"{day.strftime(date)},{value}" for day, value in zip(days, values, strict=True)]
    series = only("\n".join([f"{headings},x", *rows]))
    assert [format_month(month) for month in series.months] == ["1950-02", "1950-04"]
    assert series.values.tolist() == [14.5, 15.5]
    assert "1950-01, 1950-03, 1950-05" in series.notes[-1]


@pytest.mark.parametrize(
    ("headings", "time"), [("time", "%Y-%m-%d %H:%M"), ("date,time", "%Y-%m-%d,%H:%M")]
)
def test_hours_become_monthly_means(headings, time):
    times = [datetime.datetime(1950, 2, 1) + datetime.timedelta(hours=6 * i) for i in range(130)]
    series = only("\n".join([f"{headings},x", *(f"{t.strftime(time)},{t.hour}" for t in times)]))
    np.testing.assert_array_equal([series.months, series.values], [[MONTHS[1]], [9]])


def test_titles_centred_over_repeated_headings_name_them():
    head = "            Nino3        Nino34\n Month     SST SSTA     SST SSTA\n"
    found = read(head + lines(" {y}-{m:02d} {a:.2f} {b:5.2f} {b:8.2f} {a:.2f}"))
    assert_holds(found, {"Nino3 SST": A, "Nino3 SSTA": B, "Nino34 SST": B, "Nino34 SSTA": A})


def test_r_leaves_its_row_numbers_without_a_heading():
    found = read('"year" "month" "A" "B"\n' + lines('"{step}" {y} {m} {a} {b}'))
    assert_holds(found, {"A": A, "B": B})


def test_a_day_with_no_month_is_the_day_of_the_year():
    series = only("Year Day SOI\n" + "".join(f"1999 {day} {day}.5\n" for day in range(1, 91)))
    assert [format_month(month) for month in series.months] == ["1999-01", "1999-02", "1999-03"]
    assert series.values.tolist() == [16.5, 46.0, 75.5]


def test_a_list_of_headings_may_end_in_a_sentence_with_two_markers():
    head = " year, month, RMM1, phase.  Missing Value= 1.E36 or 999\n"
    text = lines("{y} {m} {a} {b} Final_value").replace(f"{A[5]} {B[5]} ", "1.E36 999 ")
    gap = np.where(np.arange(len(A)) == 5, np.nan, 0)
    assert_holds(read(head + text), {"RMM1": A + gap, "phase": B + gap})


def test_a_misspelt_january_shifts_no_month():
    series = only("   " + NAMES.replace("Jan", "Jna") + "\n" + years())
    assert (series.months[0], series.values[0]) == (MONTHS[1], A[1])
    assert "No column is headed Jan" in series.notes[0]
