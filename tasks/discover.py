"""Step 4: PCMCI_Ω. For the newest month, a task for the superset and one for each series."""

from collections.abc import Iterable, Iterator
from itertools import islice

import pandas as pd

from omegawatch.arrays import Floats
from omegawatch.discovery import steps
from omegawatch.discovery.inputs.settings import DiscoverySettings
from omegawatch.discovery.pcmci.omega import Superset
from omegawatch.discovery.result import Result, SeriesResult
from omegawatch.discovery.steps import Problem
from omegawatch.maps import tiles
from omegawatch.maps.workers import on_cores
from omegawatch.pipeline import analyse_month
from omegawatch.pipeline.analyse_month import Attempt, Method
from omegawatch.pipeline.maps import MadeMap, MapAttempt, make_map
from omegawatch.pipeline.planning import MonthInput
from omegawatch.progress import logged
from omegawatch.runtime.run_context import RunContext
from omegawatch.runtime.step import step

# Each holds 8 MB until its answers are back.
TILES_IN_FLIGHT = 32


def discover(run: RunContext, method: Method, attempt: Attempt) -> Attempt:
    def solve(frame: pd.DataFrame, settings: DiscoverySettings) -> Result:
        problem, superset = find_superset(frame, settings)
        names = problem.targets
        calls = [{"problem": problem, "superset": superset, "name": name} for name in names]
        found = run.cluster.spread(search_period, calls)
        return steps.assemble(problem, dict(zip(names, found, strict=True)))

    return analyse_month.discover(method, attempt, solve)


@step("Finding possible parents")
def find_superset(frame: pd.DataFrame, settings: DiscoverySettings) -> tuple[Problem, Superset]:
    problem = steps.prepare(frame, settings)
    return problem, steps.find_superset(problem, logged)


@step(task_run_name="search_period {name}")
def search_period(problem: Problem, superset: Superset, name: str) -> SeriesResult:
    return steps.search_period(problem, superset, name, logged)


@step(task_run_name="analyse_months from {months[0].as_of}")
def analyse_months(method: Method, months: list[MonthInput]) -> list[Attempt]:
    """Steps 2 to 5 for many past months: a task for each would cost more than the work."""
    return analyse_month.analyse_months(method, months)


def discover_map(run: RunContext, attempt: MapAttempt) -> MadeMap:
    """On a cluster each tile is a task; here one task shares the tiles among all cores.

    The tiles' tasks are not started from another, whose open field would have to travel with them.
    """

    def on_cluster(plan: tiles.Plan, values: Iterable[Floats]) -> Iterator[tiles.Answers]:
        calls = ({"plan": plan, "values": each} for each in values)
        while some := list(islice(calls, TILES_IN_FLIGHT)):
            yield from run.cluster.spread(map_tile, some)

    return make_map(attempt, on_cluster, logged) if run.cluster.address else map_field(attempt)


@step(task_run_name="map_field {attempt.key.name} {attempt.key.as_of}")
def map_field(attempt: MapAttempt) -> MadeMap:
    return make_map(attempt, on_cores(attempt.problem.tiles, None), logged)


@step()
def map_tile(plan: tiles.Plan, values: Floats) -> tiles.Answers:
    return tiles.map_tile(plan, values)
