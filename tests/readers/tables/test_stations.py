"""What station files do with times, identifiers, gaps and layouts."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import omegawatch
from omegawatch.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HOURS = pd.date_range("2021-01-01", periods=24 * 59, freq="h")
DAYS = pd.date_range("2020-01-01", "2020-12-31")
HOUR, SECOND = pd.Timedelta(hours=1), pd.Timedelta(seconds=1)
NEW_YORK = "America/New_York"
# Across the end of summer time.
AUTUMN = pd.date_range("2021-11-01", periods=300, freq="h", tz=NEW_YORK)


def values(count):
    return np.random.default_rng(0).uniform(1, 20, count).round(2)


def table(heading, times, spell):
    return "\n".join([heading, *map(spell, times, values(len(times)))])


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "file.txt").write_text(text)
        return omegawatch.read(tmp_path / "file.txt", **options)

    return run


def assert_is(frame, times, name="x"):
    assert list(frame) == [name]
    assert frame.index.tolist() == times.tolist()
    assert frame[name].to_numpy() == approx(values(len(times)))


def early(time):
    return time - pd.Timedelta(seconds=[0, 1, 60][time.day % 3])


CLOCKS = {
    "a little early": ("time,x", lambda t, v: f"{early(t)},{v}"),
    "compact": ("TIMESTAMP_START,x", lambda t, v: f"{t:%Y%m%d%H%M},{v}"),
    "compact with a colon": ("MESS_DATUM;x", lambda t, v: f"{t:%Y%m%d%H:%M};{v}"),
    "compact, unnamed": ("when,x", lambda t, v: f"{t:%Y%m%d:%H%M},{v}"),
    "Unix seconds": ("lat,lon\n52.5,13.4\n\ntime,x", lambda t, v: f"{t.timestamp():.0f},{v}"),
    "Unix milliseconds": ("dt,x", lambda t, v: f"{t.timestamp() * 1000:.0f},{v}"),
    "HH": ("# YYYYMMDD,HH,x", lambda t, v: f"{t:%Y%m%d},{t.hour},{v}"),
    "hour after the value": ("date,x,Hour Beginning", lambda t, v: f"{t:%F},{v},{t.hour}"),
    "hour of no known name": ("date,Klokke,x", lambda t, v: f"{t:%F},{t.hour},{v}"),
    "HHMM": ("Year,DoY,HHMM,x", lambda t, v: f"{t:%Y,%j},{t.hour * 100},{v}"),
    "commas above blanks": ("date,hour,x", lambda t, v: f"{t:%F} {t.hour} {v}"),
    "semicolons above commas": ("time;x", lambda t, v: f"{t},{v}"),
    "early from the second day": ("time,x", lambda t, v: f"{t - SECOND * int(t > HOURS[9])},{v}"),
    "ISO to the hour": ("time,x", lambda t, v: f"{t:%FT%H},{v}"),
    "a weekday first": ("time,x", lambda t, v: f"{t:%a %b %d %T %Y},{v}"),
    "Unix, after a number": ("id,ts,x", lambda t, v: f"7,{t.timestamp() - 1 + t.day % 2:.0f},{v}"),
    "Unix beside its date": ("dt,iso,x", lambda t, v: f"{t.timestamp():.0f},{t},{v}"),
    "HHMMSS": ("date,time,x", lambda t, v: f"{t:%Y%m%d,%H%M%S},{v}"),
    "1 PM": ("date,hour,x", lambda t, v: f"{t:%F,%I %p},{v}"),
    "13h": ("date,heure,x", lambda t, v: f"{t:%F,%H}h,{v}"),
    "a span of hours": ("date,hour,x", lambda t, v: f"{t:%F,%R}-{t + HOUR:%R},{v}"),
    "a share of the day": ("date,time,x", lambda t, v: f"{t:%F},{t.hour / 24:.6f},{v}"),
    "a decimal day": ("Year,DOY,x", lambda t, v: f"{t:%Y},{t.day_of_year + t.hour / 24:.4f},{v}"),
    "a constant minute": ("Year,Month,Day,Hour,Minute,x", lambda t, v: f"{t:%Y,%m,%d,%H},30,{v}"),
    "units in a comment": (
        "#YY MM DD hh mm x\n#yr mo dy hr mn m/s",
        lambda t, v: f"{t:%Y %m %d %H} 50 {v}",
    ),
    "a second clock": ("time,LST_TIME,x", lambda t, v: f"{t},{t - 7 * HOUR:%H%M},{v}"),
    "a logger's counter": ("TIMESTAMP,RECORD,x", lambda t, v: f"{t},{HOURS.get_loc(t)},{v}"),
    "a number after the date": ("time,Climate ID,x", lambda t, v: f"{t},6158355,{v}"),
    "a station's number": ("STAID,time,x", lambda t, v: f"901,{t},{v}"),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_hours_are_read_however_they_are_written(read, name):
    assert_is(read(table(CLOCKS[name][0], HOURS, CLOCKS[name][1]), step="hour"), HOURS)


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("Year,DoY,Hour,x", lambda t, v: f"{t:%Y,%j},{t.hour + t.minute / 60},{v}"),
        ("Year,Month,Day,Hour,Minute,x", lambda t, v: f"{t:%Y,%m,%d,%H,%M},{v}"),
        ("date,hour,min,x", lambda t, v: f"{t:%F,%H,%M},{v}"),
        ("date,time,x", lambda t, v: f"{t:%F,%H.%M},{v}"),
    ],
)
def test_half_hours(read, heading, spell):
    times = pd.date_range("2021-01-01", periods=48 * 40, freq="30min")
    assert_is(read(table(heading, times, spell), step="30min"), times)


@pytest.mark.parametrize(
    ("heading", "times", "spell", "step"),
    [
        ("time,H", HOURS, "%F %R", "hour"),
        ("date,H", DAYS, "%F", "day"),
        ("date,station", DAYS, "%F", "day"),
        ("date,TZ", DAYS, "%F", "day"),
        ("date,period", DAYS, "%F", "day"),
        ("date,data", pd.period_range("2000-01", periods=40, freq="M"), "%Y-%m", None),
        ("date,hour,min", HOURS, "%F,%H", "hour"),
        ("date,hour,mm", HOURS, "%F,%H", "hour"),
    ],
)
def test_a_series_that_is_named_like_a_time_or_a_label_stays_one(read, heading, times, spell, step):
    for digits in (0, 2):
        text = table(heading, times, lambda t, v, n=digits: f"{t.strftime(spell)},{v:.{n}f}")
        frame = read(text, step=step)
        assert frame.index.tolist() == times.tolist()
        assert frame[heading.split(",")[-1]].to_numpy() == approx(values(len(times)), abs=0.501)


def test_a_height_at_several_stations_is_no_hour(read):
    text = table("date,H,site", DAYS, lambda t, v: "\n".join(f"{t:%F},{v},{one}" for one in "ABC"))
    assert_is(read(text, step="day", variable="C"), DAYS, "C")


def test_a_value_with_a_decimal_comma_is_no_hour(read):
    text = table("date x", DAYS, lambda t, v: f"{t:%Y%m%d} {v / 2 + 10:.3f}".replace(".", ","))
    assert_is(2 * (read(text, step="day", decimal=",") - 10), DAYS)


def test_numbered_half_hours_are_not_taken_for_minutes(read):
    times = pd.date_range("2021-01-01", periods=480, freq="30min")
    text = table("date,Period,x", times, lambda t, v: f"{t:%F},{times.get_loc(t) % 48 + 1},{v}")
    with pytest.raises(InputError, match="two values for 2021-01-01"):
        read(text, step="30min")


def in_utc(time):
    return f"{time.tz_convert('UTC'):%F %R}"


ZONES = {
    "suffix in brackets": ("time,x", lambda t, v: f"{t:%F %T (%Z)},{v}"),
    "suffix of a place": ("time,x", lambda t, v: f"{t:%F %T} {NEW_YORK},{v}"),
    "offset and name": ("time,x", lambda t, v: f"{t:%F %T %z %Z},{v}"),
    "compact with an offset": ("time,x", lambda t, v: f"{t:%Y%m%dT%H%M%S%z},{v}"),
    "midnight as a date": ("time,x", lambda t, v: f"{t:%F %T %Z},{v}".replace("00:00:00 ", "")),
    "after an hour": ("Data;Hora UTC;x", lambda t, v: f"{t.tz_convert('UTC'):%F;%H%M} UTC;{v}"),
    "between blanks": ("date time tz x", lambda t, v: f"{t:%F %R %Z} {v}"),
    "column called zone": ("time,zone,x", lambda t, v: f"{t:%F %R,%Z},{v}"),
    "column with a gap": (
        "time,TimeZoneCode,x",
        lambda t, v: f"{t:%F %R},{t.tzname() if t.hour != 9 else ''},{v}",
    ),
    "column of minutes": (
        "time,UTC offset (min),x",
        lambda t, v: f"{t:%F %R},{t.utcoffset().total_seconds() / 60:.0f},{v}",
    ),
    "UTC beside the station's zone": ("time_utc,tz,x", lambda t, v: f"{in_utc(t)},{NEW_YORK},{v}"),
    "local": ("Local Time,x", lambda t, v: f"{t:%F %R},{v}"),
    "in words": ("# Time zone: Eastern Time\ntime,x", lambda t, v: f"{t:%F %R},{v}"),
    "in a sentence": ("# All times are local.\ntime,x", lambda t, v: f"{t:%F %R},{v}"),
    "in a row of units": ("time,x\nEST,m", lambda t, v: f"{t.tz_convert('Etc/GMT+5'):%F %R},{v}"),
    "a logger's": (
        '"#","Date Time, GMT-05:00","x"',
        lambda t, v: f"{AUTUMN.get_loc(t)},{t.tz_convert('Etc/GMT+5'):%F %R},{v}",
    ),
    "none": ("# The time is 10 min late\nOBS Date/Time,x", lambda t, v: f"{in_utc(t)},{v}"),
    "suffix": ("time,x", lambda t, v: f"{t:%F %T %Z},{v}"),
    "suffix of another zone": (
        "time,x",
        lambda t, v: f"{t.tz_convert('Europe/Berlin'):%F %R %Z},{v}",
    ),
    "column": ("time,tz_cd,x", lambda t, v: f"{t:%F %R,%Z},{v}"),
    "comment": (f"# Time zone: {NEW_YORK}\ntime,x", lambda t, v: f"{t:%F %R},{v}"),
    "heading": ("time (UTC+1),x", lambda t, v: f"{t.tz_convert('Etc/GMT-1'):%F %R},{v}"),
    "standard time": ("time (LST),x", lambda t, v: f"{t.tz_convert('Etc/GMT+5'):%F %R},{v}"),
    "fields": (
        "site,elevation,utc_offset_seconds\nPier,38,19800\ntime,x",
        lambda t, v: f"{t.tz_convert('Asia/Kolkata'):%F %R},{v}",
    ),
}


@pytest.mark.parametrize("name", ZONES)
def test_a_stated_zone_is_honoured(read, name):
    text = table(ZONES[name][0], AUTUMN, ZONES[name][1])
    assert_is(read(text, step="hour", timezone=NEW_YORK), AUTUMN)


def test_a_stray_year_1_beside_offsets_is_refused_in_words(read):
    text = table("time,utc_offset,x", AUTUMN, lambda t, v: f"{t:%F %R,%z},{v}")
    with pytest.raises(InputError, match="begin at 0001-01-01"):
        read(text.replace("2021-11-01 00:00", "0001-01-01 00:00"), step="hour")


def test_a_year_of_local_hours_has_twelve_months(read):
    year = pd.date_range("2021-01-01", "2021-12-31 23:00", freq="h", tz=NEW_YORK)
    lines = table("time,tz,x", year, lambda t, v: f"{t:%F %R,%Z},{v}").splitlines()
    means = pd.Series(values(len(year))).groupby(year.month).mean().to_numpy()
    assert read("\n".join(lines))["x"].to_numpy() == approx(means)
    del lines[24 * 70]  # a second hour of March
    assert read("\n".join(lines))["x"].isna().tolist() == [month == 2 for month in range(12)]


def test_an_ambiguous_zone_is_the_users_or_is_refused(read):
    text = table("time,x", HOURS, lambda t, v: f"{t} IST,{v}")
    assert_is(
        read(text, step="hour", timezone="Asia/Jerusalem"), HOURS.tz_localize("Asia/Jerusalem")
    )
    for zone in ("IST", "UTC+99"):
        with pytest.raises(InputError, match=rf"'{re.escape(zone)}'.*--timezone"):
            read(text.replace("IST", zone), step="hour", timezone=NEW_YORK)


@pytest.mark.parametrize("midnight", ["24", "00"])
def test_a_midnight_under_the_old_date_closes_it(read, midnight):
    def spell(time, value):
        return f"{time:%F} {midnight if time.hour == 23 else time.hour + 1}:00,{value}"

    text = table("time,x", HOURS, spell)
    assert_is(read(text, step="hour"), HOURS + pd.Timedelta(hours=1))
    means = pd.Series(values(len(HOURS)), HOURS).resample("MS").mean()
    assert read(text)["x"].to_numpy() == approx(means.to_numpy())


def test_a_midnight_at_23_59_closes_its_month(read):
    text = table("time,x", HOURS + HOUR, lambda t, v: f"{t - 60 * SECOND * int(not t.hour)},{v}")
    means = pd.Series(values(len(HOURS)), HOURS).resample("MS").mean()
    assert read(text)["x"].to_numpy() == approx(means.to_numpy())


def test_stamps_that_all_close_their_hour_are_not_rounded_up(read):
    assert_is(read(table("time,x", HOURS, lambda t, v: f"{t:%F %H}:59,{v}"), step="hour"), HOURS)


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("date,station,x", lambda t, v: f"{t:%F},{'St. Ann' if t.month < 4 else 'ST ANN'},{v}"),
        ("date,station,x", lambda t, v: f"{t:%F},{'Pier 39' if t.month < 4 else 'pier-39.'},{v}"),
        ("date,station,x", lambda t, v: f"{t:%F},{'0101' if t.month < 4 else '101.0'},{v}"),
        ("station,id,date,x", lambda t, v: f"{'Pier' if t.month < 4 else 'Dock'},1,{t:%F},{v}"),
        ("station,name,date,x", lambda t, v: f"US1,{'Pier' if t.month < 4 else 'Dock'},{t:%F},{v}"),
    ],
)
def test_one_station_under_two_names_is_one_series(read, heading, spell):
    (series,) = read(table(heading, DAYS, spell), step="day").T.to_numpy()
    assert series == approx(values(len(DAYS)))


def test_numbered_stations_are_series_and_members_have_a_mean(read):
    def spell(time, value):
        return f"7,{time:%F},{value}\n8,{time:%F},{value + 2:.2f}"

    apart = read(table("location_id,date,x", DAYS, spell), step="day")
    assert (apart["8"] - apart["7"]).to_numpy() == approx(2)
    for step in ("day", None):
        mean = read(table("member,date,x", DAYS, spell), member="mean", step=step)
        assert mean["x"].to_numpy() == approx(
            read(table("id,date,x", DAYS, spell), step=step).mean(axis=1)
        )


def test_a_code_is_a_label_only_if_it_tells_the_rows_of_a_date_apart(read):
    def spell(time, value):
        return f"{time:%F},10384,{value:.0f}\n{time:%F},10385,{value / 2:.0f}"

    frame = read(table("date,NUM_POSTE,weather_code", DAYS, spell), step="day")
    assert list(frame) == ["10384", "10385"]
    assert frame["10384"].to_numpy() == approx(values(len(DAYS)), abs=0.501)


@pytest.mark.parametrize("markers", [[99999], [999.9, 9999], [999] * 3, [99999999], [32767]])
def test_nines_are_never_averaged_in(read, markers):
    lines = table("time,x", HOURS, lambda t, v: f"{t},{v}").splitlines()
    for at, marker in enumerate(markers):
        lines[100 * at + 5] = f"{lines[100 * at + 5].split(',')[0]},{marker}"
    assert read("\n".join(lines), step="day")["x"].max() < 20


@pytest.mark.parametrize(("times", "share"), [(DAYS, 0.1), (DAYS, 0.4), (HOURS, 0.4)])
def test_a_column_with_scattered_values_gives_no_month_and_spares_the_others(read, times, share):
    rng = np.random.default_rng(1)
    text = table("time,x,snow", times, lambda t, v: f"{t},{v},{v if rng.random() < share else ''}")
    assert list(read(text)) == ["x"]
    with pytest.raises(InputError, match="no complete month"):
        read(text, variable="snow")


def test_a_few_fixed_days_among_daily_rows_are_no_month(read):
    wide = table("date,x,snow", DAYS, lambda t, v: f"{t:%F},{v},{v if t.day in (5, 20) else ''}")
    long = table(
        "date,element,value", DAYS, lambda t, v: f"{t:%F},x,{v}" + f"\n{t:%F},snow,1" * (t.day == 9)
    )
    assert list(read(wide)) == list(read(long)) == ["x"]


@pytest.mark.parametrize("trace", ["T", "Ip", "0.00T", "<0.1"])
def test_a_row_of_traces_is_data(read, trace):
    text = table("date x y z", DAYS, lambda t, v: f"{t:%F}" + 3 * f" {trace if t.day % 2 else 3}")
    assert read(text).loc["2020-04"].tolist() == [1.5] * 3


def test_a_trace_of_rain_is_zero(read):
    text = table("date,x", DAYS, lambda t, v: f"{t:%F},{['T', 'tr', 3][t.day_of_year % 3]}")
    assert read(text)["x"]["2020-04"] == approx(1)
    assert read(text, missing="T", step="day")["x"].isna().sum() > 100


def by_month(spell):
    days = pd.Series(values(len(DAYS)), DAYS)
    return [
        spell(month, [*own, *[None] * (31 - len(own))]) for month, own in days.groupby(DAYS.month)
    ]


def test_a_column_for_each_day(read):
    rows = by_month(
        lambda month, days: f"x,2020,{month}," + ",".join(str(v or -99.9) for v in days)
    )
    heading = "element,year,month," + ",".join(f"d{day}" for day in range(1, 32))
    assert_is(read("\n".join([heading, *rows]), step="day"), DAYS)


def numbered(name):
    return ",".join(name.format(day) for day in range(1, 32))


@pytest.mark.parametrize(
    ("heading", "start", "cell", "name"),
    [
        (f"Data,Total,{numbered('Chuva{:02d}')}", "01/{0:02d}/2020,{0}.5", "{}", "Chuva"),
        (f"YEAR,MONTH,{numbered('FLOW{0},FLOW_SYMBOL{0}')}", "2020,{}", "{},B", "FLOW"),
        ("Daily rain", "2020,{}", "{}", "value"),
    ],
)
def test_the_columns_of_days_may_have_any_name_or_none(read, heading, start, cell, name):
    def spell(month, days):
        return ",".join([start.format(month), *(cell.format(v or -99.9) for v in days)])

    assert_is(read("\n".join([heading, *by_month(spell)]), step="day"), DAYS, name)


def test_a_row_for_each_day_of_twelve_months(read):
    days = zip(*by_month(lambda _, days: [str(v or "") for v in days]), strict=True)
    rows = [f"2020,{day}," + ",".join(own) for day, own in enumerate(days, 1)]
    heading = "Year,Day,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    assert_is(read("\n".join([heading, *rows]), step="day"), DAYS, "value")


@pytest.mark.parametrize(
    ("heading", "times", "spell", "step"),
    [
        (f"time,{numbered('X{}')}", DAYS[DAYS.day == 1], "%Y-%m", None),
        (f"year,month,{numbered('{}')}", DAYS[DAYS.day == 1], "%Y,%m", None),
        (f"date,{numbered('{}')}", DAYS, "%F", "day"),
    ],
)
def test_thirty_one_members_are_no_days(read, heading, times, spell, step):
    text = table(heading, times, lambda t, v: t.strftime(spell) + 31 * f",{v}")
    assert approx(np.tile(values(len(times)), (31, 1))) == read(text, step=step).to_numpy().T


def test_ghcn_daily_without_the_values_that_failed_its_checks(read):
    def spell(month, days):
        cells = (f"{round(100 * v) if v else -9999:5d}  6" for v in days)
        return f"USC000000012020{month:02d}PRCP" + "".join(cells)

    rows = by_month(spell)
    rows[1] = rows[1][:27] + "X" + rows[1][28:]
    expected = pd.Series(100 * values(len(DAYS))).mask(DAYS == "2020-02-01")
    assert read("\n".join(rows), step="day")["PRCP"].to_numpy() == approx(
        expected.to_numpy(), nan_ok=True
    )


def test_notes_beside_a_table_in_a_zip_are_skipped(tmp_path):
    with zipfile.ZipFile(tmp_path / "station.zip", "w") as archive:
        archive.writestr("about.txt", "The screen was painted twice.")
        archive.writestr("station.html", "<html></html>")
        archive.writestr("Metadaten_Lage.txt", "von;Hoehe\n1950-01-01;80\n1985-01-01;81")
        archive.writestr("moves.csv", "from,height\n1950-01-01,80\n1985-03-01,81\n1991-10-01,79")
        archive.writestr("changes.txt", "2019-03-01 sensor replaced\n2020-05-02 moved 20 m")
        archive.writestr("Site.JPG", b"\xff\xd8\xff\xe0")
        archive.writestr("data.txt", table("date,x", DAYS, lambda t, v: f"{t:%F},{v}"))
    assert_is(omegawatch.read(tmp_path / "station.zip", step="day"), DAYS)
