"""A product's history under one set of settings, read from MLflow and brought up to date there.

The month runs are the only record. Reading a thousand of them takes seconds, so the history
run keeps an index of them beside its lines. Each month run is tagged with the index that it
`follows`, so a reader adds the runs logged since and drops the deleted ones; a missing or
damaged index is rebuilt. At any sign of a restored or purged run, the reader lists them all.
"""

import json
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress

from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from omegawatch.changes.timeline import snapshot_of
from omegawatch.climate.record import Record
from omegawatch.state.files import require_format
from omegawatch.tracking.analysis import Computed
from omegawatch.tracking.experiment import Experiment, metrics_now
from omegawatch.tracking.history import Command, Entry, History
from omegawatch.tracking.history_metrics import added_points, extends, graph_distances, lines_of
from omegawatch.tracking.month_runs import entry_of, log_month, set_tags

INDEX_FORMAT = 1
_INDEX_FILE = "history.json"
_NO_INDEX = "none"


class ResultStore:
    def __init__(self, experiment: Experiment, settings_id: str, *, list_all: bool = False) -> None:
        self.experiment = experiment
        self.settings_id = settings_id
        history_runs = self._runs("history")
        self._history_runs = [run.info.run_id for run in history_runs]
        # Lines that a dead process left half extended may hold points that are now wrong.
        self._lines_are_whole = all(run.data.tags.get("whole") == "true" for run in history_runs)
        self._deleted = {run.info.run_id for run in self._runs("month", deleted=True)}
        self._index_id, self.indexed, deleted_then = self._read_index()
        list_all = list_all or not deleted_then <= self._deleted or not self._newest_exists()
        self.history = self._reconciled(list_all)
        # What has been published, or is taken to have been where the index was lost.
        self.published = self.indexed if self.indexed.current else self.history

    @property
    def history_run_id(self) -> str | None:
        return self._history_runs[0] if self._history_runs else None

    def reinstate(self, record: Record) -> bool:
        """Make the result of these data the current one, and say whether there is one."""
        entry = self.history.result_for(record)
        if entry and entry != self.history.current.get(entry.snapshot.month):
            self._reinstate(entry)
        return entry is not None

    def log(self, computed: Computed, command: Command) -> None:
        logged_at = time.time_ns()
        tags = self._standing_tags(logged_at) | {"created_at": str(logged_at), "logged_by": command}
        lineage = computed.analysis.lineage
        entry = Entry(
            run_id=log_month(self.experiment, computed, tags),
            input_checksum=lineage.input_checksum,
            created_at=logged_at,
            logged_at=logged_at,
            logged_by=command,
            snapshot=snapshot_of(computed.analysis.result, lineage.as_of),
            method_version=computed.analysis.result.method_version,
        )
        self.history = History([*self.history.entries, entry])

    def reinstate_settings(self, first: str, last: str) -> None:
        """Make these months' results current again where other settings superseded them."""
        if self.experiment.has_several_settings:
            for run in self._runs("month", superseded_for="settings"):
                month = run.data.tags["as_of"]
                entry = self.history.current.get(month)
                if entry and entry.run_id == run.info.run_id and first <= month <= last:
                    self._reinstate(entry)

    def publish(self) -> None:
        """Mark superseded runs, then write distances, lines and, last, the index.

        Every step may be repeated, so the next run completes one that was cut short.
        """
        if self.history.current:
            self.experiment.adopt_settings(self.settings_id)
        if self.history.entries != self.indexed.entries or not self._lines_are_whole:
            for month, entry in self.history.current.items():
                is_new = entry != self.indexed.current.get(month)
                if is_new:
                    self._supersede_others(entry)
                distances = graph_distances(self.history, month)
                if is_new or distances != graph_distances(self.indexed, month):
                    points = [(key, value, 0) for key, value in distances.items()]
                    self.experiment.client.log_batch(entry.run_id, metrics_now(points))
            # One month makes no line, and needs no index.
            if len(self.history.current) > 1 or self._history_runs:
                self._write_history_run()
        while len(self._history_runs) > 1:
            self.experiment.client.delete_run(self._history_runs.pop())

    def attach(self, files: Mapping[str, str]) -> None:
        """Add files to the newest month's run and to the history run."""
        newest = list(self.history.current.values())[-1]
        for run_id in [newest.run_id, *self._history_runs]:
            self.experiment.write_files(run_id, files)

    def _runs(self, kind: str, *, deleted: bool = False, **tags: str) -> list[Run]:
        return self.experiment.runs(
            "FINISHED", deleted=deleted, kind=kind, settings=self.settings_id, **tags
        )

    def _read_index(self) -> tuple[str, History, set[str]]:
        index = None
        if self.history_run_id:
            with suppress(OSError, ValueError, MlflowException):
                index = json.loads(self.experiment.read_file(self.history_run_id, _INDEX_FILE))
        if index is None:
            return _NO_INDEX, History(), set()
        require_format(index.get("format"), INDEX_FORMAT, f"the history of {self.experiment.name}")
        entries = map(Entry.model_validate, index["entries"])
        return index["id"], History(entries), set(index["deleted"])

    def _newest_exists(self) -> bool:
        month = self.indexed.as_of
        runs = self._runs("month", as_of=month) if month else []
        return any(run.info.run_id == self.indexed.entries[-1].run_id for run in runs)

    def _reconciled(self, list_all: bool) -> History:
        known = {(one.run_id, one.logged_at): one for one in self.indexed.entries}
        runs = self._runs("month") if list_all else self._runs("month", follows=self._index_id)
        listed = [
            known.get((run.info.run_id, int(run.data.tags["logged_at"])))
            or entry_of(self.experiment, run)
            for run in runs
        ]
        assumed = (
            [] if list_all else [one for one in known.values() if one.run_id not in self._deleted]
        )
        history = History(assumed + listed)
        return self.indexed if history.entries == self.indexed.entries else history

    def _standing_tags(self, logged_at: int) -> dict[str, str]:
        return {"current": "true", "logged_at": str(logged_at), "follows": self._index_id}

    def _reinstate(self, entry: Entry) -> None:
        entry = entry.model_copy(update={"logged_at": time.time_ns()})
        cleared = {"superseded_by": "", "superseded_for": ""}
        set_tags(self.experiment, entry.run_id, self._standing_tags(entry.logged_at) | cleared)
        self.history = History([*self.history.entries, entry])

    def _supersede_others(self, entry: Entry) -> None:
        month = entry.snapshot.month
        reasons = {other.run_id: "data" for other in self.history.versions[month][:-1]}
        if self.experiment.has_several_settings:
            for run in self.experiment.runs(kind="month", as_of=month, current="true"):
                reasons.setdefault(run.info.run_id, "settings")
        reasons.pop(entry.run_id, None)
        for run_id, reason in reasons.items():
            tags = {"current": "false", "superseded_by": entry.run_id, "superseded_for": reason}
            set_tags(self.experiment, run_id, tags)

    def _write_history_run(self) -> None:
        index_id = uuid.uuid4().hex
        entries = [entry.model_dump(mode="json") for entry in self.history.entries]
        content = {"id": index_id, "entries": entries, "deleted": sorted(self._deleted)}
        index = {_INDEX_FILE: json.dumps({"format": INDEX_FORMAT, **content})}
        new, old = lines_of(self.history), lines_of(self.indexed)
        if self.history_run_id and self._lines_are_whole and old and extends(new, old):
            set_tags(self.experiment, self.history_run_id, {"whole": "false"})
            self.experiment.client.log_batch(self.history_run_id, added_points(new, old))
            self.experiment.write_files(self.history_run_id, index)
            set_tags(self.experiment, self.history_run_id, {"whole": "true"})
        else:
            tags = {"kind": "history", "settings": self.settings_id, "whole": "true"}
            with self.experiment.new_run("history", tags) as run:
                self.experiment.client.log_batch(run.info.run_id, added_points(new, {}))
                self.experiment.write_files(run.info.run_id, index)
            self._history_runs.insert(0, run.info.run_id)
        self._index_id, self.indexed = index_id, self.history
        self._lines_are_whole = True
