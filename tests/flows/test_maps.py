"""Products that list maps."""

import re
from contextlib import ExitStack

import pytest
import xarray as xr
from mlflow.utils.file_utils import local_file_uri_to_path
from pytest import approx

from omegawatch.climate.months import format_month
from omegawatch.config.request import Request
from omegawatch.errors import InputError
from omegawatch.maps import tiles
from omegawatch.pipeline.maps import read_field
from omegawatch.progress import silent
from omegawatch.sources.fields import fetch_field
from omegawatch.sources.ingest import ingest
from tests.support.era5 import Era5StandIn
from tests.support.fields import driven_field, with_climate
from tests.support.ncep import NcepStandIn
from tests.support.products import mlflow_client, mlflow_runs, product, write, write_config

MAP = '[[map]]\nname = "<air>"\nvariable = "x"\npaths = ["field.nc"]\ndrivers = ["D"]\n'


def write_field(folder, change=lambda field: None):
    field = with_climate(driven_field()[0]).assign_attrs(units="K")
    change(field)
    field.to_netcdf(folder / "field.nc")


@pytest.fixture
def config(tmp_path):
    write(driven_field()[1], tmp_path / "series.csv")
    write_field(tmp_path)
    return write_config(tmp_path, MAP)


def shares_over_time(home):
    (history,) = mlflow_runs(home, "map_history")
    (key,) = (key for key in history.data.metrics if key.endswith("/omega_12"))
    points = mlflow_client(home).get_metric_history(history.info.run_id, key)
    return [(point.step, point.value) for point in points]


@pytest.mark.slow
def test_a_map_is_logged_once_reported_and_leaves_the_months_alone(
    flow_cli, home, config, tmp_path
):
    flow_cli("run", "--config", write_config(tmp_path), "--as-of", "2009-11")
    flow_cli("run", "--config", config)
    write_config(tmp_path, MAP)
    assert flow_cli("run", "--config", config, "--json").json["logged_months"] == []
    flow_cli("backfill", "--config", config, "--from", "2008-12", "--to", "2008-12")
    flow_cli("run", "--config", config, "--as-of", "2008-12")
    earlier, newest = mlflow_runs(home, "map")
    folder = local_file_uri_to_path(earlier.info.artifact_uri)
    assert xr.load_dataset(f"{folder}/map.nc").attrs["last_month"] == "2008-12"
    share = approx(0.211, abs=1e-3)
    assert sorted(shares_over_time(home)) == [(2008 * 12 + 11, share), (2009 * 12 + 11, share)]
    page = home.report_file("pacific").read_text()
    assert "Given D, &lt;air&gt; has a significant period" in page
    assert "data:image/png;base64," in page
    assert "Area with a significant period" in page
    flow_cli("report", "-o", "again.html")
    again = (tmp_path / "again.html").read_text()
    assert re.sub("was made on [^.]*", "", again) == re.sub("was made on [^.]*", "", page)
    assert newest.data.tags["current"] == "true"
    assert "There is none for" not in page
    flow_cli("report", "--as-of", "2009-11", "-o", "earlier.html")
    assert "up to 2008-12. There is none for 2009-11" in (tmp_path / "earlier.html").read_text()


@pytest.mark.slow
def test_alerts_go_before_the_maps_and_an_idle_run_reads_no_field(
    flow_cli, config, tmp_path, monkeypatch
):
    from omegawatch.tasks import alert, ingest

    def noting(module, name):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *own: done.append(name) or real(*own))

    done = []
    noting(alert, "send_alerts"), noting(ingest, "read_field")
    flow_cli("run", "--config", config)
    assert done == ["send_alerts", "read_field"]
    flow_cli("run", "--config", config)
    assert done.count("read_field") == 1
    write(driven_field()[1] ** 3, tmp_path / "series.csv")
    flow_cli("run", "--config", config)
    assert done.count("read_field") == 2


@pytest.mark.slow
def test_a_revision_replaces_a_map_and_a_broken_field_spares_the_run(
    flow_cli, home, config, tmp_path, receiver
):
    write_config(tmp_path, f'[alerts]\nwebhook = "{receiver.url}/hook"\n{MAP}')
    flow_cli("run", "--config", config)
    write_field(tmp_path, lambda field: field[:, 0].data.fill(285))
    flow_cli("run", "--config", config)
    assert [run.data.tags["current"] for run in mlflow_runs(home, "map")] == ["false", "true"]
    assert shares_over_time(home) == [(2009 * 12 + 11, 0)]

    write_field(tmp_path, lambda field: field[-1].data.fill(0))
    for _ in range(2):
        done = flow_cli("run", "--config", config)
        assert "physically impossible values in 2009-12" in done.err
    assert [run.info.status for run in mlflow_runs(home, "map")][2:] == ["FAILED"]
    assert receiver.kinds() == ["contract_failed"]
    (tmp_path / "field.nc").unlink()
    assert "field.nc: no such file" in flow_cli("run", "--config", config).err


@pytest.mark.slow
def test_tiles_run_as_tasks_on_dask_and_give_the_same_map(
    flow_cli, home, config, tmp_path, monkeypatch
):
    from distributed import Client

    monkeypatch.setattr(tiles, "TILE_VALUES", 360 * 3)
    flow_cli("run", "--config", config)
    local = {"host": "127.0.0.1", "dashboard_address": None, "set_as_default": False}
    with Client(n_workers=2, threads_per_worker=1, **local) as client:
        dask = f'[dask]\naddress = "{client.scheduler.address}"\n'
        flow_cli("run", "--config", write_config(tmp_path, dask + MAP, name="spread"))
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) == 1 + 4  # the series, and the tiles
    folders = [local_file_uri_to_path(run.info.artifact_uri) for run in mlflow_runs(home, "map")]
    xr.testing.assert_identical(*(xr.load_dataset(f"{folder}/map.nc") for folder in folders))


@pytest.mark.parametrize(("preset", "stand_in"), [("era5", Era5StandIn), ("ncep-r1", NcepStandIn)])
def test_a_feed_s_field_averages_to_its_series(tmp_path, monkeypatch, preset, stand_in):
    with stand_in() as feed, ExitStack() as stack:
        for name, value in feed.environment.items():
            monkeypatch.setenv(name, value)
        (source,) = Request(preset=preset).load().source
        chosen = source.series[-1].model_dump(exclude_defaults=True)
        keys = source.model_dump(exclude_unset=True) | {"series": [chosen]}
        listed = product(source=[keys], map=[chosen])
        (definition,) = listed.map
        fetch_field(*listed.source, definition.selection, folder=tmp_path)
        feed.revise(format_month(feed.last))
        files = fetch_field(*listed.source, definition.selection, folder=tmp_path)
        field = read_field(definition, files, stack, silent)
        (series,) = ingest(listed.source, folder=tmp_path).series
        assert list(field.months) == series.months.tolist()
        assert field.read(slice(0, field.cells)) @ field.areas == approx(series.values)


@pytest.mark.parametrize(
    ("maps", "message"),
    [
        ([{"name": "a"}, {"name": "a"}], "2 maps are named 'a'"),
        ([{"name": "a", "source": 2}], "its position from 1 to 1"),
        ([{"name": "a", "source": 1, "paths": ["a.nc"]}], "not both"),
        ([{"name": "a", "drivers": "D"}], r"map\[1\].drivers"),
    ],
)
def test_a_bad_map_is_refused_with_the_configuration(maps, message):
    with pytest.raises(InputError, match=message):
        product(map=maps)
