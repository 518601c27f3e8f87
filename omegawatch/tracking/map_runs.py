"""One MLflow run for each month's map, and one for each map with its metrics over the months."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mlflow.entities import Param, Run

from omegawatch.climate.months import parse_month
from omegawatch.climate.validation import Validation
from omegawatch.maps.summary import MapSummary
from omegawatch.tracking.analysis import document_text
from omegawatch.tracking.experiment import Experiment, metrics_now
from omegawatch.tracking.history_metrics import Lines, added_points, extends
from omegawatch.tracking.keys import series_key
from omegawatch.tracking.month_runs import set_tags

FIGURE_FILE, SUMMARY_FILE, VALIDATION_FILE = "map.png", "summary.json", "validation.json"
_LINES_FILE = "lines.json"
_SHARES = "area_share"


class MapKey(NamedTuple):
    """What a map was made from."""

    name: str
    map_id: str
    as_of: str
    input_checksum: str

    @property
    def tags(self) -> dict[str, str]:
        return {"map_id": self.map_id, "as_of": self.as_of, "input_checksum": self.input_checksum}


@dataclass(frozen=True, eq=False)
class TrackedMap:
    summary: MapSummary
    figure: bytes
    validation: Validation
    # For each month that was mapped, the share of the area by "omega_12" or "significant".
    shares: Lines


def reinstate_map(experiment: Experiment, key: MapKey) -> bool:
    """Make the map of these data the current one, and say whether there is one."""
    runs = experiment.runs("FINISHED", deleted=False, kind="map", **key.tags)
    if runs:
        _make_current(experiment, key, runs[0].info.run_id)
    return bool(runs)


def log_map(
    experiment: Experiment,
    key: MapKey,
    summary: MapSummary,
    parameters: Mapping[str, Any],
    files: Mapping[str, str | bytes],
) -> None:
    shares = {f"omega_{omega}": one.area_share for omega, one in summary.periods.items()}
    shares["significant"] = summary.significant_area_share
    shares |= {f"seasonal_{series_key(k)}": one for k, one in summary.seasonal_area_share.items()}
    prefix, step = f"{_SHARES}/{series_key(key.name)}", parse_month(key.as_of)
    metrics = metrics_now([(f"{prefix}/{name}", share, step) for name, share in shares.items()])
    tags = {"kind": "map", "map": key.name, "current": "true", **key.tags}
    with experiment.new_run(f"{key.as_of} map of {key.name}", tags) as run:
        stated = [Param(name, str(value)) for name, value in parameters.items()]
        experiment.client.log_batch(run.info.run_id, metrics, stated)
        experiment.write_files(run.info.run_id, files)
    _make_current(experiment, key, run.info.run_id)


def log_failed_map(experiment: Experiment, key: MapKey, validation: Validation) -> bool:
    """Record it once for the same month and data. Says whether it was new."""
    if experiment.runs("FAILED", deleted=False, kind="map", **key.tags):
        return False
    tags = {"kind": "map", "map": key.name, **key.tags}
    with experiment.new_run(f"{key.as_of} map of {key.name}", tags, status="FAILED") as run:
        experiment.write_files(run.info.run_id, {VALIDATION_FILE: document_text(validation)})
    return True


def update_map_history(experiment: Experiment, name: str, map_id: str) -> None:
    """MLflow cannot change a point, so the lines are logged anew after a revision."""
    lines = {month: _shares(run) for month, run in _current(experiment, map_id).items()}
    known = experiment.runs(kind="map_history", map_id=map_id)
    old = json.loads(experiment.read_file(known[0].info.run_id, _LINES_FILE)) if known else {}
    file = {_LINES_FILE: json.dumps(lines)}
    if known and extends(lines, old):
        if points := added_points(lines, old):
            experiment.client.log_batch(known[0].info.run_id, points)
            experiment.write_files(known[0].info.run_id, file)
        known = known[1:]
    elif lines:
        tags = {"kind": "map_history", "map": name, "map_id": map_id}
        with experiment.new_run(f"history of the map of {name}", tags) as run:
            experiment.client.log_batch(run.info.run_id, added_points(lines, {}))
            experiment.write_files(run.info.run_id, file)
    for outdated in known:
        experiment.client.delete_run(outdated.info.run_id)


def load_maps(experiment: Experiment, as_of: str) -> list[TrackedMap]:
    """For each map that the product lists, the newest one up to `as_of`."""
    maps = []
    for map_id in experiment.map_ids:
        runs = {month: run for month, run in _current(experiment, map_id).items() if month <= as_of}
        if not runs:
            continue
        run_id = runs[max(runs)].info.run_id
        tracked = TrackedMap(
            MapSummary.from_dict(json.loads(experiment.read_file(run_id, SUMMARY_FILE))),
            experiment.read_bytes(run_id, FIGURE_FILE),
            Validation.model_validate_json(experiment.read_file(run_id, VALIDATION_FILE)),
            {
                month: {key.rpartition("/")[2]: share for key, share in _shares(run).items()}
                for month, run in runs.items()
            },
        )
        maps.append(tracked)
    return maps


def _current(experiment: Experiment, map_id: str) -> dict[str, Run]:
    """By month, in order."""
    runs = experiment.runs(kind="map", map_id=map_id, current="true")
    return dict(sorted({run.data.tags["as_of"]: run for run in reversed(runs)}.items()))


def _shares(run: Run) -> dict[str, float]:
    return {key: value for key, value in run.data.metrics.items() if key.startswith(_SHARES)}


def _make_current(experiment: Experiment, key: MapKey, run_id: str) -> None:
    for run in experiment.runs(kind="map", map_id=key.map_id, as_of=key.as_of):
        current = str(run.info.run_id == run_id).lower()
        if run.data.tags.get("current") != current:
            set_tags(experiment, run.info.run_id, {"current": current})
