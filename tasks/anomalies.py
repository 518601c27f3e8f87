"""Step 3: remove the annual cycle and the trend."""

from omegawatch.pipeline import analyse_month
from omegawatch.pipeline.analyse_month import Attempt, Method
from omegawatch.runtime.step import step


@step("Computing anomalies")
def take_anomalies(method: Method, attempt: Attempt) -> Attempt:
    return analyse_month.take_anomalies(method, attempt)
