"""Where the MLflow store is, and the addresses of its pages. Imports no MLflow."""

import json
import os
from collections.abc import Sequence
from urllib.parse import quote, urlencode

from omegawatch.state.home import Home

VIEW_NAME = "omegawatch"


def external_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def tracking_uri(home: Home) -> str:
    return external_uri() or sqlite_uri(str(home.mlflow_database))


def sqlite_uri(path: str) -> str:
    return "sqlite:///" + path.replace("%", "%25").replace("?", "%3F")


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://", "databricks"))


def runs_view(keys: Sequence[str]) -> str:
    """A saved view: the current results, newest month first, with these metrics as columns."""
    view = {
        "searchFilter": "tags.current = 'true'",
        "orderByKey": "tags.`mlflow.runName`",
        "orderByAsc": False,
        "selectedColumns": [f"metrics.`{key}`" for key in keys],
    }
    return json.dumps(view)


def runs_page(experiment_id: str) -> str:
    return _page(f"experiments/{experiment_id}/runs", {"viewStateShareKey": VIEW_NAME})


def lines_page(experiment_id: str, history_run_id: str, keys: Sequence[str]) -> str:
    query = {
        "runs": json.dumps([history_run_id]),
        "metric": json.dumps(keys[0]),
        "experiments": json.dumps([experiment_id]),
        "plot_metric_keys": json.dumps(list(keys)),
        "x_axis": "wall",
    }
    return _page("metric", query)


def _page(path: str, query: dict[str, str]) -> str:
    # Without workflowType, MLflow opens an empty page meant for language models.
    return f"#/{path}?{urlencode(query | {'workflowType': 'machine_learning'}, quote_via=quote)}"
