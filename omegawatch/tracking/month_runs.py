"""One MLflow run for each month's result, or for the contract that it broke."""

import hashlib
import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from mlflow.entities import Param, Run, RunTag

from omegawatch.changes.snapshots import snapshot_of
from omegawatch.climate.validation import Validation
from omegawatch.config.identity import first_release_id, settings_id
from omegawatch.discovery.result import Result
from omegawatch.outlook.issued import Outlook
from omegawatch.tracking.analysis import OUTLOOK_FILE, Analysis, Computed, document_text
from omegawatch.tracking.experiment import Experiment, metrics_now
from omegawatch.tracking.history import Entry
from omegawatch.tracking.metrics import metrics_of, parameters_of

DESCRIPTION_TAG = "mlflow.note.content"


def log_month(experiment: Experiment, computed: Computed, tags: Mapping[str, str]) -> str:
    analysis, lineage = computed.analysis, computed.analysis.lineage
    own_tags = {
        "kind": "month",
        "as_of": lineage.as_of,
        "settings": lineage.settings_id,
        "input_checksum": lineage.input_checksum,
        "data_version": lineage.data_version,
        "version": lineage.version,
        "method_version": str(analysis.result.method_version),
        "prefect_run": lineage.prefect_run,
    } | ({"outlook": "true"} if analysis.outlook else {})
    with experiment.new_run(lineage.as_of, {**own_tags, **tags}) as run:
        parameters = [Param(key, value) for key, value in parameters_of(analysis).items()]
        metrics = metrics_now(metrics_of(analysis, computed.seconds))
        experiment.client.log_batch(run.info.run_id, metrics, parameters)
        experiment.write_files(run.info.run_id, computed.files)
    return str(run.info.run_id)


def set_tags(experiment: Experiment, run_id: str, tags: Mapping[str, str]) -> None:
    experiment.client.log_batch(run_id, tags=[RunTag(key, value) for key, value in tags.items()])


def log_rejection(
    experiment: Experiment,
    as_of: str,
    validation: Validation,
    description: str,
    inputs: Mapping[str, str],
    tags: Mapping[str, str],
) -> None:
    """Record a broken contract as a failed run, once for the same month, inputs and faults."""
    faults = hashlib.sha256(json.dumps(validation.errors).encode()).hexdigest()[:12]
    identity = {"kind": "rejected", "as_of": as_of, "faults": faults, **inputs}
    settle_rejections(experiment, lambda month: month == as_of)
    # Neither "true" nor "false": it is listed among the current results, and is none of them.
    standing = {"current": "rejected", DESCRIPTION_TAG: description}
    if known := experiment.runs("FAILED", deleted=False, **identity):
        set_tags(experiment, known[0].info.run_id, standing)
        return
    with experiment.new_run(
        f"{as_of} rejected", identity | standing | dict(tags), status="FAILED"
    ) as run:
        experiment.write_files(run.info.run_id, {"validation.json": document_text(validation)})


def settle_rejections(experiment: Experiment, is_over: Callable[[str], bool]) -> None:
    """Take the rejections of those months off the list of current runs."""
    for run in experiment.runs("FAILED", kind="rejected", current="rejected"):
        if is_over(run.data.tags["as_of"]):
            set_tags(experiment, run.info.run_id, {"current": "false"})


def rejected_inputs(experiment: Experiment, settings_id: str) -> set[tuple[str, str]]:
    """The month and input checksum of each recorded rejection."""
    runs = experiment.runs("FAILED", kind="rejected", settings=settings_id)
    return {(run.data.tags["as_of"], run.data.tags["input_checksum"]) for run in runs}


def history_id(experiment: Experiment, settings: dict[str, Any]) -> str:
    """The id of the history that these settings continue.

    Release 0.1.0 counted the bootstrap in the id, and a history keeps the id that it began with.
    """
    wanted = settings_id(settings)
    for known in dict.fromkeys([first_release_id(settings), wanted]):
        if known == experiment.settings_id or experiment.any_run(kind="month", settings=known):
            return known
    others = {run.data.tags["settings"]: run for run in experiment.runs_with_bootstrap()}
    for known, run in others.items():
        lineage = json.loads(experiment.read_file(run.info.run_id, "lineage.json"))
        if settings_id(lineage["settings"]) == wanted:
            return str(known)
    return wanted


def entry_of(experiment: Experiment, run: Run) -> Entry:
    tags = run.data.tags
    result = Result.from_dict(json.loads(experiment.read_file(run.info.run_id, "result.json")))
    claims = {}
    if "outlook" in tags:
        stored = json.loads(experiment.read_file(run.info.run_id, OUTLOOK_FILE))
        claims = Outlook.from_dict(stored).claims
    return Entry(
        run_id=run.info.run_id,
        input_checksum=tags["input_checksum"],
        created_at=int(tags["created_at"]),
        logged_at=int(tags["logged_at"]),
        logged_by=tags["logged_by"],
        snapshot=snapshot_of(result, tags["as_of"]),
        method_version=int(tags["method_version"]) if "method_version" in tags else None,
        withdrawn=tags.get("superseded_for") == "withdrawn",
        claims=claims,
    )


def load_analysis(experiment: Experiment, entry: Entry) -> Analysis:
    return Analysis.from_files(partial(experiment.read_file, entry.run_id), bool(entry.claims))
