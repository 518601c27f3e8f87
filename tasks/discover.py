"""Step 4: the superset as one task, then the period search as one task a series."""

from omegawatch.climate.anomalies import Anomalies
from omegawatch.discovery import pcmci_omega
from omegawatch.discovery.periods import Superset
from omegawatch.discovery.result import SeriesResult
from omegawatch.discovery.settings import DiscoverySettings
from omegawatch.progress import logged
from omegawatch.runtime.step import step


@step("Finding possible parents")
def find_superset(
    anomalies: Anomalies, settings: DiscoverySettings
) -> tuple[pcmci_omega.Problem, Superset]:
    problem = pcmci_omega.prepare(anomalies.frame, settings)
    return problem, pcmci_omega.find_superset(problem, logged)


@step(task_run_name="search_period {name}")
def search_period(problem: pcmci_omega.Problem, superset: Superset, name: str) -> SeriesResult:
    return pcmci_omega.search_period(problem, superset, name, logged)
