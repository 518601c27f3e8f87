import pandas as pd
import pytest
import xarray as xr

from tests.comparison.test_compare import record, wave
from tests.support.products import write


def test_two_files_or_two_epochs_of_one(cli, tmp_path):
    a, b = record(wave(), 360), record(wave(4), 360, seed=1)
    files = write(a, tmp_path / "a.csv"), write(b.rename(columns={"X1": "Y"}), tmp_path / "b.csv")
    done = cli("compare", *files, "--pair", "X1=Y", "-o", "page.html")
    assert "X1 in a cycle's timing" in done.out
    assert "X1 from X0" in (tmp_path / "page.html").read_text()

    whole = write(pd.concat([a, b.rename(index=lambda month: month + 360)]), tmp_path / "whole.csv")
    epochs = cli("compare", whole, "--split", "1980-01", "--json").json
    assert epochs["b"]["first_time"] == "1980-01"
    expected = cli("compare", *files, "--pair", "X1=Y", "--json").json
    assert epochs["variables"]["X1"]["p_value"] == pytest.approx(
        expected["variables"]["X1"]["p_value"]
    )
    assert "Only 90 of" in cli("discover", files[0], "--months", "DJF").err


def test_models_are_ranked_against_a_reference(cli, tmp_path):
    models = {
        "far": record(wave(6), seed=1),
        "near": record(wave(), seed=2),
        "middle": record(wave(2), seed=3),
    }
    models["broken"] = models["far"] * 0
    parts = [one.to_timestamp().rename_axis("time").to_xarray() for one in models.values()]
    xr.concat(parts, pd.Index(list(models), dtype=object, name="model")).to_netcdf(
        tmp_path / "models.nc"
    )
    arguments = ("compare", write(record(wave()), tmp_path / "observed.csv"), "models.nc", "--each")
    found = cli(*arguments, "--target", "X1", "--json").json
    assert [one["name"] for one in found["ranking"]] == ["near", "middle", "far"]
    assert any(warning.startswith("broken was left out") for warning in found["warnings"])
    assert cli(*arguments, "-o", "ranking.html").out.startswith("near is nearest to observed")


@pytest.mark.slow
def test_two_products_of_a_home(flow_cli, tmp_path):
    for name, peak in (("a", 0), ("b", 5)):
        flow_cli("run", write(record(wave(peak), 240, seed=peak), tmp_path / f"{name}.csv"))
    assert "a cycle's timing" in flow_cli("compare", "--product", "a", "--product", "b").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("a.csv",), "give two files"),
        (("a.csv", "--split", "2100-01"), "outside the data"),
        (("a.csv", "a.csv", "--pair", "X0"), "WWV=Hm"),
        (("a.csv", "a.csv", "-o", "a.csv"), "name a new file"),
    ],
)
def test_bad_arguments_name_their_cause(cli, tmp_path, arguments, message):
    write(record(), tmp_path / "a.csv")
    assert message in cli("compare", *arguments, status=2).err
