"""A discovery as separate steps, for a scheduler that runs them in threads or on other machines.

``prepare``, ``find_superset``, ``search_period`` for each series and ``assemble`` give exactly
what `discover` gives. Their arguments and results can be pickled, and shared between threads.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from omegawatch.discovery.bootstrap import stability
from omegawatch.discovery.engines.choice import choose_engine
from omegawatch.discovery.engines.interface import Engine
from omegawatch.discovery.evidence import EvidenceRule
from omegawatch.discovery.fit import r_squared
from omegawatch.discovery.lagged import Lagged
from omegawatch.discovery.observations import Observations, as_observations
from omegawatch.discovery.pcmci import StationaryResult, expected_tests, run_pcmci
from omegawatch.discovery.periods import PhaseTests, Superset, sparsest, turning_point
from omegawatch.discovery.progress import Meter
from omegawatch.discovery.result import (
    METHOD_VERSION,
    Candidate,
    Link,
    Result,
    Rule,
    SeriesResult,
    Stability,
)
from omegawatch.discovery.settings import DiscoverySettings
from omegawatch.discovery.threads import one_blas_thread
from omegawatch.progress import Progress, silent

_USUAL_LINKS = 3  # in a series' superset, for the time estimate before it is known


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked data and the settings to analyse them with."""

    observed: Observations
    settings: DiscoverySettings

    @property
    def names(self) -> tuple[str, ...]:
        return self.observed.names

    @property
    def lagged(self) -> Lagged:
        return Lagged(self.observed.values, self.observed.start, self.settings.tau_max)

    @functools.cached_property
    def evidence(self) -> EvidenceRule | None:
        if self.settings.evidence_family is None:
            return None
        return EvidenceRule(
            self.observed.values,
            axis=self.observed.axis,
            names=self.names,
            tau_max=self.settings.tau_max,
            periods=range(2, self.settings.omega_max + 1),
            alpha=self.settings.alpha,
            family=self.settings.evidence_family,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # The evidence rule is quicker to rebuild than to send.
        return Problem, (self.observed, self.settings)


def prepare(data: Any, settings: DiscoverySettings) -> Problem:
    """Check `data`, raising `InputError` if it cannot be analysed."""
    with one_blas_thread:
        return Problem(as_observations(data, settings), settings)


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
    notes = list(observed.notes)
    if settings.evidence_family is None and settings.rule in (None, "evidence"):
        notes.append(
            f"The evidence rule does not cover the test {settings.test_name}, so the periods come "
            "from the published turning_point rule, which has no p-value and often finds a period "
            "where there is none."
        )
    if settings.bootstrap and settings.applied_rule != "evidence":
        notes.append(f"The bootstrap describes the evidence rule, not {settings.applied_rule}.")
    return Result(
        rule=settings.applied_rule,
        method_version=METHOD_VERSION,
        settings=settings.model_dump(mode="json") | {"rule": settings.applied_rule},
        first_month=observed.name_row(0) if observed.calendar else None,
        last_month=observed.name_row(len(observed.values) - 1) if observed.calendar else None,
        length=len(observed.values),
        variables={name: series_results[name] for name in problem.names},
        notes=tuple(notes),
    )


def solve(problem: Problem, progress: Progress = silent) -> Result:
    """All steps in this thread, under one time estimate."""
    lagged, settings = problem.lagged, problem.settings
    draws = settings.bootstrap * lagged.count
    later = _USUAL_LINKS * lagged.count * settings.omega_max + draws
    meter = Meter(progress, "Testing links", expected_tests(lagged, settings) + later)
    with one_blas_thread:
        engine = choose_engine(lagged, settings, meter)
        superset = Superset.of(run_pcmci(engine, lagged, problem.names, settings))
        meter.expect(sum(map(len, superset.columns)) * settings.omega_max + draws)
        found = {
            name: _search(problem, engine, meter, superset, target)
            for target, name in enumerate(problem.names)
        }
    meter.finish()
    return assemble(problem, found)


def _search(
    problem: Problem, engine: Engine, meter: Meter, superset: Superset, target: int
) -> SeriesResult:
    settings = problem.settings
    tests = PhaseTests(engine, problem.lagged, superset, target, settings.omega_max)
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
    notes = _undecided_notes(superset.stationary, target, untested)
    found = SeriesResult(
        omega=omegas[settings.applied_rule],
        omega_by_rule=omegas,
        p_value=verdict.p_value if verdict else None,
        superset=tuple(Link(variable=link.variable, lag=link.lag) for link in tests.links),
        phases=phases[settings.applied_rule],
        phases_by_rule=phases,
        candidates=tuple(
            Candidate(omega=omega, size=size, score=scores.get(omega))
            for omega, size in tests.sizes.items()
        ),
        r_squared=r_squared(problem.lagged, problem.names, target, phases[settings.applied_rule]),
        stability=_stability(problem, meter, target),
        notes=(*(verdict.notes if verdict else ()), *notes),
    )
    if verdict and settings.applied_rule == "evidence":
        fields = ("effects", "carriers", "scale_only", "drift", "doubts")
        found = found.model_copy(update={name: getattr(verdict, name) for name in fields})
    return found


def _stability(problem: Problem, meter: Meter, target: int) -> Stability | None:
    draws = problem.settings.bootstrap
    if not draws or problem.evidence is None:
        return None
    found = stability(problem.evidence, target, draws=draws, seed=problem.settings.seed)
    meter.advance(draws)
    return found


def _undecided_notes(
    stationary: StationaryResult, target: int, untested: Sequence[int]
) -> list[str]:
    notes = []
    if (undecided := stationary.undecided[:, target]).any():
        causes = ", ".join(stationary.names[i] for i in np.flatnonzero(undecided.any(axis=1)))
        notes.append(
            f"Too few samples to test {undecided.sum()} of the links from {causes}: they are "
            "undecided, and left out of the superset."
        )
    if 1 in untested:
        notes.append(
            "Too few samples for the published rules to test any period: they report ω = 1 with "
            "the superset's links."
        )
    elif untested:
        notes.append(
            f"Too few samples in a phase for the published rules to test ω = {_spans(untested)}."
        )
    return notes


def _spans(numbers: Sequence[int]) -> str:
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
