"""Where the MLflow store is, and the addresses of its pages. Imports no MLflow."""

import json
import os
from collections.abc import Sequence
from urllib.parse import quote

from omegawatch.home import Home


def external_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def tracking_uri(home: Home) -> str:
    return external_uri() or sqlite_uri(str(home.mlflow_database))


def sqlite_uri(path: str) -> str:
    return "sqlite:///" + path.replace("%", "%25").replace("?", "%3F")


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://", "databricks"))


def runs_page(experiment_id: str) -> str:
    # Without workflowType, MLflow opens an empty page meant for language models.
    current = quote("tags.current = 'true'")
    return (
        f"#/experiments/{experiment_id}/runs?workflowType=machine_learning&searchFilter={current}"
    )


def lines_page(experiment_id: str, history_run_id: str, keys: Sequence[str]) -> str:
    query = {
        "runs": [history_run_id],
        "metric": keys[0],
        "experiments": [experiment_id],
        "plot_metric_keys": list(keys),
    }
    pairs = (f"{name}={quote(json.dumps(value), safe='')}" for name, value in query.items())
    return f"#/metric?{'&'.join(pairs)}&x_axis=wall&workflowType=machine_learning"
