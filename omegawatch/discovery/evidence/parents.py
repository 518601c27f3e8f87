"""The parents of each phase, once the period is chosen.

Every phase has its own regression. Each link in turn takes the set of phases that suits it best:
none, single phases, a season, or the whole cycle. Neighbouring phases thus lend each other power.
"""

from functools import cache
from math import atanh, exp, log, sqrt, tanh

import numpy as np
from scipy.special import chdtri, stdtr

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.evidence.design import FEWEST_SAMPLES, NEGLIGIBLE, Design, phase_products
from omegawatch.discovery.evidence.examination import Effect, PhaseFit
from omegawatch.discovery.evidence.null_model import complete_rows
from omegawatch.discovery.evidence.shapes import runs, waves
from omegawatch.discovery.evidence.tails import NORMAL_95, link_level, surprise

# The χ² that each parameter of a link after its first must bring: about log(samples), as in BIC.
_PARAMETER_COST = 6.0
# In a shorter cycle a wave can mimic a link that is simply off in some phases.
_SHORTEST_WAVE = 6


def fit_parents(
    design: Design,
    target: int,
    links: Ints,
    usable: Bools,
    weights: Floats,
    omega: int,
    alpha: float,
) -> list[PhaseFit]:
    """Choose among `links`, using in each phase the rows at which its own parents are known."""
    columns = design.columns(links, target)
    entry_cost = float(chdtri(1, link_level(alpha, design.past.shape[1])))
    phase = design.time % omega
    # Each mean that was removed beforehand took a degree of freedom.
    means = design.mean_period / omega if design.mean_period % omega == 0 else 1
    rows = usable
    for _ in range(3):
        samples = np.bincount(phase[rows], minlength=omega)
        products = phase_products(columns, weights * rows, int(design.time[0]), [omega])[omega]
        regressions = _Regressions(products, np.where(samples < FEWEST_SAMPLES, 0, samples - means))
        p_values = _select(regressions, entry_cost)
        if not design.has_gaps:
            break
        complete = np.zeros_like(usable)
        for k, chosen in enumerate(regressions.active):
            complete |= complete_rows(design, usable & (phase == k), links[chosen].tolist())
        if np.array_equal(complete, rows):
            break
        rows = complete
    correlation, df, _ = regressions.partial_correlations()
    return [
        PhaseFit(
            int(samples[k]),
            tuple(
                _effect(int(links[j]), correlation[k, j], df[k, j], p_values[j])
                for j in np.flatnonzero(regressions.active[k])
            ),
        )
        for k in range(omega)
    ]


class _Regressions:
    """One regression a phase, held as swept cross products so that links enter and leave fast."""

    def __init__(self, products: Floats, df: Floats) -> None:
        self.swept = products
        self.df = df
        self.floor = NEGLIGIBLE * (np.maximum(df, 1) + products[:, -1, -1])[:, None]
        self.active = np.zeros((len(products), products.shape[1] - 1), dtype=bool)

    def partial_correlations(self) -> tuple[Floats, Floats, Floats]:
        """By (phase, link), given the other parents: r, its df, and the slope's precision.

        The precision is 0 where the link cannot be tested.
        """
        diagonal = np.abs(self.swept.diagonal(axis1=1, axis2=2)[:, :-1])
        df = (self.df - self.active.sum(1))[:, None] - ~self.active
        testable = self.active | ((diagonal > 10 * self.floor) & (df >= 3))
        diagonal = np.where(testable, diagonal, 1.0)
        signed_root = self.swept[:, :-1, -1] / np.sqrt(diagonal) * testable
        rss = np.maximum(self.swept[:, -1, -1:], 0) + self.floor
        rss_without = np.maximum(rss + self.active * signed_root**2, signed_root**2 + self.floor)
        size = np.where(self.active, 1 / diagonal, diagonal) * testable
        df = np.maximum(df, 1)
        return signed_root / np.sqrt(rss_without), df, size * df / rss_without

    def toggle(self, phase: int, link: int) -> None:
        matrix = self.swept[phase]
        pivot, column = matrix[link, link], matrix[link].copy()
        matrix -= column[:, None] * (column / pivot)
        matrix[link] = matrix[:, link] = column / abs(pivot)
        matrix[link, link] = -1 / pivot
        self.active[phase, link] ^= True


def _select(regressions: _Regressions, entry_cost: float) -> Floats:
    """Change one link at a time until none wants to; return each link's p-value."""
    visited = set()
    while True:
        correlation, df, precision = regressions.partial_correlations()
        z = np.sign(correlation) * np.sqrt(-(df - 0.5) * np.log1p(-(correlation**2)))
        wanted, worth = _best_phases(z, np.sqrt(precision), entry_cost)
        differs = (wanted != regressions.active).any(0)
        state = regressions.active.tobytes()
        if not differs.any() or state in visited:
            return _p_values(regressions.active, correlation, df, z, precision)
        visited.add(state)
        # A link that has lost its worth leaves before anything else is judged beside it.
        leaving = differs & ~wanted.any(0)
        link = int(leaving.argmax() if leaving.any() else np.where(differs, worth, -1).argmax())
        for phase in np.flatnonzero(wanted[:, link] != regressions.active[:, link]):
            regressions.toggle(int(phase), link)


def _best_phases(z: Floats, precision_root: Floats, entry_cost: float) -> tuple[Bools, Floats]:
    """For each link, the phases in which it best pays its way, and its χ² net of the cost."""
    omega = len(z)
    seasons, season_costs = _seasons(omega)
    scores, sizes = z * precision_root, precision_root**2
    pooled = (seasons @ scores) ** 2 / (seasons @ sizes + NEGLIGIBLE) - season_costs
    wanted, worth = seasons[pooled.argmax(0)].T > 0, pooled.max(0)
    surplus = z**2 - 2 * log(omega) - _PARAMETER_COST
    separate = np.maximum(surplus, 0).sum(0) + _PARAMETER_COST
    better = (separate > worth) & (surplus > 0).any(0)
    wanted, worth = np.where(better, surplus > 0, wanted), np.where(better, separate, worth)
    if omega >= _SHORTEST_WAVE:
        basis = np.column_stack([np.ones(omega), waves(omega, 1)])
        information = (basis.T * sizes.T[:, None, :]) @ basis
        information += NEGLIGIBLE * (1 + sizes.sum(0))[:, None, None] * np.eye(3)
        along = scores.T @ basis
        wave = (along * np.linalg.solve(information, along[:, :, None])[:, :, 0]).sum(1)
        wanted |= wave - 2 * _PARAMETER_COST > worth
        worth = np.maximum(worth, wave - 2 * _PARAMETER_COST)
    return wanted & (worth > entry_cost) & (sizes > 0), worth


@cache
def _seasons(omega: int) -> tuple[Floats, Floats]:
    """The whole cycle and every shorter run of phases, with the χ² that naming each one costs."""
    seasons = np.vstack([np.ones(omega), runs(omega, range(1, omega))])
    length = seasons.sum(1, keepdims=True)
    choices = np.where(length == omega, 1, np.where(length == 1, omega, len(seasons)))
    return seasons, 2 * np.log(choices)


def _p_values(
    active: Bools, correlation: Floats, df: Floats, z: Floats, precision: Floats
) -> Floats:
    """Each parent's p-value, over all the phases in which it is one."""
    p_values = np.ones(active.shape[1])
    for link in np.flatnonzero(active.any(0)):
        on = active[:, link]
        if on.sum() == 1:
            r, left = correlation[on, link][0], df[on, link][0]
            p_values[link] = 2 * stdtr(left, -abs(r) * sqrt(left / (1 - r * r)))
            continue
        own, sizes = z[on, link], precision[on, link]
        common = (own @ np.sqrt(sizes)) ** 2 / sizes.sum()
        p_values[link] = min(
            1, 2 * exp(-max(surprise(common, 1), surprise(float(own @ own), len(own))))
        )
    return p_values


def _effect(link: int, correlation: float, df: float, p_value: float) -> Effect:
    centre, reach = atanh(correlation), NORMAL_95 / sqrt(max(df - 1, 1))
    interval = (tanh(centre - reach), tanh(centre + reach))
    return Effect(link, float(correlation), float(p_value), interval)
