"""What people see of a product: the terminal, the report, MLflow, Prefect and the alerts."""

import os
import re
from html import unescape

import pytest

from omegawatch.cli.monitor import _pages, result_store
from omegawatch.runtime.mlflow_server import mlflow_server
from tests.support.products import cyclic_table, mlflow_runs, turning_table, write, write_config
from tests.support.services import browser_page, prefect_query, task_runs

SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll('svg text, p, td, th')]
    .filter(one => one.checkVisibility())
    .map(one => parseFloat(getComputedStyle(one).fontSize) * (one.getScreenCTM?.().a ?? 1)))"""


def words(text):
    return " ".join(text.split())


def page_text(home, product="pacific"):
    body = home.report_file(product).read_text().partition("<main>")[2]
    return words(unescape(re.sub(r"<[^>]*>", "", body)))


def same_verdicts(flow_cli, home, said):
    """Checks every place against `status`, and gives its verdicts."""
    (status,) = flow_cli("status", "--json").json["products"]
    run = mlflow_runs(home, current="true")[-1]
    description = run.data.tags["mlflow.note.content"].replace("\\", "")
    shown = words(flow_cli("status").out)
    for name, verdict in status["verdicts"].items():
        label = run.data.params[f"verdict/{name}"]
        assert verdict["text"].startswith(label)
        assert f"{name}: {verdict['text']}" in description
        assert verdict["text"] in page_text(home)
        assert label in shown
        assert label in words(said)
    return status["verdicts"]


def test_a_first_run_and_then_a_rejected_one_say_the_same_everywhere(
    flow_cli, home, tmp_path, prefect_api
):
    table, config = write(cyclic_table()[:-1], tmp_path / "series.csv"), write_config(tmp_path)
    done = flow_cli("run", "--config", config)
    verdicts = same_verdicts(flow_cli, home, done.out)
    assert (verdicts["B"]["grade"], verdicts["B"]["period"]) == ("clear", 3)
    assert page_text(home).startswith("Current as of the run of")
    assert not re.search("lost the|gained the|ω̂ in each logged month", page_text(home))
    assert len([line for line in done.err.splitlines() if not line.startswith("Warning:")]) <= 3

    frame = cyclic_table()
    frame.iloc[-1, 0] = 9999
    write(frame, table)
    cause = "9999 in 1969-12"
    assert cause in flow_cli("run", "--config", config, status=2).err
    (rejected,) = mlflow_runs(home, "rejected", current="rejected")
    assert cause in rejected.data.tags["mlflow.note.content"].replace("\\", "")
    for _ in ("as the run left it", "rebuilt"):
        opening = page_text(home)[:400]
        assert re.match(r"Not current: the run of \S+ at \S+ UTC rejected its data", opening)
        assert cause in opening
        flow_cli("report")
    assert same_verdicts(flow_cli, home, done.out) == verdicts
    flow_run = rejected.data.tags["prefect_run"]
    (named,) = prefect_query(
        prefect_api, "flow_runs/filter", flow_runs={"id": {"any_": [flow_run]}}
    )
    assert named["name"] == "pacific 1969-12"

    write(cyclic_table(), table)
    flow_cli("run", "--config", config)
    assert page_text(home).startswith("Current")
    assert not mlflow_runs(home, "rejected", current="rejected")
    red = [one["name"] for one in task_runs(prefect_api, flow_run) if one["state_type"] == "FAILED"]
    assert [name.split("-")[0] for name in red] == ["validate"]


@pytest.mark.slow
def test_a_failed_run_marks_the_report_even_without_mlflow_or_a_result(flow_cli, home, tmp_path):
    config = write_config(tmp_path)
    flow_cli("run", "--config", config, status=2)
    assert re.match("Not current: .* failed. There is no result yet.*series.csv", page_text(home))
    write(cyclic_table(), tmp_path / "series.csv")
    flow_cli("run", "--config", config)
    os.truncate(home.mlflow_database, 2000)
    flow_cli("run", "--config", config, status=1)
    assert re.match("Not current: .* failed. These results use data up to 1969-12", page_text(home))
    assert page_text(home).count("This page was made") == 1


@pytest.mark.slow
def test_after_a_change_all_show_the_present_mechanism(flow_cli, home, tmp_path, receiver):
    frame = turning_table(330, turn=240).add_prefix("a series with a long name of")
    name, table = frame.columns[1], write(frame[:241], tmp_path / "series.csv")
    alerts = f'[discovery]\nomega_max = 3\n[alerts]\nwebhook = "{receiver.url}/hook"'
    config = write_config(tmp_path, alerts)
    flow_cli("run", "--config", config)
    write(frame, table)
    verdict = same_verdicts(flow_cli, home, flow_cli("run", "--config", config).out)[name]["text"]
    assert re.match(r"Clear cycle of 3 months since about 19(68|69|70|71)", verdict)
    (alert,) = (
        one
        for one in receiver.alerts()
        if one["kind"] == "change" and one["change"]["kind"] == "omega"
    )
    assert alert["verdict"] == verdict
    assert verdict in alert["message"]
    # The link is now +2, −2, +0.5. The whole record would put it between −0.2 and +0.9.
    assert re.search(r"−[12]\.\d to \+[12]\.\d", page_text(home).partition("The graph")[2])

    with browser_page() as page:
        page.goto(home.report_file("pacific").as_uri())
        assert page.locator("table.verdicts").bounding_box()["y"] < 500
        assert page.locator("#years + .panels svg").count() == 3
        page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        for scheme, paper in (("light", "255, 255, 255"), ("dark", "20, 24, 28")):
            page.emulate_media(color_scheme=scheme)
            assert paper in page.evaluate("getComputedStyle(document.body).backgroundColor")
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate(SMALLEST_TEXT) >= 10
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.slow
def test_a_month_that_has_come_back_is_not_listed_as_missing(flow_cli, home, tmp_path):
    config, revised = write_config(tmp_path), cyclic_table()
    revised.iloc[5, 0] += 1
    for frame in (cyclic_table(), cyclic_table()[:-1], revised):
        write(frame, tmp_path / "series.csv")
        flow_cli("run", "--config", config)
    assert page_text(home).count("withdrawn, and back since") == 2


@pytest.mark.slow
def test_mlflows_own_pages_answer_in_a_browser(flow_cli, home, tmp_path):
    frame = cyclic_table()
    table = write(frame[:-1], tmp_path / "series.csv")
    flow_cli("backfill", table, "--from", "1969-09")
    runs_link, history_link = _pages(result_store(home, None)).values()
    (outdated,) = mlflow_runs(home, "history")
    frame.iloc[-2, 0] += 0.5
    flow_cli("run", write(frame[:-1], table))
    frame.iloc[-1, 0] = 9999
    flow_cli("run", write(frame, table), status=2)
    (history,) = mlflow_runs(home, "history")
    assert history.info.run_id != outdated.info.run_id

    with mlflow_server(home, 0) as address, browser_page() as page:
        page.set_default_timeout(90_000)
        page.set_viewport_size({"width": 1700, "height": 1000})
        page.goto(f"{address}/{runs_link}")
        names = page.locator(".ag-row a[href*='/runs/']")
        names.nth(3).wait_for()
        assert names.all_inner_texts() == ["1969-12 rejected", "1969-11", "1969-10", "1969-09"]
        for row in (1, 2, 3):
            page.locator(f".ag-row[row-index='{row}'] input[type=checkbox]").first.check()
        page.get_by_role("button", name="Compare").click()
        runs = mlflow_runs(home, current="true")[::-1]
        for key in (f"{kind}/{name}" for kind in ("omega", "parents", "verdict") for name in "AB"):
            row = page.locator("tr", has=page.locator(f"th:text-is('{key}')")).first
            row.wait_for()
            assert row.locator("td").all_inner_texts() == [run.data.params[key] for run in runs]
        assert (runs[0].data.params["omega/B"], runs[0].data.params["parents/A"]) == (
            "3",
            "A lag 1",
        )

        page.goto(f"{address}/{history_link}")
        page.reload()
        page.locator(f"a[href*='{history.info.run_id}']").first.wait_for()
        page.get_by_text("omega/B", exact=True).first.wait_for()
        page.locator(".js-plotly-plot .trace").first.wait_for(state="attached")
        assert not page.locator(f"a[href*='{outdated.info.run_id}']").count()
