"""Steps 2 and 3: the contract, before and after the anomalies."""

from omegawatch.climate.anomalies import Anomalies
from omegawatch.errors import ContractError
from omegawatch.findings import Validation, rejection_text
from omegawatch.planning import MonthInput
from omegawatch.tasks.ingest import Data
from omegawatch.tasks.step import step
from omegawatch.tasks.track import record_rejection
from omegawatch.tracking.ledger import Ledger


@step("Checking the data")
def validate_input(data: Data, ledger: Ledger, month: MonthInput) -> Validation:
    (validation,) = data.contract.check_input([month.record])
    return _passed(data, ledger, month, validation)


@step("Computing anomalies")
def take_anomalies(data: Data, month: MonthInput) -> Anomalies:
    return data.study.anomalies(month)


@step("Checking the anomalies")
def validate_anomalies(
    data: Data, ledger: Ledger, month: MonthInput, anomalies: Anomalies, so_far: Validation
) -> Validation:
    (validation,) = data.contract.check_anomalies([anomalies])
    return _passed(data, ledger, month, so_far + validation)


def _passed(data: Data, ledger: Ledger, month: MonthInput, validation: Validation) -> Validation:
    if validation.errors:
        record_rejection(data.study, ledger, month, validation)
        raise ContractError(rejection_text(month.as_of, validation))
    return validation
