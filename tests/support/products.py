"""Input for whole runs, and what they leave in MLflow."""

import json

import numpy as np
import pandas as pd

from omegawatch import simulate
from omegawatch.climate.record import Record, month_numbers
from omegawatch.climate.series import Series
from omegawatch.config.request import Request

STEADY = {(0, 1): 0.5}
# The second series in each phase of a period of 3.
CYCLE = [{(0, 1): 0.9}, {(1, 1): 0.7}, {(0, 2): -0.9}]


def cyclic_table(months=240, seed=0):
    """From 1950-01. A has no cycle; B has a period of 3."""
    frame = simulate.from_mechanisms([[STEADY], CYCLE], months, seed=seed).monthly()
    return (frame + 20).round(4).set_axis(["A", "B"], axis=1)


def turning_table(months, turn, seed=0):
    """B turns from no cycle to a period of 3 at row `turn`; A and C never have one."""
    turning = [{(0, 1): 0.5 if row < turn else (2, -2, 0.5)[row % 3]} for row in range(months)]
    mechanisms = [[STEADY], turning, [{(2, 1): 0.6}]]
    frame = simulate.from_mechanisms(mechanisms, months, seed=seed).monthly()
    return frame.round(4).set_axis(["A", "B", "C"], axis=1)


def write(frame, path):
    frame.to_csv(path, index_label="month")
    return path


def write_config(folder, text="", source='paths = ["series.csv"]', name="pacific"):
    path = folder / f"{name}.toml"
    path.write_text(f'name = "{name}"\n{text}\n[[source]]\nkind = "files"\n{source}\n')
    return path


def product(**keys):
    source = [{"kind": "files", "paths": ["series.csv"]}]
    return Request(overrides={"name": "pacific", "source": source, **keys}).load()


def record_of(frame, **fields):
    months = month_numbers(frame)
    series = [Series(name, months, frame[name].to_numpy(float), **fields) for name in frame]
    return Record.shared(series)


def noise(months=120, names="AB", start="2000-01", seed=0):
    values = np.random.default_rng(seed).normal(size=(months, len(names)))
    return pd.DataFrame(values, pd.period_range(start, periods=months, freq="M"), list(names))


def mlflow_runs(home_or_uri, kind="month", **tags):
    """Active runs of every product, oldest month first."""
    client = mlflow_client(home_or_uri)
    runs = client.search_runs([one.experiment_id for one in client.search_experiments()])
    wanted = {"kind": kind, **tags} if kind else tags
    found = [run for run in runs if wanted.items() <= run.data.tags.items()]
    return sorted(found, key=lambda run: (run.data.tags.get("as_of", ""), run.info.start_time))


def mlflow_client(home_or_uri):
    import omegawatch.tracking  # noqa: F401, I001 - quietens MLflow before its import
    from mlflow import MlflowClient

    is_uri = isinstance(home_or_uri, str)
    return MlflowClient(home_or_uri if is_uri else f"sqlite:///{home_or_uri.mlflow_database}")


def artifact(run, name):
    from mlflow.utils.file_utils import local_file_uri_to_path

    with open(f"{local_file_uri_to_path(run.info.artifact_uri)}/{name}") as file:  # noqa: PTH123
        return json.load(file) if name.endswith(".json") else file.read()


def logged_results(home, **tags):
    """What must be the same however the months came to be logged."""
    return [
        (
            run.data.tags["as_of"],
            run.info.status,
            run.data.tags["input_checksum"],
            run.data.params,
            {key: value for key, value in run.data.metrics.items() if "seconds/" not in key},
            [artifact(run, name) for name in ("result.json", "validation.json", "anomalies.csv")],
            artifact(run, "figures/graph.svg"),
        )
        for run in mlflow_runs(home, **tags)
    ]
