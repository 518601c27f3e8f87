import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families

from omegawatch import simulate
from omegawatch.config.request import Request
from omegawatch.errors import InputError
from tests.support.commands import eventually
from tests.support.products import cyclic_table, mlflow_runs, turning_table, write, write_config
from tests.support.services import prefect_query


@pytest.fixture
def configure(tmp_path, receiver):
    def write_it(keys="", **options):
        alerts = f'[alerts]\nwebhook = "{receiver.url}/hook?token=s3cret"'
        return write_config(tmp_path, f"{keys}\n{alerts}", **options)

    return write_it


def period_changes(changes):
    return [(one["variable"], one["from"], one["to"]) for one in changes if one["kind"] == "omega"]


@pytest.mark.slow
def test_a_turn_is_confirmed_once_and_announced_once(
    flow_cli, configure, receiver, tmp_path, prefect_api
):
    config = configure("window = 96\n[discovery]\ntau_max = 2\nomega_max = 4", name="turning")
    write(turning_table(180, turn=120, seed=5), tmp_path / "series.csv")
    flow_cli("run", "--config", config, "--as-of", "1959-12")
    for _ in range(2):
        flow_cli("run", "--config", config)

    (status,) = flow_cli("status", "--json").json["products"]
    assert period_changes(status["changes"]) == [("B", 1, 3)]
    assert {change["cause"] for change in status["changes"]} == {"new_months"}
    assert [(one["kind"], one["variable"]) for one in status["shifts"]] == [("mechanism", "B")]
    sent = [alert["shift"] or alert["change"] for alert in receiver.alerts()]
    assert sent == status["shifts"] + status["changes"]
    first, last = status["changes"][0]["onset_interval"]
    assert first <= "1960-01" <= last
    assert 'omegawatch_shifts{kind="mechanism",product="turning",series="B"} 1.0' in (
        flow_cli("status", "--prometheus").out
    )
    page = flow_cli("report").out.strip()
    assert "before and after 19" in Path(page).read_text()
    assert "B: period changed from 1 to 3" in flow_cli("status").out

    resource = {"id": ["omegawatch.product.turning"]}
    query = {"filter": {"event": {"name": ["omegawatch.change"]}, "resource": resource}}
    eventually(lambda: prefect_query(prefect_api, "events/filter", **query)["events"], "the event")
    key = {"key": {"any_": ["omegawatch-turning-alerts"]}}
    assert len(prefect_query(prefect_api, "artifacts/filter", artifacts=key)) == len(sent)


def test_a_first_run_records_a_cycle_that_moved_and_allows_for_a_known_break(
    flow_cli, configure, receiver, tmp_path, home
):
    def links(row):
        return {(0, 1): 2 * np.cos(np.pi / 6 * (row - (2 if row < 240 else 7)))}

    frame = simulate.from_mechanisms([[{}], list(map(links, range(420)))], 420).monthly()
    frame["C"] = np.random.default_rng(0).normal(size=420) + 50 * (frame.index >= "1980-01")
    write(frame, tmp_path / "series.csv")
    known = '[[break]]\nseries = "C"\nmonth = "1980-01"\nnote = "A <b>new</b> gauge"'
    flow_cli("run", "--config", configure(f"[discovery]\ntau_max = 1\n{known}"))

    (status,) = flow_cli("status", "--json").json["products"]
    assert [(one["kind"], one["parent"]) for one in status["changes"]] == [("timing", "X0")]
    assert not [one for one in status["shifts"] if one["variable"] == "C" and one["month"] > "1980"]
    shown, page = flow_cli("status").out, Path(flow_cli("report").out.strip()).read_text()
    assert "now peaks in August, not March" in " ".join(shown.split())
    assert "Known break in C, 1980-01: A <b>new</b> gauge" in shown
    assert "now peaks in August" in page
    assert "A &lt;b&gt;new&lt;/b&gt; gauge" in page
    assert mlflow_runs(home)[0].data.metrics["timing_changes/X1"] == 0
    assert receiver.requests == []

    refused = flow_cli("run", "--config", configure(known.replace('"C"', '"D"')), status=2)
    assert "break" in refused.err
    assert "'D'" in refused.err


@pytest.mark.slow
def test_a_backfill_records_changes_and_no_later_run_sends_them(
    flow_cli, configure, receiver, tmp_path
):
    config = configure("window = 96\n[discovery]\ntau_max = 2\nomega_max = 3")
    write(turning_table(181, turn=120), tmp_path / "series.csv")
    done = flow_cli(
        "backfill", "--config", config, "--from", "1959-12", "--to", "1964-12", "--json"
    )
    assert period_changes(done.json["changes"]) == [("B", 1, 3)]
    flow_cli("run", "--config", config)
    assert receiver.requests == []


@pytest.mark.slow
def test_a_failed_delivery_is_visible_and_tried_again(
    flow_cli, configure, receiver, tmp_path, home, prefect_api
):
    config = configure()
    write(cyclic_table().assign(B=1.0), tmp_path / "series.csv")
    receiver.fail(500)
    failed = flow_cli("run", "--config", config, status=2)
    assert "has not reached alerts.webhook: the server answered HTTP 500" in failed.err
    assert (
        flow_cli("status", "--json", "--check", status=1).json["products"][0]["undelivered_alerts"]
        == 1
    )

    for _ in range(2):
        flow_cli("run", "--config", config, status=2)
    assert receiver.kinds() == ["contract_failed"]
    assert "B: constant" in receiver.alerts()[0]["message"]

    write(cyclic_table(), tmp_path / "series.csv")
    flow_cli("run", "--config", config)
    flow_cli("status", "--check")
    stored = [path.read_bytes() for path in home.root.rglob("*") if path.is_file()]
    at_prefect = [prefect_query(prefect_api, f"{kind}/filter") for kind in ("flow_runs", "logs")]
    assert b"s3cret" not in b"".join(stored) + json.dumps(at_prefect).encode() + failed.err.encode()


def test_a_failed_run_alerts_once_until_one_succeeds(flow_cli, configure, receiver, tmp_path):
    config = configure()
    for _ in range(2):
        flow_cli("run", "--config", config, status=2)
    assert receiver.kinds() == ["run_failed"]
    write(cyclic_table(), tmp_path / "series.csv")
    flow_cli("run", "--config", config)
    (tmp_path / "series.csv").unlink()
    flow_cli("run", "--config", config, status=2)
    assert receiver.kinds() == ["run_failed", "run_failed"]


@pytest.mark.slow
def test_a_silent_feed_is_stale_and_then_both_its_months_are_logged(
    flow_cli, configure, receiver, tmp_path
):
    def gauge(name):
        families = text_string_to_metric_families(flow_cli("status", "--prometheus").out)
        return next(one.samples[0].value for one in families if one.name == f"omegawatch_{name}")

    last_month = pd.Period(f"{datetime.now(UTC):%Y-%m}") - 1
    frame = cyclic_table().set_axis(pd.period_range(end=last_month, periods=240))
    config = configure(source='paths = ["series.csv"]\nstale_after_days = 0')
    write(frame[:-2], tmp_path / "series.csv")
    for _ in range(2):
        assert "is stale" in flow_cli("run", "--config", config).err
    assert receiver.kinds() == ["feed_stale"]
    assert (gauge("feed_stale"), gauge("healthy")) == (1, 0)

    write(frame, tmp_path / "series.csv")
    done = flow_cli("run", "--config", config, "--json")
    assert done.json["logged_months"] == [str(last_month - 1), str(last_month)]
    assert (gauge("feed_stale"), gauge("healthy")) == (0, 1)


@pytest.mark.slow
def test_a_missed_month_that_fails_is_announced_and_tried_again_once_mended(
    flow_cli, configure, receiver, tmp_path
):
    config, frame = configure("window = 24"), cyclic_table(52)
    broken = frame.copy()
    broken.iloc[26, 0] = 9999
    flow_cli("run", "--config", config, "--as-of", "1954-01", write(frame, tmp_path / "series.csv"))
    write(broken, tmp_path / "series.csv")
    assert "2 of 3 months got no new result" in flow_cli("run", "--config", config).err
    assert "no new result" not in flow_cli("run", "--config", config).err
    assert receiver.kinds() == ["contract_failed"]
    write(frame, tmp_path / "series.csv")
    assert flow_cli("run", "--config", config, "--json").json["logged_months"] == ["1954-02"]


def test_a_typo_in_a_scheduled_products_configuration_raises_an_alert(
    flow_cli, configure, receiver, tmp_path
):
    from omegawatch.flows.monthly import monthly

    write(cyclic_table(), tmp_path / "series.csv")
    flow_cli("run", "--config", configure())
    with pytest.raises(InputError):
        monthly(Request(config=str(configure("windw = 240"))))
    assert "windw: unknown key" in receiver.alerts()[0]["message"]
    flow_cli("status", "--check", status=1)


@pytest.mark.slow
def test_a_syntax_error_loses_no_alert_and_turns_the_status_red(
    flow_cli, configure, receiver, tmp_path
):
    from omegawatch.flows.monthly import monthly

    config = configure()
    sound = config.read_text()
    write(cyclic_table().assign(B=1.0), tmp_path / "series.csv")
    receiver.fail(500)
    flow_cli("run", "--config", config, status=2)
    config.write_text(sound.replace("[alerts]", "[alerts"))
    with pytest.raises(InputError):
        monthly(Request(config=str(config)))
    # Nor does a run by hand, which knows no address.
    flow_cli("run", write(cyclic_table(), tmp_path / "series.csv"), "--name", "pacific")
    assert "has not reached alerts.webhook" in flow_cli("status", "--check", status=1).out

    config.write_text(sound)
    flow_cli("run", "--config", config)
    assert receiver.kinds() == ["contract_failed", "run_failed"]
    flow_cli("status", "--check")


@pytest.mark.slow
def test_a_broken_configuration_under_the_command_line_is_recorded_and_stops_no_other(
    flow_cli, configure, receiver, tmp_path
):
    write(cyclic_table(), tmp_path / "series.csv")
    flow_cli("run", "--config", configure())
    other = write_config(tmp_path, name="other")
    done = flow_cli("run", "--config", configure("window = = 3"), "--config", other, status=2)
    assert "is not valid TOML" in done.err
    assert "is not valid TOML" in receiver.alerts()[0]["message"]
    products = flow_cli("status", "--check", "--json", status=1).json["products"]
    assert [one["last_run"]["outcome"] for one in products] == ["succeeded", "failed"]

    flow_cli("run", "--config", configure())
    flow_cli("status", "--check")
    assert receiver.kinds() == ["run_failed"]
