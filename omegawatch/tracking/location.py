"""Where the MLflow store is, and the addresses of its pages. Imports no MLflow."""

import os
from collections.abc import Sequence
from urllib.parse import quote, urlencode

from omegawatch.state.home import Home

RUNS_VIEW, LINES_VIEW = "omegawatch", "omegawatch-history"
_COLUMNS = (("metrics.", "omega"), ("params.", "verdict"))


def external_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def tracking_uri(home: Home) -> str:
    return external_uri() or sqlite_uri(str(home.mlflow_database))


def sqlite_uri(path: str) -> str:
    return "sqlite:///" + path.replace("%", "%25").replace("?", "%3F")


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://", "databricks"))


def runs_view(keys: Sequence[str]) -> dict[str, object]:
    """The current results and rejections, newest month first, with these series' columns."""
    columns = (f"{kind}`{name}/{key}`" for key in keys for kind, name in _COLUMNS)
    return {
        "searchFilter": "tags.current != 'false' and tags.kind != 'map'",
        "orderByKey": "tags.`mlflow.runName`",
        "orderByAsc": False,
        "selectedColumns": list(columns),
    }


def lines_view(settings_id: str, keys: Sequence[str]) -> dict[str, object]:
    """ω̂ and the cycles' strength over time. It names no run, since a revision replaces that."""
    kinds = {"omega": "ω̂", "cycle_strength": "Cycle strength"}
    charts = [
        {
            "uuid": f"{kind}-{place}",
            "type": "LINE",
            "metricSectionId": kind,
            "metricKey": f"{kind}/{key}",
            "selectedMetricKeys": [f"{kind}/{key}"],
            "xAxisKey": "time",
            "yAxisKey": "metric",
            "scaleType": "linear",
            "xAxisScaleType": "linear",
            "lineSmoothness": 0,
            "runsCountToCompare": 10,
        }
        for kind in kinds
        for place, key in enumerate(keys)
    ]
    return {
        "searchFilter": f"tags.kind = 'history' and tags.settings = '{settings_id}'",
        "compareRunCharts": charts,
        "compareRunSections": [
            {"uuid": kind, "name": name, "display": True, "isReordered": True}
            for kind, name in kinds.items()
        ],
        "isAccordionReordered": True,
        "globalLineChartConfig": {"xAxisKey": "time", "lineSmoothness": 0},
    }


def runs_page(experiment_id: str) -> str:
    return _page(f"experiments/{experiment_id}/runs", {"viewStateShareKey": RUNS_VIEW})


def lines_page(experiment_id: str) -> str:
    query = {"viewStateShareKey": LINES_VIEW, "compareRunsMode": "CHART"}
    return _page(f"experiments/{experiment_id}/runs", query)


def _page(path: str, query: dict[str, str]) -> str:
    # Without workflowType, MLflow opens an empty page meant for language models.
    return f"#/{path}?{urlencode(query | {'workflowType': 'machine_learning'}, quote_via=quote)}"
