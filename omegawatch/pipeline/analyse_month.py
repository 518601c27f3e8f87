"""One month's analysis, for `run`, `backfill` and `discover` alike.

Each step takes an `Attempt` and gives it back a step further.
Data that a step cannot use end that month's attempt with a finding, and never stop other months.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import pandas as pd

from omegawatch.climate.anomalies import Anomalies, compute_anomalies
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.record import Record
from omegawatch.climate.validation import Finding, Stage, Validation, rejection_text
from omegawatch.config.product import Product
from omegawatch.discovery import steps
from omegawatch.discovery.inputs.settings import DISCRETE_TESTS, DiscoverySettings
from omegawatch.discovery.result import Result
from omegawatch.errors import ContractError, InputError, describe_error
from omegawatch.outlook.fitting import fit_model
from omegawatch.outlook.horizon import OutlookOptions
from omegawatch.outlook.issued import Outlook
from omegawatch.pipeline.planning import MonthInput
from omegawatch.progress import Progress, silent

Solver = Callable[[pd.DataFrame, DiscoverySettings], Result]
_NO_OUTLOOK = OutlookOptions(enabled=False)


class Checks(Protocol):
    """Each check takes many months, since a call of Great Expectations costs more than its rows."""

    def check_input(self, records: Sequence[Record]) -> list[Validation]: ...

    def check_anomalies(self, anomalies: Sequence[Anomalies]) -> list[Validation]: ...


@dataclass(frozen=True, eq=False)
class Method:
    """How a month is analysed. It can be sent to a worker: it holds no path and no credential."""

    checks: Checks
    anomalies: AnomalyOptions
    window: int | None
    discovery: DiscoverySettings
    outlook: OutlookOptions = _NO_OUTLOOK

    @classmethod
    def of(cls, product: Product, checks: Checks) -> Self:
        # Categories have no forecast.
        outlook = _NO_OUTLOOK if product.discovery.test_name in DISCRETE_TESTS else product.outlook
        return cls(checks, product.anomaly_options, product.window, product.discovery, outlook)


@dataclass(frozen=True, eq=False)
class Attempt:
    """A month on its way through the steps. A step passes over one that was rejected."""

    month: MonthInput
    validation: Validation = field(default_factory=Validation)
    anomalies: Anomalies | None = None
    result: Result | None = None
    # The model as it is stored, and what it expects.
    model: dict[str, Any] | None = None
    outlook: Outlook | None = None
    # How long each step took.
    seconds: dict[str, float] = field(default_factory=dict)

    @property
    def rejected(self) -> bool:
        return bool(self.validation.errors)

    def outcome(self) -> tuple[Anomalies, Result]:
        """Raises `InputError` with the reasons if the month got no result."""
        if self.anomalies is None or self.result is None:
            raise InputError("\n".join(self.validation.errors))
        return self.anomalies, self.result

    def after(self, step: str, seconds: float, **changes: Any) -> Self:
        taken = self.seconds | {step: self.seconds.get(step, 0.0) + seconds}
        return replace(self, seconds=taken, **changes)

    def refused(self, error: InputError) -> Self:
        return replace(self, validation=self.validation + _refusal("anomalies", error))


class RejectedError(ContractError):
    """The newest month broke its contract. The attempt is logged before the run ends."""

    def __init__(self, attempt: Attempt) -> None:
        super().__init__(rejection_text(attempt.month.as_of, attempt.validation))
        self.attempt = attempt


def analyse_months(
    method: Method, months: Sequence[MonthInput], progress: Progress = silent
) -> list[Attempt]:
    """All the steps in this thread."""

    def solve(frame: pd.DataFrame, settings: DiscoverySettings) -> Result:
        return steps.solve(steps.prepare(frame, settings), progress)

    attempts = [take_anomalies(method, attempt) for attempt in validate(method, months)]
    attempts = validate_anomalies(method, attempts)
    return [look_ahead(method, discover(method, attempt, solve)) for attempt in attempts]


def validate(method: Method, months: Sequence[MonthInput]) -> list[Attempt]:
    start = time.perf_counter()
    validations = method.checks.check_input([month.record for month in months])
    each = (time.perf_counter() - start) / max(len(months), 1)
    return [
        Attempt(month, validation, seconds={"validate": each})
        for month, validation in zip(months, validations, strict=True)
    ]


def validate_anomalies(method: Method, attempts: Sequence[Attempt]) -> list[Attempt]:
    attempts = list(attempts)
    taken = {place: one.anomalies for place, one in enumerate(attempts) if one.anomalies}
    start = time.perf_counter()
    validations = method.checks.check_anomalies(list(taken.values()))
    each = (time.perf_counter() - start) / max(len(taken), 1)
    for place, validation in zip(taken, validations, strict=True):
        attempt = attempts[place]
        attempts[place] = attempt.after(
            "validate", each, validation=attempt.validation + validation
        )
    return attempts


def checked_alone(method: Method, attempt: Attempt) -> Validation:
    """With Great Expectations' own results, which a batch of months does not have for each."""
    if attempt.validation.results:
        return attempt.validation
    (alone,) = validate(method, [attempt.month])
    (alone,) = validate_anomalies(method, [replace(alone, anomalies=attempt.anomalies)])
    return attempt.validation.model_copy(update={"results": alone.validation.results})


def discover(method: Method, attempt: Attempt, solve: Solver) -> Attempt:
    if attempt.rejected or attempt.anomalies is None:
        return attempt
    start = time.perf_counter()
    try:
        result = solve(attempt.anomalies.frame, method.discovery)
    except InputError as error:
        return attempt.refused(error)
    return attempt.after("discover", time.perf_counter() - start, result=result)


def look_ahead(method: Method, attempt: Attempt) -> Attempt:
    """Whatever goes wrong here is a warning, and the month keeps its result."""
    if not method.outlook.ahead or attempt.anomalies is None or attempt.result is None:
        return attempt
    start, result = time.perf_counter(), attempt.result
    made: dict[str, Any]
    try:
        settings = method.discovery.model_copy(update={"tau_max": result.settings["tau_max"]})
        model = fit_model(steps.prepare(attempt.anomalies.frame, settings), result)
        outlook = Outlook.of(model, attempt.anomalies, method.anomalies.transform, method.outlook)
        made = {"model": model.to_dict(), "outlook": outlook}
    except Exception as error:
        message = f"No outlook was made for {attempt.month.as_of}: {describe_error(error)}"
        finding = Finding(severity="warning", stage="anomalies", check="outlook", message=message)
        made = {"validation": attempt.validation + Validation(findings=(finding,))}
    return attempt.after("outlook", time.perf_counter() - start, **made)


def take_anomalies(method: Method, attempt: Attempt) -> Attempt:
    if attempt.rejected:
        return attempt
    start = time.perf_counter()
    try:
        frame = attempt.month.record.to_frame()
        anomalies = compute_anomalies(
            frame, method.anomalies, window=method.window, ahead=method.outlook.ahead
        )
    except InputError as error:
        return attempt.refused(error)
    return attempt.after("anomalies", time.perf_counter() - start, anomalies=anomalies)


@dataclass(frozen=True)
class DiscoveryChecks:
    """Stands in for the contract where nothing is stored: discovery's own refusals."""

    settings: DiscoverySettings

    def check_input(self, records: Sequence[Record]) -> list[Validation]:
        # On the values as read, because anomalies would smear a fill value over its calendar month.
        return [self._check(record) for record in records]

    def check_anomalies(self, anomalies: Sequence[Anomalies]) -> list[Validation]:
        return [Validation() for _ in anomalies]

    def _check(self, record: Record) -> Validation:
        try:
            steps.prepare(record.to_frame(), self.settings)
        except InputError as error:
            return _refusal("input", error)
        return Validation()


def _refusal(stage: Stage, error: InputError) -> Validation:
    finding = Finding(severity="error", stage=stage, check="analysable", message=str(error))
    return Validation(findings=(finding,))
