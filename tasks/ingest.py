"""Step 1: bring the sources up to date."""

from dataclasses import dataclass

from prefect import get_run_logger
from prefect.runtime import flow_run

from omegawatch.climate.record import Record
from omegawatch.data_contracts.contract import Contract
from omegawatch.planning import analysed_record, unshared_months
from omegawatch.progress import logged
from omegawatch.sources import ingest as sources
from omegawatch.study import Study
from omegawatch.tasks.job import Job
from omegawatch.tasks.step import step


@dataclass(frozen=True, eq=False)
class Data:
    record: Record
    study: Study
    contract: Contract


@step("Reading the data")
def ingest(job: Job) -> Data:
    """Feeds retry by themselves, and resume; a Prefect retry would only multiply the wait."""
    ingested = sources.ingest(job.product.source, folder=job.folder, progress=logged)
    job.remember(feeds=ingested.feeds)
    record = analysed_record(ingested.series, job.product)
    job.warnings.extend(unshared_months(ingested.series))
    get_run_logger().info(
        "%d series, %d months, data version %s", len(record.series), len(record), ingested.version
    )
    study = Study.of(job.product, ingested, str(flow_run.id))
    return Data(record, study, Contract.of(job.product, len(record.series)))
