"""What a reader should know about how a result came about."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from omegawatch.climate.months import MONTH_NAMES
from omegawatch.discovery.evidence.cycles import Cycles
from omegawatch.discovery.evidence.doubts import spans
from omegawatch.discovery.problem import Problem
from omegawatch.discovery.stationary import StationaryResult

_LEAST_CORRELATION = 0.15  # a weaker same-step link hardly disturbs the lagged ones
_MOST_PAIRS = 6


def record_notes(problem: Problem) -> Iterator[str]:
    settings = problem.settings
    yield from problem.observed.notes
    yield from problem.notes
    if (mask := problem.observed.mask) is not None:
        counts = " to ".join(dict.fromkeys(f"{pick(mask.sum(0)):,}" for pick in (min, max)))
        which = ", ".join(MONTH_NAMES[month - 1] for month in settings.months)
        yield (
            f"Only {counts} of the {problem.observed.length:,} steps were targets"
            f"{f' ({which})' if which else ''}. Lags reach outside them, but nothing is said of "
            "the other times."
        )
    if settings.evidence_family is None and settings.rule in (None, "evidence"):
        yield (
            f"The evidence rule does not cover the test {settings.test_name}, so the periods come "
            "from the published turning_point rule, which has no p-value and often finds a period "
            "where there is none."
        )
    if settings.evidence_family != "linear":
        strength = " or its strength" * (settings.evidence_family != "robust")
        yield (
            f"The test {settings.test_name} has no coefficients in the series' units, so no "
            f"cycle's amplitude and peak{strength} can be given; parcorr gives them."
        )
    if settings.fdr and settings.applied_rule == "evidence":
        yield (
            "fdr adjusts the superset, and so the published rules' links. The evidence rule's "
            "lagged parents have their own allowance for the number of links, and stay as they are."
        )
    if settings.applied_rule != "evidence":
        if settings.bootstrap:
            yield f"The bootstrap describes the evidence rule, not {settings.applied_rule}."
        if beyond := [omega for omega in problem.periods if omega > settings.omega_max]:
            yield (
                f"The rule {settings.applied_rule} tries periods up to omega_max only, so not "
                f"ω = {spans(beyond)}."
            )
    if settings.tau_min and (pairs := _moving_together(problem)):
        step = problem.observed.axis.step
        unit = step.name if step and step.name.isalpha() else "step"
        listed = ", ".join(pairs[:_MOST_PAIRS])
        more = f", and {len(pairs) - _MOST_PAIRS} more pairs" if pairs[_MOST_PAIRS:] else ""
        yield (
            f"These series move together within one {unit}, beyond what the past explains: "
            f"{listed}{more}. A link inside the {unit} can show up as false lagged links; set "
            "tau_min=0 (--tau-min 0) to look for it."
        )


def _moving_together(problem: Problem) -> list[str]:
    """The pairs whose residuals are correlated, the most strongly first."""
    names = problem.names
    if len(names) < 2:
        return []
    residuals = problem.residuals()
    known = (~np.isnan(residuals)).astype(float)
    residuals = np.nan_to_num(residuals)
    products, squares = residuals.T @ residuals, residuals**2
    spread = squares.T @ known
    # The products' own scatter, since noise that is strong in the same season widens it.
    scatter = np.sqrt(squares.T @ squares)
    threshold = -ndtri(problem.settings.alpha / (len(names) * (len(names) - 1)))
    correlations = products / np.sqrt(spread * spread.T).clip(min=np.finfo(float).tiny)
    wanted = np.isin(names, problem.targets)
    shown = (np.abs(products) > threshold * scatter) & (np.abs(correlations) >= _LEAST_CORRELATION)
    pairs = np.argwhere(np.triu(shown & (wanted | wanted[:, None]), 1)).tolist()
    return [
        f"{names[first]} and {names[second]} (r = {correlations[first, second]:.2f})"
        for first, second in sorted(pairs, key=lambda pair: -abs(correlations[tuple(pair)]))
    ]


def cycle_notes(problem: Problem, omega: int, cycles: Cycles) -> list[str]:
    """Why a series of a test with coefficients has no cycles."""
    if cycles.strength is not None or problem.settings.evidence_family in (None, "discrete"):
        return []
    if omega == 1 and problem.evidence and not problem.evidence.phasing.cycles:
        return ["This step has no natural cycle whose strength could be given."]
    return ["There are too few samples or links to estimate the strength of a cycle."]


def undecided_notes(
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
            f"Too few samples in a phase for the published rules to test ω = {spans(untested)}."
        )
    return notes
