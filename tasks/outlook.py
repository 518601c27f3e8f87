"""Step 5: fit the full model, and forecast from the newest month."""

from omegawatch.pipeline import analyse_month
from omegawatch.pipeline.analyse_month import Attempt, Method
from omegawatch.runtime.step import step


@step("Making the outlook")
def look_ahead(method: Method, attempt: Attempt) -> Attempt:
    return analyse_month.look_ahead(method, attempt)
