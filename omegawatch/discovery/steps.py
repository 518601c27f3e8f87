"""A discovery as separate steps, for a scheduler that runs them in threads or on other machines.

``prepare``, ``find_superset``, ``search_period`` for each target and ``assemble`` give exactly
what `discover` gives. Their arguments and results can be pickled, and shared between threads.
"""

from collections.abc import Mapping
from typing import Any

from omegawatch.climate.steps import MONTH
from omegawatch.discovery.bootstrap import stability
from omegawatch.discovery.evidence.cycles import Cycles
from omegawatch.discovery.inputs.knowledge import check_names
from omegawatch.discovery.inputs.observations import as_observations
from omegawatch.discovery.inputs.settings import DiscoverySettings
from omegawatch.discovery.lag_choice import with_chosen_tau_max
from omegawatch.discovery.notes import cycle_notes, record_notes, undecided_notes
from omegawatch.discovery.pcmci.algorithm import expected_tests, run_pcmci
from omegawatch.discovery.pcmci.engines.choice import choose_engine
from omegawatch.discovery.pcmci.engines.interface import Engine
from omegawatch.discovery.pcmci.fit import r_squared
from omegawatch.discovery.pcmci.meter import Meter
from omegawatch.discovery.pcmci.omega import PhaseTests, Superset, sparsest, turning_point
from omegawatch.discovery.problem import Problem as Problem
from omegawatch.discovery.result import (
    METHOD_VERSION,
    Candidate,
    Link,
    Result,
    Rule,
    SeriesResult,
    Stability,
)
from omegawatch.discovery.threads import one_blas_thread
from omegawatch.progress import Progress, silent

_USUAL_LINKS = 3  # in a series' superset, for the time estimate before it is known
_VERDICT_FIELDS = ("effects", "carriers", "scale_only", "drift", "doubts")


def prepare(data: Any, settings: DiscoverySettings, mask: Any = None) -> Problem:
    """Check `data`, raising `InputError` if it cannot be analysed, and settle `tau_max`."""
    with one_blas_thread:
        problem = Problem(as_observations(data, settings, mask), settings)
        check_names(settings, problem.names)
        return with_chosen_tau_max(problem) if settings.tau_max == "auto" else problem


def find_superset(problem: Problem, progress: Progress = silent) -> Superset:
    """PCMCI on the whole record."""
    lagged, settings = problem.lagged, problem.settings
    meter = Meter(progress, "Finding possible parents", expected_tests(lagged, settings))
    with one_blas_thread:
        engine = choose_engine(lagged, settings, meter)
        stationary = run_pcmci(engine, lagged, problem.names, settings)
    meter.finish()
    return Superset.of(stationary)


def search_period(
    problem: Problem, superset: Superset, name: str, progress: Progress = silent
) -> SeriesResult:
    """The period and the parents of one series, under every rule."""
    target = problem.names.index(name)
    work = len(superset.columns[target]) * problem.settings.omega_max + problem.settings.bootstrap
    meter = Meter(progress, f"Searching the period of {name}", work)
    with one_blas_thread:
        engine = choose_engine(problem.lagged, problem.settings, meter)
        found = _search(problem, engine, meter, superset, target)
    meter.finish()
    return found


def assemble(problem: Problem, series_results: Mapping[str, SeriesResult]) -> Result:
    observed, settings = problem.observed, problem.settings
    span = observed.span
    months = span if span and observed.axis.step == MONTH else (None, None)
    times = span if span and settings.step else (None, None)
    with one_blas_thread:
        notes = tuple(record_notes(problem))
    return Result(
        rule=settings.applied_rule,
        method_version=METHOD_VERSION,
        settings=settings.model_dump(mode="json") | {"rule": settings.applied_rule},
        first_month=months[0],
        last_month=months[1],
        length=observed.length,
        variables={name: series_results[name] for name in problem.targets},
        notes=notes,
        series=problem.names,
        step=settings.step,
        calendar=observed.axis.calendar,
        timezone=observed.timezone,
        first_time=times[0],
        last_time=times[1],
        members=observed.axis.members,
    )


def solve(problem: Problem, progress: Progress = silent) -> Result:
    """All steps in this thread, under one time estimate."""
    lagged, settings = problem.lagged, problem.settings
    targets = {name: problem.names.index(name) for name in problem.targets}
    draws = settings.bootstrap * len(targets)
    later = _USUAL_LINKS * len(targets) * settings.omega_max + draws
    meter = Meter(progress, "Testing links", expected_tests(lagged, settings) + later)
    with one_blas_thread:
        engine = choose_engine(lagged, settings, meter)
        superset = Superset.of(run_pcmci(engine, lagged, problem.names, settings))
        links = sum(len(superset.columns[target]) for target in targets.values())
        meter.expect(links * settings.omega_max + draws)
        found = {
            name: _search(problem, engine, meter, superset, target)
            for name, target in targets.items()
        }
    meter.finish()
    return assemble(problem, found)


def _search(
    problem: Problem, engine: Engine, meter: Meter, superset: Superset, target: int
) -> SeriesResult:
    settings = problem.settings
    tests = PhaseTests(engine, problem.lagged, superset, target, settings)
    omegas: dict[Rule, int] = {
        "turning_point": turning_point(tests.sizes),
        "sparsest": sparsest(tests.sizes),
    }
    by_omega = {omega: tests.phases(omega) for omega in set(omegas.values())}
    phases = {rule: by_omega[omega] for rule, omega in omegas.items()}
    verdict = problem.evidence.weigh(target) if problem.evidence else None
    if verdict:
        omegas = {"evidence": verdict.omega, **omegas}
        phases = {"evidence": verdict.phases, **phases}
    scores = verdict.scores if verdict else {}
    untested = [omega for omega, size in tests.sizes.items() if size is None]
    notes = undecided_notes(superset.stationary, target, untested)
    deciding = verdict if settings.applied_rule == "evidence" else None
    omega, decided = omegas[settings.applied_rule], phases[settings.applied_rule]
    explained, cycles = (deciding.r_squared, deciding.cycles) if deciding else (None, Cycles())
    if explained is None:
        number = {name: at for at, name in enumerate(problem.names)}
        parents = [[(number[one.variable], one.lag) for one in phase.parents] for phase in decided]
        explained = r_squared(problem.lagged, target, parents)
        if problem.evidence and not deciding:
            cycles = problem.evidence.cycles_given(target, sorted(set().union(*parents)), omega)
    notes += cycle_notes(problem, omega, cycles)
    same_step = (problem.same_step if deciding else None) or superset.stationary
    return SeriesResult(
        omega=omega,
        omega_by_rule=omegas,
        p_value=verdict.p_value if verdict else None,
        superset=tuple(Link(variable=link.variable, lag=link.lag) for link in tests.links),
        phases=decided,
        phases_by_rule=phases,
        candidates=tuple(
            Candidate(omega=period, size=tests.sizes.get(period), score=scores.get(period))
            for period in (1, *problem.periods)
        ),
        r_squared=explained,
        stability=_stability(problem, meter, target),
        notes=(*(verdict.notes if verdict else ()), *notes),
        undirected=same_step.undirected_at(target),
        cycles=cycles.entries,
        cycle_strength=cycles.strength,
        cycle_strength_interval=cycles.strength_interval,
        **{field: getattr(deciding, field) for field in _VERDICT_FIELDS if deciding},
    )


def _stability(problem: Problem, meter: Meter, target: int) -> Stability | None:
    draws = problem.settings.bootstrap
    if not draws or problem.evidence is None:
        return None
    found = stability(problem.evidence, target, draws=draws, seed=problem.settings.seed)
    meter.advance(draws)
    return found
