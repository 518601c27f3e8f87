"""A product's MLflow experiment, and the few operations that we need on its runs."""

import json
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from mlflow import MlflowClient
from mlflow.entities import Experiment as MlflowExperiment
from mlflow.entities import Metric, Run, ViewType

from omegawatch.errors import InputError
from omegawatch.state.files import require_format
from omegawatch.state.home import Home
from omegawatch.tracking.connection import connect
from omegawatch.tracking.location import external_uri, is_server, tracking_uri

EXPERIMENT_FORMAT = 1
_FORMAT_TAG = "omegawatch.format"
_SETTINGS_TAG = "omegawatch.settings"
_SEVERAL_SETTINGS_TAG = "omegawatch.several_settings"
_MAPS_TAG = "omegawatch.maps"
_OWN_KINDS = ("month", "history", "rejected", "map", "map_history")


class Experiment:
    def __init__(self, client: MlflowClient, stored: MlflowExperiment) -> None:
        version = int(stored.tags.get(_FORMAT_TAG, EXPERIMENT_FORMAT))
        require_format(version, EXPERIMENT_FORMAT, f"the MLflow experiment {stored.name!r}")
        self.client = client
        self.id: str = stored.experiment_id
        self.name: str = stored.name
        self._tags = dict(stored.tags)

    @classmethod
    def open(cls, home: Home, product: str) -> Self:
        """The product's experiment, created if need be. The caller holds the product's lock."""
        client = connect(home)
        stored = client.get_experiment_by_name(product)
        if stored is None:
            on_server = is_server(tracking_uri(home))
            location = None if on_server else home.artifact_folder(product).as_uri()
            tags = {_FORMAT_TAG: str(EXPERIMENT_FORMAT)}
            stored = client.get_experiment(client.create_experiment(product, location, tags))
        if stored.lifecycle_stage != "active":
            raise InputError(
                f"the MLflow experiment {product!r} was deleted; give the product another name, "
                f"or run `mlflow experiments restore -x {stored.experiment_id}`"
            )
        experiment = cls(client, stored)
        experiment._set_tag(_FORMAT_TAG, str(EXPERIMENT_FORMAT))
        return experiment

    @classmethod
    def all(cls, home: Home) -> list[Self]:
        if not external_uri() and not home.mlflow_database.exists():
            return []
        client = connect(home)
        found = client.search_experiments(filter_string=f"tags.`{_FORMAT_TAG}` LIKE '%'")
        return sorted((cls(client, stored) for stored in found), key=lambda one: one.name)

    @property
    def settings_id(self) -> str | None:
        """The settings of the latest run that gave a result."""
        return self._tags.get(_SETTINGS_TAG)

    @property
    def has_several_settings(self) -> bool:
        return _SEVERAL_SETTINGS_TAG in self._tags

    def adopt_settings(self, settings_id: str) -> None:
        if self.settings_id not in (None, settings_id):
            self._set_tag(_SEVERAL_SETTINGS_TAG, "true")
        self._set_tag(_SETTINGS_TAG, settings_id)

    @property
    def map_ids(self) -> list[str]:
        """The maps that the product listed in its latest run."""
        return list(json.loads(self._tags.get(_MAPS_TAG, "[]")))

    def list_maps(self, map_ids: Sequence[str]) -> None:
        self._set_tag(_MAPS_TAG, json.dumps(map_ids))

    def save_view(self, name: str, view: Mapping[str, object]) -> None:
        self._set_tag(f"mlflow.sharedViewState.{name}", json.dumps(view))

    def runs(self, status: str = "FINISHED", *, deleted: bool = False, **tags: str) -> list[Run]:
        """Newest first. Tag values are our own identifiers, never users' text."""
        return self._search(_filter(status, tags), deleted=deleted)

    def any_run(self, **tags: str) -> bool:
        return bool(self.client.search_runs([self.id], _filter("FINISHED", tags), max_results=1))

    def runs_with_bootstrap(self) -> list[Run]:
        return self._search(_filter("FINISHED", {"kind": "month"}) + " and params.bootstrap != '0'")

    def _search(self, condition: str, *, deleted: bool = False) -> list[Run]:
        view = ViewType.DELETED_ONLY if deleted else ViewType.ACTIVE_ONLY
        found: list[Run] = []
        token = None
        while True:
            page = self.client.search_runs([self.id], condition, view, page_token=token)
            found += page
            if not (token := page.token):
                return found

    @contextmanager
    def new_run(
        self, name: str, tags: Mapping[str, str], *, status: str = "FINISHED"
    ) -> Iterator[Run]:
        """A run that gets `status` only once everything in it has been written."""
        source = {"mlflow.source.name": "omegawatch"}
        run = self.client.create_run(self.id, tags={**source, **tags}, run_name=name)
        try:
            yield run
        except BaseException:
            # If MLflow itself is what failed, the next run's sweep does this.
            with suppress(Exception):
                self._discard(run)
            raise
        self.client.set_terminated(run.info.run_id, status)

    def discard_unfinished_runs(self) -> None:
        """Under the product's lock, a run that is still open was left by a dead process."""
        for run in self.runs("RUNNING") + self.runs("KILLED"):
            if run.data.tags.get("kind") in _OWN_KINDS:
                self._discard(run)

    def write_files(self, run_id: str, files: Mapping[str, str | bytes]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                path = Path(folder, name)
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(content.encode() if isinstance(content, str) else content)
            self.client.log_artifacts(run_id, folder)

    def read_file(self, run_id: str, name: str) -> str:
        return self.read_bytes(run_id, name).decode()

    def read_bytes(self, run_id: str, name: str) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            return Path(self.client.download_artifacts(run_id, name, folder)).read_bytes()

    def _discard(self, run: Run) -> None:
        self.client.set_terminated(run.info.run_id, "KILLED")
        self.client.delete_run(run.info.run_id)

    def _set_tag(self, key: str, value: str) -> None:
        if self._tags.get(key) != value:
            self.client.set_experiment_tag(self.id, key, value)
            self._tags[key] = value


def _filter(status: str, tags: Mapping[str, str]) -> str:
    terms = [f"tags.`{key}` = '{value}'" for key, value in tags.items()]
    return " and ".join([f"attributes.status = '{status}'", *terms])


def metrics_now(points: Sequence[tuple[str, float, int]]) -> list[Metric]:
    now = time.time_ns() // 1_000_000
    return [Metric(key, value, now, step) for key, value, step in points]
