import eccodes
import numpy as np
import pytest
from pytest import approx

from omegawatch.errors import InputError
from omegawatch.readers.reading import UnreadableFile, read_series
from omegawatch.readers.selection import Selection
from tests.support.grids import BOX, box_mean, labels, pattern, read

GLOBAL_GRID = {
    "Ni": 36,
    "Nj": 17,
    "latitudeOfFirstGridPointInDegrees": 80,
    "latitudeOfLastGridPointInDegrees": -80,
    "longitudeOfFirstGridPointInDegrees": 0,
    "longitudeOfLastGridPointInDegrees": 350,
    "iDirectionIncrementInDegrees": 10,
    "jDirectionIncrementInDegrees": 10,
}


def message(month=1, warmer=0, *, sample="regular_ll_sfc_grib2", field=pattern, **keys):
    handle = eccodes.codes_grib_new_from_samples(sample)
    is_regular = sample.startswith("regular_ll")
    usual = {"dataDate": 20000001 + 100 * month, "dataTime": 0, "paramId": 167, "bitsPerValue": 24}
    for key, value in {**(GLOBAL_GRID if is_regular else {}), **usual, **keys}.items():
        eccodes.codes_set(handle, key, value)
    if is_regular:
        eccodes.codes_set_values(handle, np.zeros(36 * 17))
    places = (eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
    values = field(*places) + warmer
    eccodes.codes_set(handle, "bitsPerValue", 24)
    eccodes.codes_set_values(handle, values)
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


@pytest.fixture
def grib(tmp_path):
    def write(*messages):
        path = tmp_path / "download"
        path.write_bytes(b"".join(messages))
        return path

    return write


@pytest.mark.parametrize("editions", [(1, 1, 1), (2, 2, 2), (1, 2, 2)])
def test_both_editions_are_read_and_nothing_is_written_beside_them(grib, editions):
    samples = [f"regular_ll_sfc_grib{edition}" for edition in editions]
    path = grib(*(message(n + 1, n, sample=sample) for n, sample in enumerate(samples)))
    series = read(path, variable="2t", box=BOX)
    assert labels(series) == ["2000-01", "2000-02", "2000-03"]
    assert (series.values, series.units) == (approx(box_mean()), "K")
    assert list(path.parent.iterdir()) == [path]


def test_a_reduced_gaussian_grid_counts_cells_by_their_area(grib):
    def field(latitudes, _):
        return 300 - 30 * np.sin(np.radians(latitudes)) ** 2

    path = grib(message(sample="reduced_gg_pl_32_grib2", field=field))
    assert read(path, box=(-90, 90, 0, 360)).values == approx(290, abs=0.01)


def test_a_rotated_grid_is_read_by_its_true_coordinates(grib):
    path = grib(
        message(
            gridType="rotated_ll",
            latitudeOfSouthernPoleInDegrees=-40,
            field=lambda latitudes, _: 280.0 + (latitudes > 0),
        )
    )
    assert read(path, box=(5, 60, 0, 360)).values == approx(281)


def test_a_bitmap_marks_missing_cells(grib):
    def field(latitudes, longitudes):
        return np.where(longitudes < 20, pattern(latitudes, longitudes), 9999)

    series = read(grib(message(bitmapPresent=1, field=field)), box=(0, 30, 0, 30))
    assert series.values == approx(box_mean((0, 30, 0, 10), steps=1))
    assert series.coverage == approx(0.5)


@pytest.mark.parametrize("archive", [{}, {"setLocalDefinition": 1, "marsStream": "moda"}])
def test_a_mean_over_a_month_belongs_to_that_month(grib, archive):
    keys = {**archive, "productDefinitionTemplateNumber": 8, "stepType": "avg"}
    path = grib(message(1, **keys, stepRange="0-744"), message(2, **keys, stepRange="0-696"))
    assert labels(read(path, box=BOX)) == ["2000-01", "2000-02"]


def test_nceps_own_kind_of_mean_is_read(grib):
    keys = {"centre": 7, "productDefinitionTemplateNumber": 8, "lengthOfTimeRange": 248}
    path = grib(*(message(month, **keys, typeOfStatisticalProcessing=205) for month in (1, 2)))
    series = read(path, box=BOX)
    assert (labels(series), series.notes) == (["2000-01", "2000-02"], ())


def test_daily_means_belong_to_the_day_that_they_cover(grib):
    keys = {"productDefinitionTemplateNumber": 8, "stepType": "avg", "stepRange": "0-24"}
    days = [message(warmer=day, dataDate=20010201 + day, **keys) for day in range(28)]
    series = read(grib(*days), box=BOX)
    assert (labels(series), series.values) == (["2001-02"], approx(box_mean(steps=1) + 13.5))


def test_era5_accumulations_begin_the_evening_before_and_may_be_preliminary(grib):
    keys = {"sample": "regular_ll_sfc_grib1", "stream": "moda", "paramId": 228, "dataTime": 1800}
    keys |= {"marsType": "fc", "timeRangeIndicator": 130, "P1": 0, "P2": 12}
    path = grib(
        message(**keys, dataDate=19991231, expver="0001"),
        message(**keys, dataDate=20000131, expver="0005"),
    )
    series = read(path, variable="tp", box=BOX)
    assert (labels(series), series.preliminary.tolist()) == (["2000-01", "2000-02"], [False, True])


def test_levels_and_members_are_chosen(grib):
    keys = {"sample": "regular_ll_pl_grib2", "paramId": 130, "productDefinitionTemplateNumber": 1}
    path = grib(
        *(
            message(warmer=level / 100 + member, **keys, level=level, number=member)
            for level in (500, 800)
            for member in (0, 1)
        )
    )
    one, mean = read_series(
        [path],
        [Selection(box=BOX, level=500, member=1), Selection(box=BOX, level=800, member="mean")],
    )
    assert [*one.values, *mean.values] == approx(box_mean(steps=1) + np.array([6, 8.5]))
    with pytest.raises(InputError, match="--level from 500, 800 hPa"):
        read(path, box=BOX)


def test_one_name_on_two_kinds_of_level_must_be_told_apart(grib):
    path = grib(message(paramId=130), message(warmer=1, sample="regular_ll_pl_grib2", paramId=130))
    with pytest.raises(InputError, match="could be any of t_surface, t_isobaricInhPa"):
        read(path, variable="t", box=BOX)
    assert read(path, variable="t_surface", box=BOX).values == approx(box_mean(steps=1))


def test_every_field_of_a_shared_message_is_found(grib):
    first, second = (message(paramId=wind, field=lambda y, x: y / 10) for wind in (165, 166))
    start = 16
    while second[start + 4] != 4:
        start += int.from_bytes(second[start : start + 4])
    body = first[16:-4] + second[start:]
    path = grib(first[:8] + (16 + len(body)).to_bytes(8) + body)
    assert [series.name for series in read_series([path], [Selection(box=BOX)])] == ["u10", "v10"]


def test_a_repeated_message_is_merged_unless_it_differs(grib):
    assert len(read(grib(message(1), message(2), message(2)), box=BOX).values) == 2
    with pytest.raises(InputError, match="two values for 2000-02"):
        read(grib(message(1), message(2), message(2, warmer=1)), box=BOX)


def test_a_change_of_grid_is_refused(grib):
    with pytest.raises(InputError, match="several grids"):
        read(grib(message(1), message(2, sample="reduced_gg_pl_32_grib2", level=2)), box=BOX)


@pytest.mark.parametrize("sample", ["regular_ll_sfc_grib1", "regular_ll_sfc_grib2"])
@pytest.mark.parametrize("cut", [1, 2], ids=["in the middle", "at the end"])
def test_a_cut_message_is_refused_quietly(grib, capfd, sample, cut):
    messages = [message(month, sample=sample) for month in (1, 2, 3)]
    messages[cut] = messages[cut][:900]
    with pytest.raises(UnreadableFile, match="cut short"):
        read(grib(*messages), box=BOX)
    assert capfd.readouterr().err == ""


def first_edition_mean(month, indicator, count):
    timing = {"unitOfTimeRange": 3, "P1": 0, "P2": 1, "timeRangeIndicator": indicator}
    sample = "regular_ll_sfc_grib1"
    return message(month, month - 1, sample=sample, numberIncludedInAverage=count, **timing)


def test_a_climatological_mean_of_one_year_is_a_monthly_mean(grib):
    series = read(grib(*(first_edition_mean(month, 51, 1) for month in (1, 2, 3))), box=BOX)
    assert labels(series) == ["2000-01", "2000-02", "2000-03"]
    assert (series.values, series.notes) == (approx(box_mean()), ())


@pytest.mark.parametrize(
    ("indicator", "cause"), [(51, "mean over 30 years"), (200, "time range indicator 200")]
)
def test_a_message_with_no_month_is_not_called_damaged(grib, indicator, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(grib(first_edition_mean(1, indicator, 30)), box=BOX)
    assert not isinstance(refusal.value, UnreadableFile)


def test_monthly_means_by_hour_of_day_are_named(grib):
    def by_hour(month, hour):
        return message(month, sample="regular_ll_sfc_grib1", marsStream="mnth", dataTime=100 * hour)

    with pytest.raises(InputError, match="by hour of day, 2 for each month"):
        read(grib(by_hour(1, 0), by_hour(1, 12)), box=BOX)
    noon = read(grib(by_hour(1, 12), by_hour(2, 12)), box=BOX)
    assert noon.notes == ("t2m: the values are monthly means of 12:00 only.",)
