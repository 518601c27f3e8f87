"""What station files do with times, identifiers, gaps and layouts."""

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
    ],
)
def test_half_hours(read, heading, spell):
    times = pd.date_range("2021-01-01", periods=48 * 40, freq="30min")
    assert_is(read(table(heading, times, spell), step="30min"), times)


ZONES = {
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


def test_an_ambiguous_zone_is_the_users_or_is_refused(read):
    text = table("time,x", HOURS, lambda t, v: f"{t} IST,{v}")
    assert_is(
        read(text, step="hour", timezone="Asia/Jerusalem"), HOURS.tz_localize("Asia/Jerusalem")
    )
    with pytest.raises(InputError, match=r"'IST'.*--timezone"):
        read(text, step="hour", timezone=NEW_YORK)


@pytest.mark.parametrize("midnight", ["24", "00"])
def test_a_midnight_under_the_old_date_closes_it(read, midnight):
    def spell(time, value):
        return f"{time:%F} {midnight if time.hour == 23 else time.hour + 1}:00,{value}"

    text = table("time,x", HOURS, spell)
    assert_is(read(text, step="hour"), HOURS + pd.Timedelta(hours=1))
    means = pd.Series(values(len(HOURS)), HOURS).resample("MS").mean()
    assert read(text)["x"].to_numpy() == approx(means.to_numpy())


def test_stamps_that_all_close_their_hour_are_not_rounded_up(read):
    assert_is(read(table("time,x", HOURS, lambda t, v: f"{t:%F %H}:59,{v}"), step="hour"), HOURS)


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("date,station,x", lambda t, v: f"{t:%F},{'St. Ann' if t.month < 4 else 'ST ANN'},{v}"),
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


@pytest.mark.parametrize("markers", [[99999], [999.9, 9999], [999] * 3])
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


def test_a_trace_of_rain_is_zero(read):
    text = table("date,x", DAYS, lambda t, v: f"{t:%F},{['T', 'tr', 3][t.dayofyear % 3]}")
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
        archive.writestr("data.txt", table("date,x", DAYS, lambda t, v: f"{t:%F},{v}"))
    assert_is(omegawatch.read(tmp_path / "station.zip", step="day"), DAYS)
