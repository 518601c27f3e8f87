"""Step 2: hold the input to the data contract."""

from omegawatch.pipeline import analyse_month
from omegawatch.pipeline.analyse_month import Attempt, Method
from omegawatch.pipeline.planning import MonthInput
from omegawatch.runtime.step import step


@step("Checking the data")
def validate(method: Method, month: MonthInput) -> Attempt:
    (attempt,) = analyse_month.validate(method, [month])
    return attempt
