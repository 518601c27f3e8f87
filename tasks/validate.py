"""Step 2: hold the input to the data contract."""

from omegawatch.climate.record import Record
from omegawatch.config.maps import MapDefinition
from omegawatch.maps.field import Field
from omegawatch.pipeline import analyse_month
from omegawatch.pipeline.analyse_month import Attempt, Method, RejectedError
from omegawatch.pipeline.maps import MapAttempt, check_map
from omegawatch.runtime.run_context import RunContext
from omegawatch.runtime.step import step


@step("Checking the data")
def validate(method: Method, attempt: Attempt) -> Attempt:
    """The input or, once that has passed, the anomalies. It fails if the contract is broken."""
    if "validate" in attempt.seconds:
        (attempt,) = analyse_month.validate_anomalies(method, [attempt])
    else:
        (attempt,) = analyse_month.validate(method, [attempt.month])
    if attempt.rejected:
        raise RejectedError(attempt)
    return attempt


@step("Checking a field", task_run_name="validate_map {definition.name} {as_of}")
def validate_map(
    run: RunContext, definition: MapDefinition, field: Field, record: Record, as_of: str
) -> MapAttempt:
    return check_map(run.product, definition, field, record, as_of)
