"""Opens the MLflow store: a server, or the SQLite database in the home folder."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

import sqlalchemy
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from omegawatch.errors import InputError, ServiceError
from omegawatch.sources.addresses import redact
from omegawatch.state.home import Home
from omegawatch.state.locks import locked
from omegawatch.tracking.location import external_uri, is_server, sqlite_uri, tracking_uri


def connect(home: Home) -> MlflowClient:
    if is_server(tracking_uri(home)):
        return MlflowClient(tracking_uri(home))
    # Two processes that create one database at once can fail.
    with locked(home.root / "mlflow.lock", waiting_for="the MLflow store"):
        if not external_uri():
            if not home.mlflow_database.exists():
                _create_database(home)
            _follow_move(home)
        try:
            return MlflowClient(tracking_uri(home))
        except ImportError as error:
            raise InputError(
                f"MLFLOW_TRACKING_URI needs the database driver {error.name}; for PostgreSQL, "
                "install omegawatch with [postgres] and write postgresql+psycopg2://"
            ) from None


@contextmanager
def mlflow_errors() -> Iterator[None]:
    """Turns MLflow's and its database's failures into one message, free of credentials."""
    try:
        yield
    except (MlflowException, sqlalchemy.exc.SQLAlchemyError, sqlite3.Error) as error:
        where = f"MLflow at {redact(uri)}" if (uri := external_uri()) else "the MLflow store"
        if "Max retries exceeded" in str(error):
            raise ServiceError(f"{where} cannot be reached; check MLFLOW_TRACKING_URI") from None
        # The innermost error has the cause, such as a full disk; the outer ones quote SQL.
        cause: BaseException = error
        while inner := cause.__cause__ or getattr(cause, "orig", None):
            cause = inner
        reason = redact(str(cause).partition("\n")[0])
        raise ServiceError(f"{where} failed: {reason}") from None


def _create_database(home: Home) -> None:
    # Under another name until it is whole: a killed migration leaves a database beyond repair.
    partial = home.root / "mlflow.partial.db"
    for leftover in home.root.glob(f"{partial.name}*"):
        leftover.unlink()
    MlflowClient(sqlite_uri(str(partial))).search_experiments()
    partial.replace(home.mlflow_database)


def _follow_move(home: Home) -> None:
    """MLflow stores absolute artifact paths; point them at the home where it now is."""
    here = (home.root / "artifacts").as_uri()
    with closing(sqlite3.connect(home.mlflow_database, timeout=60)) as database, database:
        stored = database.execute(
            "SELECT experiment_id, artifact_location FROM experiments "
            "JOIN experiment_tags USING (experiment_id) WHERE key = 'omegawatch.format'"
        ).fetchall()
        for experiment_id, location in stored:
            old, _, folder = location.rpartition("/")
            if old != here and old.endswith("/artifacts"):
                database.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    (f"{here}/{folder}", experiment_id),
                )
                database.execute(
                    "UPDATE runs SET artifact_uri = ? || substr(artifact_uri, ?) "
                    "WHERE experiment_id = ?",
                    (here, len(old) + 1, experiment_id),
                )
