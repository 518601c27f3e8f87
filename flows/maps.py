"""A product's maps, which both flows make after its series."""

from collections.abc import Sequence
from contextlib import ExitStack

from omegawatch.climate.validation import Finding, Validation
from omegawatch.config.maps import MapDefinition
from omegawatch.errors import FeedError, InputError
from omegawatch.pipeline.maps import MappedInputs, map_id, months_to_map
from omegawatch.pipeline.run_data import RunData
from omegawatch.runtime.run_context import RunContext
from omegawatch.tasks.discover import discover_map
from omegawatch.tasks.ingest import fetch_map_files, ingest_field
from omegawatch.tasks.track import has_map, track_failed_map, track_map, update_map_histories
from omegawatch.tasks.validate import validate_map
from omegawatch.tracking.map_runs import MapKey
from omegawatch.tracking.result_store import ResultStore


def make_maps(run: RunContext, data: RunData, store: ResultStore, months: Sequence[str]) -> None:
    """Map the last of `months`, and some before it. A map that fails does not stop the run."""
    for definition in run.product.map:
        try:
            _make_map(run, data, store, definition, months_to_map(definition, months))
        except (InputError, FeedError) as error:
            _track_error(run, store, definition, months[-1], error)
    if run.product.map or store.experiment.map_ids:
        update_map_histories(run, store)


def _make_map(
    run: RunContext, data: RunData, store: ResultStore, definition: MapDefinition, months: list[str]
) -> None:
    origin = fetch_map_files(run, definition)
    mapped = MappedInputs(run.product, definition, origin, data.record, run.folder)
    if all((key := mapped.key(as_of)) and has_map(store, key) for as_of in months):
        return
    with ExitStack() as stack:
        field = ingest_field(definition, origin, stack)
        for as_of in months:
            try:
                attempt = validate_map(run, definition, field, data.record, as_of)
            except InputError as error:
                _track_error(run, store, definition, as_of, error)
                continue
            if attempt.validation.errors:
                track_failed_map(run, store, attempt.key, attempt.validation)
                continue
            if not has_map(store, attempt.key):
                track_map(run, store, discover_map(run, attempt), origin)
            mapped.remember(as_of, attempt.key)


def _track_error(
    run: RunContext, store: ResultStore, definition: MapDefinition, as_of: str, error: Exception
) -> None:
    key = MapKey(definition.name, map_id(run.product, definition), as_of, type(error).__name__)
    finding = Finding(severity="error", stage="input", check="analysable", message=str(error))
    track_failed_map(run, store, key, Validation(findings=(finding,)))
