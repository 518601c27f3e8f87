"""The evidence for each period in continuous series: null model, shortlist, search, parents."""

from math import gcd

import numpy as np
from scipy.special import ndtri

from omegawatch.discovery.evidence.departures import departure_evidence
from omegawatch.discovery.evidence.examination import Examination, PhaseFit, too_few_samples
from omegawatch.discovery.evidence.lagged import (
    FEWEST_SAMPLES,
    YEAR,
    Floats,
    Mask,
    Table,
    build_table,
    phase_products,
    testable_periods,
)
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
        self._table = build_table(values, start, tau_max, YEAR if calendar else 1)
        # A monitor sees one more month at each run. Phasing in the newest year keeps a single
        # month from tipping the verdict to and fro.
        age = np.arange(len(self._table.time), 0, -1)
        self._emphasis = np.minimum(age / (YEAR if calendar else 1), 1)

    def examine(self, target: int, rows: Mask, omega_max: int, alpha: float) -> Examination:
        usable = rows & self._table.present_seen[:, target]
        if usable.sum() < FEWEST_SAMPLES:
            return too_few_samples(int(usable.sum()))
        table, steady = self._null_model(target, usable, max(omega_max, YEAR))
        weights = outlier_weights(steady.residuals, steady.weights * steady.rows)

        def fit(omega: int) -> list[PhaseFit]:
            links = shortlist(table, steady, weights, [omega], _PARENT_SHORTLIST + 4 * omega)
            return fit_parents(table, target, links, usable, steady.weights, omega, alpha)

        samples = int(self._emphasis @ steady.rows)
        evidence = _evidence(table, target, steady, weights * self._emphasis, samples, omega_max)
        return Examination(evidence, fit)

    def _null_model(self, target: int, usable: Mask, longest: int) -> tuple[Table, NullModel]:
        """A cycle in the mean alone is no change of mechanism, so the null model absorbs it."""
        table, time = self._table, self._table.time
        if table.mean_period == 1:
            # Lags can mimic a cycle that dominates the series, and so hide it from the residuals.
            series = table.present[usable, target]
            table = self._less_cycle(
                clearest_cycle(series, time[usable], longest, _DOMINANT), longest
            )
        steady = fit_null_model(table, target, usable, self._emphasis, longest)
        if table.mean_period == 1:
            cycle = clearest_cycle(steady.residuals[steady.rows], time[steady.rows], longest)
            if cycle > 1:
                table = self._less_cycle(cycle, longest)
                steady = fit_null_model(table, target, usable, self._emphasis, longest)
        return table, steady

    def _less_cycle(self, cycle: int, longest: int) -> Table:
        if cycle == 1:
            return self._table
        # Removing a short cycle from a periodic mechanism would favour their common multiple.
        return build_table(self._values, self._start, self._tau_max, longest // cycle * cycle)


def _evidence(
    table: Table, target: int, steady: NullModel, weights: Floats, samples: int, omega_max: int
) -> dict[int, float]:
    omegas = testable_periods(steady.rows, table.time, omega_max)
    if not omegas:
        return {}
    extra = min(_PERIOD_SHORTLIST, samples // _ROWS_PER_LINK)
    links = shortlist(table, steady, weights, omegas, extra)
    columns = table.columns(links, target)
    products = phase_products(columns, weights, int(table.time[0]), omegas)
    log_shares = np.log(link_shares(table.lags, steady.parents)[links])
    inflation = variance_inflation(steady.residuals, columns[:, :-1], weights)
    # A bare array may hold anomalies too, so twelve means are always paid for.
    means = table.mean_period if table.mean_period > 1 else YEAR
    evidence = {}
    for omega in omegas:
        df = samples - len(links) - (omega + means - gcd(omega, means))
        if df >= FEWEST_SAMPLES:
            evidence[omega] = departure_evidence(
                products[omega], log_shares, df=df, inflation=inflation
            )
    return evidence


def wild_values(values: Floats) -> Mask:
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
