"""The evidence for each period in continuous series: null model, shortlist, search, parents."""

from math import gcd

import numpy as np
from scipy.special import ndtri

from omegawatch.discovery.arrays import Bools, Floats
from omegawatch.discovery.evidence.departures import departure_evidence
from omegawatch.discovery.evidence.design import (
    FEWEST_SAMPLES,
    YEAR,
    Design,
    build_design,
    phase_products,
    testable_periods,
)
from omegawatch.discovery.evidence.examination import Examination, PhaseFit, too_few_samples
from omegawatch.discovery.evidence.noise import clearest_cycle, outlier_weights, variance_inflation
from omegawatch.discovery.evidence.null_model import NullModel, fit_null_model
from omegawatch.discovery.evidence.parents import fit_parents
from omegawatch.discovery.evidence.screening import link_shares, shortlist

# Links beyond the null model's parents that are searched for a period, and then for parents.
_PERIOD_SHORTLIST, _PARENT_SHORTLIST = 8, 20
_ROWS_PER_LINK = 10
# The share of a series' variance from which a cycle dominates it.
_DOMINANT = 0.25
# A value this many robust standard deviations from the median is taken for a fault.
WILD = 10


class LinearSeries:
    """Continuous series, prepared once for the analysis of any of them."""

    def __init__(self, values: Floats, start: int, tau_max: int, calendar: bool) -> None:
        self._values, self._start, self._tau_max = values, start, tau_max
        self._design = build_design(values, start, tau_max, YEAR if calendar else 1)
        # A monitor sees one more month at each run. Phasing in the newest year keeps a single
        # month from tipping the verdict to and fro.
        age = np.arange(len(self._design.time), 0, -1)
        self._emphasis = np.minimum(age / (YEAR if calendar else 1), 1)

    def examine(self, target: int, rows: Bools, omega_max: int, alpha: float) -> Examination:
        usable = rows & self._design.present_seen[:, target]
        if usable.sum() < FEWEST_SAMPLES:
            return too_few_samples(int(usable.sum()))
        design, null_model = self._null_model(target, usable, max(omega_max, YEAR))
        weights = outlier_weights(null_model.residuals, null_model.weights * null_model.rows)

        def fit(omega: int) -> list[PhaseFit]:
            links = shortlist(design, null_model, weights, [omega], _PARENT_SHORTLIST + 4 * omega)
            return fit_parents(design, target, links, usable, null_model.weights, omega, alpha)

        samples = int(self._emphasis @ null_model.rows)
        evidence = _evidence(
            design, target, null_model, weights * self._emphasis, samples, omega_max
        )
        return Examination(evidence, fit)

    def _null_model(self, target: int, usable: Bools, longest: int) -> tuple[Design, NullModel]:
        """A cycle in the mean alone is no change of mechanism, so the null model absorbs it."""
        design, time = self._design, self._design.time
        if design.mean_period == 1:
            # Lags can mimic a cycle that dominates the series, and so hide it from the residuals.
            series = design.present[usable, target]
            design = self._less_cycle(
                clearest_cycle(series, time[usable], longest, _DOMINANT), longest
            )
        null_model = fit_null_model(design, target, usable, self._emphasis, longest)
        if design.mean_period == 1:
            cycle = clearest_cycle(
                null_model.residuals[null_model.rows], time[null_model.rows], longest
            )
            if cycle > 1:
                design = self._less_cycle(cycle, longest)
                null_model = fit_null_model(design, target, usable, self._emphasis, longest)
        return design, null_model

    def _less_cycle(self, cycle: int, longest: int) -> Design:
        if cycle == 1:
            return self._design
        # Removing a short cycle from a periodic mechanism would favour their common multiple.
        return build_design(self._values, self._start, self._tau_max, longest // cycle * cycle)


def _evidence(
    design: Design,
    target: int,
    null_model: NullModel,
    weights: Floats,
    samples: int,
    omega_max: int,
) -> dict[int, float]:
    omegas = testable_periods(null_model.rows, design.time, omega_max)
    if not omegas:
        return {}
    extra = min(_PERIOD_SHORTLIST, samples // _ROWS_PER_LINK)
    links = shortlist(design, null_model, weights, omegas, extra)
    columns = design.columns(links, target)
    products = phase_products(columns, weights, int(design.time[0]), omegas)
    log_shares = np.log(link_shares(design.lags, null_model.parents)[links])
    inflation = variance_inflation(null_model.residuals, columns[:, :-1], weights)
    # A bare array may hold monthly anomalies, whose twelve means each took a degree of freedom.
    means = design.mean_period if design.mean_period > 1 else YEAR
    evidence = {}
    for omega in omegas:
        df = samples - len(links) - (omega + means - gcd(omega, means))
        if df >= FEWEST_SAMPLES:
            evidence[omega] = departure_evidence(
                products[omega], log_shares, df=df, inflation=inflation
            )
    return evidence


def wild_values(values: Floats) -> Bools:
    """Values so far out that one of them alone would decide a least-squares fit."""
    wild = np.zeros(values.shape, dtype=bool)
    for column, series in enumerate(values.T):
        known = series[~np.isnan(series)]
        if known.size:
            middle = np.median(known)
            # A high quantile, so that a series which mostly rests at one value keeps its events.
            spread = np.quantile(np.abs(known - middle), 0.95) / ndtri(0.975)
            wild[:, column] = (np.abs(series - middle) > WILD * spread) & (spread > 0)
    return wild


def normal_scores(values: Floats) -> Floats:
    """Each series with its ranks mapped to a standard normal; ties share their mean rank."""
    scores = np.full(values.shape, np.nan)
    for column, series in enumerate(values.T):
        seen = ~np.isnan(series)
        _, position, counts = np.unique(series[seen], return_inverse=True, return_counts=True)
        ranks = np.cumsum(counts) - (counts - 1) / 2
        scores[seen, column] = ndtri(ranks / (seen.sum() + 1))[position]
    return scores
