"""Step 4: PCMCI_Ω. For the newest month, a task for the superset and one for each series."""

import pandas as pd

from omegawatch.discovery import pcmci_omega
from omegawatch.discovery.pcmci_omega import Problem
from omegawatch.discovery.periods import Superset
from omegawatch.discovery.result import Result, SeriesResult
from omegawatch.discovery.settings import DiscoverySettings
from omegawatch.pipeline import analyse_month
from omegawatch.pipeline.analyse_month import Attempt, Method
from omegawatch.pipeline.planning import MonthInput
from omegawatch.progress import logged
from omegawatch.runtime.run_context import RunContext
from omegawatch.runtime.step import step


def discover(run: RunContext, method: Method, attempt: Attempt) -> Attempt:
    def solve(frame: pd.DataFrame, settings: DiscoverySettings) -> Result:
        problem, superset = find_superset(frame, settings)
        names = problem.names
        calls = [{"problem": problem, "superset": superset, "name": name} for name in names]
        found = run.cluster.spread(search_period, calls)
        return pcmci_omega.assemble(problem, dict(zip(names, found, strict=True)))

    return analyse_month.discover(method, attempt, solve)


@step("Finding possible parents")
def find_superset(frame: pd.DataFrame, settings: DiscoverySettings) -> tuple[Problem, Superset]:
    problem = pcmci_omega.prepare(frame, settings)
    return problem, pcmci_omega.find_superset(problem, logged)


@step(task_run_name="search_period {name}")
def search_period(problem: Problem, superset: Superset, name: str) -> SeriesResult:
    return pcmci_omega.search_period(problem, superset, name, logged)


@step(task_run_name="analyse_months from {months[0].as_of}")
def analyse_months(method: Method, months: list[MonthInput]) -> list[Attempt]:
    """Steps 2 to 4 for many past months: a task for each would cost more than the work."""
    return analyse_month.analyse_months(method, months)
