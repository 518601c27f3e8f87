"""Steps 2 and 3: the contract, before and after the anomalies."""

from omegawatch.climate.anomalies import Anomalies
from omegawatch.climate.validation import Validation, rejection_text
from omegawatch.errors import ContractError
from omegawatch.pipeline.planning import MonthInput
from omegawatch.runtime.step import step
from omegawatch.tasks.ingest import Data
from omegawatch.tasks.track import record_rejection
from omegawatch.tracking.result_store import ResultStore


@step("Checking the data")
def validate_input(data: Data, store: ResultStore, month: MonthInput) -> Validation:
    (validation,) = data.contract.check_input([month.record])
    return _passed(data, store, month, validation)


@step("Computing anomalies")
def take_anomalies(data: Data, month: MonthInput) -> Anomalies:
    return data.study.anomalies(month)


@step("Checking the anomalies")
def validate_anomalies(
    data: Data, store: ResultStore, month: MonthInput, anomalies: Anomalies, so_far: Validation
) -> Validation:
    (validation,) = data.contract.check_anomalies([anomalies])
    return _passed(data, store, month, so_far + validation)


def _passed(
    data: Data, store: ResultStore, month: MonthInput, validation: Validation
) -> Validation:
    if validation.errors:
        record_rejection(data.study, store, month, validation)
        raise ContractError(rejection_text(month.as_of, validation))
    return validation
