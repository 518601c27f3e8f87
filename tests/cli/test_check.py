import pytest

from omegawatch.runtime.processes import HOST, free_port
from tests.sources.helpers import snapshot
from tests.support.products import cyclic_table, write, write_config


@pytest.fixture
def check(cli, tmp_path):
    write(cyclic_table(), tmp_path / "series.csv")

    def run(*arguments, status=0):
        report = cli("check", "--embedded", "--json", *arguments, status=status).json
        assert report["ok"] == (status == 0)
        return {one["name"]: one for one in report["checks"]}

    return run


def test_a_sound_product_passes_and_nothing_is_written(check, cli, tmp_path, home):
    config = write_config(tmp_path)
    before = snapshot(tmp_path)
    found = check("--config", config)
    assert [one["status"] for one in found.values()] == ["ok"] * 5
    assert found["Source series.csv"]["last_month"] == "1969-12"
    assert "No check failed" in cli("check", "--embedded", "series.csv", "--home", "new").out
    assert (snapshot(tmp_path), (tmp_path / "new").exists()) == (before, False)


def test_every_fault_is_listed_and_the_status_tells_whose_it_is(check, tmp_path, receiver):
    receiver.fail(503, times=None)
    feed = write_config(tmp_path, source=f'paths = ["{receiver.url}/a.csv"]\nretry_seconds = 0')
    assert "503" in check("--config", feed, status=1)["Source a.csv"]["message"]
    (tmp_path / "broken.toml").write_text("name = ")
    found = check("--config", feed, "--config", "broken.toml", status=2)
    assert "not valid TOML" in found["Configuration"]["message"]
    assert (found["Source a.csv"]["status"], found["MLflow"]["status"]) == ("failed", "ok")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[schedule]\ncron = "daily"', "schedule.cron"),
        ('[contract]\nsuites = ["absent.json"]', "absent.json"),
        ('[[source]]\nkind = "files"\npaths = ["series.csv"]', "two sources"),
    ],
)
def test_what_only_a_run_or_a_deployment_would_meet(check, tmp_path, text, message):
    found = check("--config", write_config(tmp_path, text), status=2)
    assert message in found["Configuration"]["message"]


def test_the_field_of_a_map_is_looked_for(check, tmp_path):
    config = write_config(tmp_path, '[[map]]\nname = "SST"\npaths = ["absent.nc"]')
    assert "absent.nc" in check("--config", config, status=2)["Map SST"]["message"]


def test_a_stale_feed_is_a_warning(check, tmp_path):
    config = write_config(tmp_path, source='paths = ["series.csv"]\nstale_after_days = 30')
    assert "stale" in check("--config", config)["Source series.csv"]["warnings"][0]


def test_alert_addresses_are_tried_only_on_request(check, tmp_path, receiver):
    config = write_config(tmp_path, f'[alerts]\nwebhook = "{receiver.url}/hook"')
    assert check("--config", config)["alerts.webhook"]["status"] == "skipped"
    assert receiver.requests == []
    assert check("--config", config, "--alerts")["alerts.webhook"]["status"] == "ok"
    assert receiver.kinds() == ["test"]
    receiver.fail(500)
    failed = check("--config", config, "--alerts", status=1)
    assert "HTTP 500" in failed["alerts.webhook"]["message"]
    assert receiver.url not in str(failed)


def test_profiles_that_cannot_be_read_leave_the_embedded_server(cli, tmp_path, monkeypatch):
    (tmp_path / "profiles.toml").write_text("[profiles")
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    monkeypatch.delenv("PREFECT_API_URL")
    said = " ".join(cli("check", write(cyclic_table(), tmp_path / "series.csv")).out.split())
    assert "cannot be read; mend that file. The embedded server is used instead" in said


def test_mlflow_that_is_silent_or_damaged(check, home, monkeypatch):
    home.mlflow_database.write_text("not a database, but long enough to be taken for one")
    assert "cannot be read" in check("series.csv", status=1)["MLflow"]["message"]
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:s3cret@{HOST}:{free_port()}")
    message = check("series.csv", status=1)["MLflow"]["message"]
    assert ("cannot be reached" in message, "s3cret" in message) == (True, False)
