"""Step 4: the superset as one task, then the period search as one task a series."""

from omegawatch.climate.anomalies import Anomalies
from omegawatch.discovery import steps
from omegawatch.discovery.periods import Superset
from omegawatch.discovery.result import SeriesResult
from omegawatch.discovery.settings import DiscoverySettings
from omegawatch.progress import logged
from omegawatch.tasks.step import step


@step("Finding possible parents")
def find_superset(
    anomalies: Anomalies, settings: DiscoverySettings
) -> tuple[steps.Problem, Superset]:
    problem = steps.prepare(anomalies.frame, settings)
    return problem, steps.find_superset(problem, logged)


@step(task_run_name="search_period {name}")
def search_period(problem: steps.Problem, superset: Superset, name: str) -> SeriesResult:
    return steps.search_period(problem, superset, name, logged)
