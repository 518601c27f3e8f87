"""The evidence for each period in discrete series, from contingency tables.

A series is periodic when it still depends on the phase once its parents are known.
"""

from dataclasses import dataclass
from math import exp, log, sqrt

import numpy as np
from scipy.special import xlogy

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.evidence.design import FEWEST_SAMPLES, testable_periods
from omegawatch.discovery.evidence.examination import Effect, Examination, PhaseFit, too_few_samples
from omegawatch.discovery.evidence.tails import ENTRY_LEVEL, NORMAL_95, link_level, surprise
from omegawatch.discovery.lagged import lag_columns

_GAP = -1
# Parents are added only while each of their settings keeps this many rows on average.
_ROWS_PER_SETTING = 5


@dataclass(frozen=True)
class _Test:
    statistic: float
    df: int
    samples: int

    @property
    def surprise(self) -> float:
        return surprise(self.statistic, self.df)


class DiscreteSeries:
    """Series of symbols, prepared once for the analysis of any of them."""

    def __init__(self, values: Floats, start: int, tau_max: int) -> None:
        codes = np.full(values.shape, _GAP, dtype=np.intp)
        for column, series in enumerate(values.T):
            seen = ~np.isnan(series)
            codes[seen, column] = np.unique(series[seen], return_inverse=True)[1]
        self._time = start + np.arange(tau_max, len(values))
        self._present = codes[tau_max:]
        self._past = lag_columns(codes.T, tau_max)[values.shape[1] :, tau_max:]
        self._lags = np.arange(len(self._past)) // values.shape[1] + 1

    def examine(self, target: int, rows: Bools, omega_max: int, alpha: float) -> Examination:
        usable = rows & (self._present[:, target] != _GAP)
        if usable.sum() < FEWEST_SAMPLES:
            return too_few_samples(int(usable.sum()))
        series, past, time = (
            self._present[usable, target],
            self._past[:, usable],
            self._time[usable],
        )
        null_parents = _select(series, past, ENTRY_LEVEL / len(past))
        settings = _settings(past[null_parents])
        omegas = testable_periods(settings != _GAP, time, omega_max)
        # A link whose effects cancel over the cycle shows only once it is conditioned on.
        shares = 1 / self._lags / (1 / self._lags).sum() / 2
        evidence = {w: _test(series, time % w, settings).surprise - log(2) for w in omegas}
        for link in sorted(set(range(len(past))) - set(null_parents)):
            wider = _settings(past[[*null_parents, link]])
            for omega in omegas:
                found = _test(series, time % omega, wider).surprise + log(shares[link])
                evidence[omega] = max(evidence[omega], found)

        def fit(omega: int) -> list[PhaseFit]:
            level = link_level(alpha, len(past) * omega)
            phases = (time % omega == k for k in range(omega))
            return [_fit_phase(series[own], past[:, own], level) for own in phases]

        return Examination(evidence, fit)


def _fit_phase(series: Ints, past: Ints, level: float) -> PhaseFit:
    if len(series) < FEWEST_SAMPLES:
        return PhaseFit(len(series), ())
    parents = _select(series, past, level)
    effects = (_effect(link, _test_parent(series, past, link, parents)) for link in sorted(parents))
    return PhaseFit(int((_settings(past[parents]) != _GAP).sum()), tuple(effects))


def _select(series: Ints, past: Ints, level: float) -> list[int]:
    """Add the links that reach `level` one by one, then remove those that no longer do."""
    parents: list[int] = []
    while len(parents) < len(past):
        settings = _settings(past[parents])
        if (settings.max() + 1) * _ROWS_PER_SETTING > len(series):
            break
        others = (link for link in range(len(past)) if link not in parents)
        evidence, link = max((_test(series, past[k], settings).surprise, k) for k in others)
        if evidence < -log(level):
            break
        parents.append(link)
    while parents:
        evidence, link = min((_test_parent(series, past, k, parents).surprise, k) for k in parents)
        if evidence >= -log(level):
            break
        parents.remove(link)
    return parents


def _test_parent(series: Ints, past: Ints, link: int, parents: list[int]) -> _Test:
    return _test(series, past[link], _settings(past[[k for k in parents if k != link]]))


def _settings(parents: Ints) -> Ints:
    """A small number for each combination of the parents' symbols; a gap where any has one."""
    seen = (parents != _GAP).all(0)
    codes = np.zeros(seen.sum(), dtype=np.intp)
    for symbols in parents[:, seen]:
        joint = codes * (symbols.max(initial=0) + 1) + symbols
        codes = (np.cumsum(np.bincount(joint) > 0) - 1)[joint]
    settings = np.full(len(seen), _GAP, dtype=np.intp)
    settings[seen] = codes
    return settings


def _test(series: Ints, other: Ints, settings: Ints) -> _Test:
    """Whether `series` depends on `other` within settings.

    In thin tables G² runs high when counts are even and Pearson's χ² when they are not, so the
    smaller is taken.
    """
    seen = (other != _GAP) & (settings != _GAP)
    if not seen.all():
        series, other, settings = series[seen], other[seen], settings[seen]
    if not len(series):
        return _Test(0.0, 0, 0)
    shape = (settings.max() + 1, other.max() + 1, series.max() + 1)
    cells = (settings * shape[1] + other) * shape[2] + series
    counts = np.bincount(cells, minlength=np.prod(shape)).reshape(shape)
    by_other, by_series = counts.sum(2, keepdims=True), counts.sum(1, keepdims=True)
    totals = np.maximum(by_other.sum(1, keepdims=True), 1)
    expected = by_other * by_series / totals
    ratio = counts / np.where(expected > 0, expected, 1)
    # With (n − 1)/n, Pearson's χ² has its nominal mean in a table of any size.
    pearson = ((counts * ratio - counts) * (1 - 1 / totals)).sum()
    free = [np.maximum((margin > 0).sum((1, 2)) - 1, 0) for margin in (by_other, by_series)]
    statistic = min(pearson, 2 * xlogy(counts, ratio).sum())
    return _Test(float(statistic), int(free[0] @ free[1]), len(series))


def _effect(link: int, test: _Test) -> Effect:
    """The strength is the partial correlation that would carry as much information; no sign."""
    root = sqrt(max(test.statistic - test.df, 0))

    def strength(signal: float) -> float:
        return sqrt(1 - exp(-(max(signal, 0) ** 2) / test.samples))

    # The standard error of the root of a noncentral χ²'s excess over its df.
    reach = NORMAL_95 * sqrt(1 + test.df / (2 * max(root, 1) ** 2))
    interval = (strength(root - reach), strength(root + reach))
    return Effect(link, strength(root), exp(-test.surprise), interval)
