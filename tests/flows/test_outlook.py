import numpy as np
import pytest

from omegawatch import FittedVAR, anomalies
from omegawatch.pipeline import analyse_month
from tests.support.products import (
    artifact,
    cyclic_table,
    mlflow_client,
    mlflow_runs,
    write,
    write_config,
)


def test_each_month_logs_its_outlook_and_scores_the_earlier_ones(flow_cli, home, tmp_path):
    frame = cyclic_table(100)
    write(frame, tmp_path / "series.csv")
    config = write_config(tmp_path, "[outlook]\nleads = 3")
    flow_cli("backfill", "--config", config, "--from", "1957-08", "--to", "1958-03")
    # Without its index, the history is read from the months' own runs.
    mlflow_client(home).delete_run(mlflow_runs(home, "history")[0].info.run_id)
    write_config(tmp_path, "[outlook]\nleads = 4")
    done = flow_cli("run", "--config", config, "--json").json
    assert done["logged_months"] == ["1958-04"]

    *earlier, last = mlflow_runs(home)
    model = FittedVAR.from_dict(artifact(last, "model.json"))
    expected = model.forecast(anomalies(frame), leads=4)["mean"].sel(series="A")
    np.testing.assert_allclose(done["outlook"]["variables"]["A"]["anomaly"], expected, rtol=1e-6)
    said = [artifact(run, "outlook.json")["variables"]["A"] for run in earlier]
    errors, of_normal = (
        [one[key][0] for one in said] - frame["A"][-8:] for key in ("value", "normal")
    )
    assert last.data.metrics["outlook_error/A lead 1"] == pytest.approx(errors.iloc[-1], abs=1e-5)
    skill = 1 - (errors**2).sum() / (of_normal**2).sum()
    assert last.data.metrics["outlook_skill/A lead 1"] == pytest.approx(skill, abs=1e-4)
    assert "outlook_coverage/B" in mlflow_runs(home, "history")[0].data.metrics
    assert "How good the earlier outlooks were" in home.report_file("pacific").read_text()


def test_an_outlook_that_fails_or_is_off_loses_no_result(flow_cli, home, tmp_path, monkeypatch):
    def fail(*arguments):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setattr(analyse_month, "fit_model", fail)
    write(cyclic_table(100), tmp_path / "series.csv")
    done = flow_cli("run", "--config", write_config(tmp_path), "--as-of", "1958-03", "--json").json
    assert "No outlook was made for 1958-03: LinAlgError: singular" in done["warnings"]
    done = flow_cli(
        "run", "--config", write_config(tmp_path, "[outlook]\nenabled = false"), "--json"
    ).json
    assert (done["outlook"], done["logged_months"]) == (None, ["1958-04"])
    assert not any("outlook" in warning for warning in done["warnings"])
    assert len({run.data.tags["settings"] for run in mlflow_runs(home)}) == 1
