"""The full model of a record: every series on all series' lags, with seasonal slopes, shrunk."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from omegawatch.arrays import Bools, Floats
from omegawatch.climate.waves import waves
from omegawatch.discovery import steps
from omegawatch.discovery.inputs.knowledge import link_masks
from omegawatch.discovery.inputs.settings import DISCRETE_TESTS, DiscoverySettings
from omegawatch.discovery.problem import Problem
from omegawatch.discovery.result import Result
from omegawatch.discovery.threads import one_blas_thread
from omegawatch.errors import InputError
from omegawatch.model.clock import Clock
from omegawatch.model.mechanism import Mechanism
from omegawatch.model.noise import NEGLIGIBLE, Noise, fit_noise
from omegawatch.model.regression import Equation, Regression, regress
from omegawatch.model.shrinkage import Evidence, Posterior, likeliest_departures
from omegawatch.model.terms import every_lag
from omegawatch.outlook.fitted import FittedVAR
from omegawatch.outlook.origin import Origin
from omegawatch.outlook.priors import USUAL_LAGS, Known, Prior, prior_of
from omegawatch.outlook.stored import as_stored
from omegawatch.progress import Progress, silent

_FEWEST_ROWS = 12
# A cycle that the record does not hold so often cannot be told from anything else.
_FEWEST_REPEATS = 2
# The p-value below which a mean or a parent is beyond doubt, though it was picked from many.
_PLAIN = 1e-5


def discovered(
    data: Any, settings: DiscoverySettings, progress: Progress = silent, mask: Any = None
) -> tuple[Problem, Result]:
    if settings.test_name in DISCRETE_TESTS:
        raise InputError(
            f"the model is linear, and the test {settings.test_name} is for categories; "
            "use parcorr, or leave the test out"
        )
    problem = steps.prepare(data, settings.model_copy(update={"bootstrap": 0}), mask)
    return problem, steps.solve(problem, progress)


def fit_model(problem: Problem, found: Result, period: int | None = None) -> FittedVAR:
    """`found` gives the parents, and the periods unless `period` states the cycle."""
    observed, settings = problem.observed, problem.settings
    known, spreads = _knowledge(problem, found, period), np.nanstd(observed.values, axis=0)
    means, has_cycle = _mean_shown(observed.values.T, observed.axis, known[0].cycle)
    values = ((observed.values - means) / np.where(spreads > 0, spreads, 1)).T
    known = [one._replace(has_seasonal_mean=has_cycle) for one in known]
    with one_blas_thread:
        inside = observed.axis.position >= settings.lag_bound
        inside = inside if observed.mask is None else inside & observed.mask.T
        mechanisms, priors, errors = _fitted(values, observed.axis, inside, known, problem.names)
        scaled = [
            _in_units(*one, spreads) for one in enumerate(zip(mechanisms, priors, strict=True))
        ]
    return FittedVAR(
        mechanisms=[as_stored(*one) for one in scaled],
        correlation=_correlation(errors),
        series=problem.names,
        means=means,
        priors=[prior for _, prior in scaled],
        origin=Origin.of(observed, known[0].cycle, found if period is None else None),
    )


def _knowledge(problem: Problem, found: Result, period: int | None) -> list[Known]:
    axis, names = problem.observed.axis, problem.names
    natural = axis.natural_cycle
    if period and _FEWEST_REPEATS * period > problem.observed.length:
        raise InputError(f"period: {problem.observed.length} steps do not hold {period} twice")
    cycle = period or (natural if _FEWEST_REPEATS * natural <= problem.observed.length else 1)
    masks, every = link_masks(problem.settings, names), []
    for target, name in enumerate(names):
        own = found.variables.get(name)
        required = {(cause, lag) for cause, lag in np.argwhere(masks.required[:, target]).tolist()}
        omega = own.omega if own and period is None else 1
        # The ordinary prior serves a marginal parent better, if it has room for it.
        parents = {
            (names.index(one.variable), one.lag)
            for phase in (own.phases if own else ())
            for one in phase.parents
            if one.p_value < _PLAIN or omega not in (1, cycle) or not 0 < one.lag <= USUAL_LAGS
        }
        every.append(Known(target, cycle, omega, ~masks.forbidden[:, target], required, parents))
    return _without_circles(every)


def _without_circles(every: Sequence[Known]) -> list[Known]:
    """Same-step links that would close a circle are left to the noise's correlation."""
    reaches, kept = np.eye(len(every), dtype=bool), [set(one.parents) for one in every]
    within = [(0, cause, one.target) for one in every for cause, lag in one.required if not lag]
    within += [(1, cause, one.target) for one in every for cause, lag in one.parents if not lag]
    for _, cause, target in sorted(within):
        if reaches[target, cause]:
            kept[target].discard((cause, 0))
        else:
            reaches |= reaches[:, [cause]] & reaches[target]
    return [one._replace(parents=own) for one, own in zip(every, kept, strict=True)]


def _mean_shown(values: Floats, clock: Clock, cycle: int) -> tuple[Floats, bool]:
    """Anomalies return to 0, which a persistent series' own mean tells less well.

    So the means are 0 unless they plainly are not. Also says whether they plainly have a cycle.
    """
    means = np.nanmean(values, axis=1)
    memory, surprises = _surprises(values - means[:, None])
    rows, noise = (~np.isnan(surprises)).sum(1), np.nansum(surprises**2, axis=1)
    is_off = (means * (1 - memory) * rows) ** 2 > chdtri(1, _PLAIN) * noise
    scores = np.nan_to_num(surprises) @ waves(cycle, 1)[clock.phases(cycle)]
    has_cycle = cycle > 1 and (2 * (scores**2).sum(1) > chdtri(2, _PLAIN) * noise).any()
    return means * is_off, bool(has_cycle)


def _fitted(
    values: Floats, clock: Clock, inside: Bools, known: Sequence[Known], names: Sequence[str]
) -> tuple[list[Mechanism], list[Floats], Floats]:
    """Each series' mechanism and prior variances, and the (series, row) standardised errors."""
    # A gap in one cause must not cost every series its rows.
    memory, surprises = _surprises(values)
    filled = _bridged(values, memory)
    usable = inside & ~np.isnan(surprises)
    for name, rows in zip(names, usable.sum(1), strict=True):
        if rows < _FEWEST_ROWS:
            raise InputError(
                f"{name} has {rows} values that follow another; a model needs {_FEWEST_ROWS}"
            )
    lags = every_lag(filled, known[0].allowed.shape[1] - 1)
    relevance = np.abs(np.nan_to_num(surprises) @ lags.T).reshape(len(values), -1, len(values))
    priors = [prior_of(one, own.T) for one, own in zip(known, relevance, strict=True)]
    cycles = [sorted({one.cycle, one.omega} - {1}) for one in known]

    def noises(errors: Floats, ranks: Sequence[float]) -> list[Noise]:
        found = [
            fit_noise(own, clock, periods) for own, periods in zip(errors, cycles, strict=True)
        ]
        left = np.maximum(1 - np.divide(ranks, usable.sum(1)), 0.25)
        scales = np.maximum([one.scale for one in found] / np.sqrt(left), NEGLIGIBLE**0.5)
        return [replace(one, scale=float(own)) for one, own in zip(found, scales, strict=True)]

    noise, departures = noises(np.where(usable, surprises, np.nan), [1] * len(known)), None
    # The first round only finds the noise levels that weight the second.
    for is_final in (False, True):
        fits = regress(filled, clock, _equations(priors, noise, clock, usable))
        evidence = [_evidence(*pair) for pair in zip(fits, priors, strict=True)]
        departures = (
            likeliest_departures(evidence) if is_final else np.zeros(priors[0].features.shape[1])
        )
        found = [one.posterior(departures) for one in evidence]
        errors = np.array(
            [fit.residuals_with(one.mean) for fit, one in zip(fits, found, strict=True)]
        )
        noise = noises(errors, [one.rank for one in found])
    mechanisms = list(map(_mechanism, priors, found, noise))
    return mechanisms, [one.prior for one in found], errors / [one.at(clock) for one in noise]


def _surprises(values: Floats) -> tuple[Floats, Floats]:
    """Each series' slope on its last value, and what that leaves."""
    before, now = values[:, :-1], values[:, 1:]
    products, squares = np.nansum(before * now, 1), np.nansum(before**2 + 0 * now, 1)
    memory = (products / np.where(squares > 0, squares, 1)).clip(-1, 1)
    return memory, np.pad(now - memory[:, None] * before, ((0, 0), (1, 0)), constant_values=np.nan)


def _bridged(values: Floats, memory: Floats) -> Floats:
    """With each gap filled by the fading last value."""
    rows = np.arange(values.shape[1])
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, rows), axis=1)
    return np.nan_to_num(np.take_along_axis(values, last, 1)) * memory[:, None] ** (rows - last)


def _equations(
    priors: Sequence[Prior], noise: Sequence[Noise], clock: Clock, usable: Bools
) -> list[Equation]:
    return [
        Equation(target, prior.terms, usable[target] / noise[target].at(clock) ** 2)
        for target, prior in enumerate(priors)
    ]


def _evidence(fit: Regression, prior: Prior) -> Evidence:
    return Evidence(*fit.normal_equations, prior.usual, prior.features)


def _mechanism(prior: Prior, found: Posterior, noise: Noise) -> Mechanism:
    return Mechanism(prior.terms, found.mean, found.root.T @ found.root, noise)


def _in_units(
    target: int, own: tuple[Mechanism, Floats], spreads: Floats
) -> tuple[Mechanism, Floats]:
    (mechanism, prior), units = own, np.append(np.where(spreads > 0, spreads, 1), 1)
    terms, noise = mechanism.terms, mechanism.noise or Noise()
    scale = units[target] / units[[term.link[0] for term in terms for _ in range(term.shape.size)]]
    covariance = np.outer(scale, scale) * np.asarray(mechanism.covariance)
    noise = replace(noise, scale=noise.scale * float(spreads[target]))
    return Mechanism(terms, mechanism.coefficients * scale, covariance, noise), prior * scale**2


def _correlation(errors: Floats) -> Floats:
    """With gaps as zeros, which keeps it a correlation matrix."""
    products = np.nan_to_num(errors) @ np.nan_to_num(errors).T + NEGLIGIBLE * np.eye(len(errors))
    return np.asarray(products / np.sqrt(np.outer(products.diagonal(), products.diagonal())))
