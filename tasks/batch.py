"""Steps 2 to 4 for many months in one task: a task for each would cost more than the work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from omegawatch.climate.anomalies import Anomalies
from omegawatch.climate.validation import Finding, Validation
from omegawatch.data_contracts.contract import Contract
from omegawatch.discovery import pcmci_omega
from omegawatch.errors import InputError
from omegawatch.pipeline.analyse_month import Study
from omegawatch.pipeline.planning import MonthInput
from omegawatch.runtime.step import step, timed
from omegawatch.tracking.analysis import Computed

# A few seconds of work with partial correlation, and all that an interruption can lose.
SERIES_MONTHS_PER_TASK = 120
LEAST_TASKS_ON_A_CLUSTER = 8


@dataclass(eq=False)
class Attempt:
    """A month on its way through the steps. It has `computed` unless it broke the contract."""

    month: MonthInput
    validation: Validation
    seconds: dict[str, float]
    computed: Computed | None = None


def batches(months: Sequence[MonthInput], study: Study, on_cluster: bool) -> list[list[MonthInput]]:
    quick = study.discovery.test == "parcorr" and study.discovery.engine == "auto"
    size = SERIES_MONTHS_PER_TASK // len(study.settings["series"]) if quick else 1
    if on_cluster:
        size = min(size, math.ceil(len(months) / LEAST_TASKS_ON_A_CLUSTER))
    size = max(size, 1)
    return [list(months[start : start + size]) for start in range(0, len(months), size)]


@step(task_run_name="analyse_months from {months[0].as_of}")
def analyse_months(study: Study, contract: Contract, months: list[MonthInput]) -> list[Attempt]:
    checking: dict[str, float] = {}
    with timed(checking, "validate"):
        validations = contract.check_input([month.record for month in months])
    attempts = [Attempt(month, found, {}) for month, found in zip(months, validations, strict=True)]
    anomalies = {
        attempt: taken for attempt in attempts if (taken := _take_anomalies(study, attempt))
    }
    with timed(checking, "validate"):
        validations = contract.check_anomalies(list(anomalies.values()))
    for (attempt, taken), found in zip(anomalies.items(), validations, strict=True):
        attempt.validation += found
        attempt.seconds["validate"] = checking["validate"] / len(months)
        _discover(study, attempt, taken)
    return attempts


def _take_anomalies(study: Study, attempt: Attempt) -> Anomalies | None:
    if attempt.validation.errors:
        return None
    try:
        with timed(attempt.seconds, "anomalies"):
            return study.anomalies(attempt.month)
    except InputError as error:
        attempt.validation += _refusal(error)
        return None


def _discover(study: Study, attempt: Attempt, anomalies: Anomalies) -> None:
    if attempt.validation.errors:
        return
    try:
        with timed(attempt.seconds, "discover"):
            result = pcmci_omega.solve(pcmci_omega.prepare(anomalies.frame, study.discovery))
    except InputError as error:
        attempt.validation += _refusal(error)
        return
    attempt.computed = study.package(
        attempt.month, anomalies, attempt.validation, result, attempt.seconds
    )


def _refusal(error: InputError) -> Validation:
    """One month that cannot be analysed must not stop the others."""
    finding = Finding(severity="error", stage="anomalies", check="analysable", message=str(error))
    return Validation(findings=(finding,))
