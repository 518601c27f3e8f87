"""Step 1: bring the sources up to date."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress

from prefect import get_run_logger
from prefect.runtime import flow_run

from omegawatch.changes.known_breaks import months_of
from omegawatch.climate.months import format_month
from omegawatch.climate.record import Record
from omegawatch.climate.series import Series
from omegawatch.config.maps import MapDefinition
from omegawatch.data_contracts.contract import Contract
from omegawatch.discovery.inputs.knowledge import check_names
from omegawatch.errors import InputError
from omegawatch.maps.field import Field
from omegawatch.monitoring.findings import read_findings
from omegawatch.monitoring.state import state_of
from omegawatch.pipeline.analyse_month import Method
from omegawatch.pipeline.deliveries import takeover_warnings
from omegawatch.pipeline.input_health import changed_series, late_series, stuck_series
from omegawatch.pipeline.maps import read_field
from omegawatch.pipeline.packaging import RunLineage
from omegawatch.pipeline.planning import analysed_record, unshared_months
from omegawatch.pipeline.run_data import RunData
from omegawatch.progress import logged
from omegawatch.runtime.run_context import RunContext
from omegawatch.runtime.step import step
from omegawatch.sources import ingest as sources
from omegawatch.sources.fields import FieldFiles, fetch_field
from omegawatch.sources.store import SeriesStore


@step("Reading the data")
def ingest(run: RunContext) -> RunData:
    """Feeds retry by themselves, and resume; a Prefect retry would only multiply the wait."""
    versions, state = SeriesStore(run.folder), state_of(run.folder, run.product.name)
    earlier = state.analysed_version or next(reversed(versions.versions()), None)
    ingested = sources.ingest(run.product.source, folder=run.folder, progress=logged)
    run.save_state(feeds=ingested.feeds)
    before: Sequence[Series] = ()
    if earlier and earlier != ingested.version:
        run.save_state(analysed_version=earlier)
        run.warnings.extend(takeover_warnings(run.product.name, versions, earlier, ingested))
        with suppress(InputError):
            before = versions.load(earlier)
    late = late_series(ingested, run.product)
    goes_on = run.product.contract.late_series == "gap"
    record = analysed_record(ingested.series, run.product, late if goes_on else ())
    changed = changed_series(ingested.series, before, state.faults, read_findings(run.folder))
    run.save_state(faults=(*late.values(), *stuck_series(ingested.series, record), *changed))
    # The contract warns of a series that is stuck.
    run.warnings.extend(one.text for one in late.values())
    run.warnings.extend(one.text for one in changed if one not in state.faults)
    run.warnings.extend([] if late and goes_on else unshared_months(ingested.series))
    check_names(run.product.discovery, record.names)
    months_of(run.product.breaks, record.names)
    get_run_logger().info(
        "%d series, %d months, data version %s", len(record.series), len(record), ingested.version
    )
    method = Method.of(run.product, Contract.of(run.product, len(record.series)))
    lineage = RunLineage.of(run.product, ingested, str(flow_run.id))
    last_delivered = format_month(
        (Record.spanning if goes_on else Record.shared)(ingested.series).last
    )
    return RunData(record, last_delivered, method, lineage, run.product.breaks)


@step("Fetching a field", task_run_name="fetch_field {definition.name}")
def fetch_map_files(run: RunContext, definition: MapDefinition) -> FieldFiles:
    source = definition.origin(run.product.source)
    return fetch_field(source, definition.selection, folder=run.folder, progress=logged)


@step("Reading a field", task_run_name="ingest_field {definition.name}")
def ingest_field(definition: MapDefinition, files: FieldFiles, stack: ExitStack) -> Field:
    return read_field(definition, files, stack, logged)
