import numpy as np
import pytest
from pytest import approx

from omegawatch.errors import InputError
from omegawatch.readers.reading import read_series
from omegawatch.readers.selection import Selection
from tests.support.grids import BOX, box_mean, grid, labels, month_starts, point, read, save

YEAR = grid(month_starts(count=12))


@pytest.fixture
def files(tmp_path):
    """Save data sets, and tables given as text, as a.nc, b.csv and so on."""

    def write(*contents):
        for letter, content in zip("abcdefgh", contents, strict=False):
            if isinstance(content, str):
                (tmp_path / f"{letter}.csv").write_text(content)
            else:
                save(content, tmp_path / f"{letter}.nc")
        return sorted(tmp_path.iterdir())

    return write


def packed(dataset, scale, offset):
    dataset = dataset.copy()
    dataset.t2m.encoding = {
        "dtype": "int16",
        "scale_factor": scale,
        "add_offset": offset,
        "_FillValue": -32767,
    }
    return dataset


def table(name, rows):
    return f"month,{name}\n" + "".join(f"2000-{month:02d},{value}\n" for month, value in rows)


def test_files_packed_with_different_scales_keep_their_values(files):
    cold = packed(point([270, 275], month_starts(count=2)), 1e-4, 272.5)
    warm = packed(point([275, 305], month_starts("2000-02", 2)), 7e-3, 290)
    assert read(*files(cold, warm)).values == approx([270, 275, 305], abs=4e-3)


def test_an_equal_overlap_is_merged(files):
    series = read(*files(YEAR.isel(time=slice(5, 12)), YEAR.isel(time=slice(6))), box=BOX)
    assert series.values == approx(box_mean(steps=12))
    assert series.origin.startswith("a.nc and b.nc: t2m")
    assert series.notes == ()


def test_an_overlap_that_differs_is_reported(files):
    paths = files(YEAR.isel(time=slice(6)), YEAR.isel(time=slice(5, 12)) + 0.01)
    with pytest.raises(InputError, match=r"two values for 2000-06: 2.* in a\.nc and 2.* in b\.nc"):
        read(*paths, box=BOX)


def test_an_overlap_is_found_whatever_day_stamps_the_month(files):
    middles = month_starts() + np.timedelta64(14, "D")
    with pytest.raises(InputError, match="two values for 2000-03"):
        read(*files(point([1, 2, 3], month_starts()), point([1, 2, 4], middles)))


@pytest.mark.parametrize("order", [1, -1])
def test_final_beats_preliminary(files, order):
    final = point([280, 281], month_starts(count=2)).assign_coords(expver="0001")
    early = point([281.3, 282], month_starts("2000-02", 2)).assign_coords(expver="0005")
    series = read(*files(final, early)[::order])
    assert series.values.tolist() == [280, 281, 282]
    assert series.preliminary.tolist() == [False, False, True]


def test_differing_units_are_converted(files):
    celsius = point([7.85, 8.85], month_starts("2000-02", 2), units="degC")
    series = read(*files(point([280, 281], month_starts(count=2)), celsius))
    assert (series.values, series.units) == (approx([280, 281, 282]), "K")


def test_a_file_with_no_units_is_not_assumed_to_share_them(files):
    paths = files(
        point([280], month_starts(count=1)), point([8], month_starts("2000-02", 1), units=None)
    )
    with pytest.raises(InputError, match=r"no units in b\.nc; declare those with --units"):
        read(*paths)
    assert read(*paths, units="degC").values == approx([6.85, 8])


def test_a_month_of_days_split_across_files_is_complete(files):
    days = point(250 + np.arange(60), np.datetime64("2000-01-01", "s") + 86400 * np.arange(60))
    parts = [days.isel(time=rows) for rows in (slice(20), [20], slice(19, 45), slice(45, 60))]
    series = read(*files(*parts))
    assert (series.values.tolist(), series.notes) == ([265, 295], ())


def test_one_file_a_month_makes_a_record(files):
    series = read(*files(*(YEAR.isel(time=[n]) for n in range(3))), box=BOX)
    assert (series.values, series.notes) == (approx(box_mean()), ())
    assert series.origin.startswith("a.nc and 2 more files")


def test_files_on_different_levels_are_not_spliced(files):
    paths = files(
        YEAR.isel(time=slice(6)).assign_coords(level=850),
        YEAR.isel(time=slice(6, 12)).assign_coords(level=500),
    )
    with pytest.raises(InputError, match=r"level 850 in a\.nc; level 500 in b\.nc"):
        read(*paths, box=BOX)
    assert labels(read(*paths, box=BOX, level=500))[0] == "2000-07"


def test_a_change_of_grid_is_noted(files):
    coarse = YEAR.isel(time=slice(6, 12), lon=slice(None, None, 2))
    assert (
        "grids of a.nc and b.nc differ"
        in read(*files(YEAR.isel(time=slice(6)), coarse), box=BOX).notes[0]
    )


def test_different_series_stand_side_by_side(files):
    paths = files(point([1, 2], month_starts(count=2)), table("soi", [(1, 3), (2, 4)]))
    every = read_series(paths)
    assert {series.name: series.values.tolist() for series in every} == {
        "t2m": [1, 2],
        "soi": [3, 4],
    }


def test_a_file_that_a_box_cannot_apply_to_is_skipped_with_a_note(files):
    series = read(*files(YEAR, table("soi", [(1, 3), (2, 4)])), box=BOX)
    assert series.notes == ("Skipped: b.csv is a table, not a grid; leave out --box.",)


def test_tables_that_share_a_name_are_joined_with_a_note(files):
    series = read(*files(table("soi", [(1, 1), (2, 2)]), table("soi", [(2, 2), (3, 3)])))
    assert series.values.tolist() == [1, 2, 3]
    assert "a.csv and b.csv use this name and were joined" in series.notes[0]


def test_unrelated_tables_that_share_a_name_are_refused(files):
    with pytest.raises(InputError, match="if these are different series, give them different"):
        read(*files(table("soi", [(1, 1), (2, 2)]), table("soi", [(1, 5), (2, 6)])))


def test_a_month_doubled_within_a_table_stays_doubled(files):
    paths = files(table("soi", [(1, 1), (2, 2), (2, 7), (3, 3)]), table("soi", [(3, 3), (4, 4)]))
    assert read(*paths).values.tolist() == [1, 2, 7, 3, 4]


def test_a_name_picks_a_series_or_renames_the_only_one(files):
    paths = files(table("soi", [(1, 1), (2, 2)]), table("nao", [(1, 5), (2, 6)]))
    picked = read_series(paths, [Selection(name="NAO"), Selection(name="x", variable="soi")])
    assert [(series.name, series.values[0]) for series in picked] == [("NAO", 5), ("x", 1)]
    assert read(paths[0], name="index").name == "index"
    with pytest.raises(InputError, match="--variable from soi, nao"):
        read(*paths, name="index")
