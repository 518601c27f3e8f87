"""Whether the MLflow store can be read, found out without creating or changing it."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from omegawatch.errors import InputError, ServiceError
from omegawatch.sources.addresses import redact
from omegawatch.state.home import Home
from omegawatch.tracking.location import external_uri, is_server

_BRIEFLY = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "10"}


def probe_mlflow(home: Home) -> str:
    """Says which store answered, or raises why none did."""
    uri = external_uri()
    if uri is None:
        return _probe_file(home.mlflow_database)
    if uri.startswith("sqlite:///"):
        return _probe_file(Path(uri.removeprefix("sqlite:///").partition("?")[0]))
    from omegawatch.tracking.connection import mlflow_errors

    with mlflow_errors():
        if is_server(uri):
            _probe_server(uri)
        else:
            _probe_database(uri)
    return f"{redact(uri)}, from MLFLOW_TRACKING_URI"


def _probe_file(path: Path) -> str:
    if not path.exists():
        return f"{path}, which the first run creates"
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            database.execute("SELECT count(*) FROM experiments")
    except sqlite3.Error as error:
        raise ServiceError(f"{path} cannot be read ({error}); restore it from a backup") from None
    return str(path)


def _probe_server(uri: str) -> None:
    from mlflow import MlflowClient

    before = {name: os.environ.get(name) for name in _BRIEFLY}
    os.environ.update(_BRIEFLY)
    try:
        MlflowClient(uri).search_experiments(max_results=1)
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _probe_database(uri: str) -> None:
    # MLflow's own client would create its tables in an empty database.
    import sqlalchemy

    try:
        engine = sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool)
    except ImportError as error:
        raise InputError(f"MLFLOW_TRACKING_URI needs the database driver {error.name}") from None
    engine.connect().close()
