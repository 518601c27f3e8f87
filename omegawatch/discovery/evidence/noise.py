"""What residuals say of the noise: cycles in its mean and level, and outliers.

None of these is a change of mechanism, and each would pass for one if it were ignored.
"""

from math import log

import numpy as np

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.evidence.design import NEGLIGIBLE, YEAR
from omegawatch.discovery.evidence.shapes import waves
from omegawatch.discovery.evidence.tails import surprise

# A cycle other than the year is allowed for when it is this unlikely to be chance.
_CYCLE_LEVEL = 0.01
# A residual beyond this many standard deviations counts as if it were just this large.
_OUTLIER = 3.0


def clearest_cycle(values: Floats, time: Ints, longest: int, least_share: float = 0) -> int:
    """The period over which the mean of `values` most clearly varies, or 1 if there is none.

    A cycle must also explain `least_share` of the variance.
    """
    periods = range(2, min(longest, len(values) // 4) + 1)
    centred = values - values.mean()
    total = float(centred @ centred) + NEGLIGIBLE
    best, strongest = 1, log(longest / _CYCLE_LEVEL)
    # On an unbroken time axis, padded with zeros, each period's sums are a reshape.
    axis = np.zeros((2, time[-1] - time[0] + 1 + longest))
    axis[0, time - time[0]], axis[1, time - time[0]] = centred, 1
    for period in periods:
        cycles = axis.shape[1] // period
        sums, counts = np.ones(cycles) @ axis[:, : cycles * period].reshape(2, cycles, period)
        share = sums @ (sums / np.maximum(counts, 1)) / total
        evidence = surprise(share * len(values), int(np.count_nonzero(counts)) - 1)
        if evidence > strongest and share >= least_share:
            best, strongest = period, evidence
    return best


def level_weights(residuals: Floats, rows: Bools, time: Ints, longest: int) -> Floats:
    """1 / noise variance at every time, as it varies over the year and any other clear cycle."""
    size, when = np.abs(residuals[rows]) + NEGLIGIBLE**0.5, time[rows]
    level = _level_by_phase(size, when, YEAR)[time % YEAR]
    other = clearest_cycle(size / level[rows], when, longest)
    if other > 1:
        level = _level_by_phase(size, when, other)[time % other]
        level *= _level_by_phase(size / level[rows], when, YEAR)[time % YEAR]
    weights: Floats = level**-2 / np.mean(level[rows] ** -2)
    return weights


def outlier_weights(residuals: Floats, weights: Floats) -> Floats:
    """`weights`, lowered so that no single row can carry a finding."""
    squares = weights * residuals**2
    limit = _OUTLIER**2 * squares.sum() / np.count_nonzero(weights) + NEGLIGIBLE
    lowered: Floats = weights * limit / np.maximum(squares, limit)
    return lowered


def variance_inflation(residuals: Floats, columns: Floats, weights: Floats) -> float:
    """How far noise that grows with a parent's size inflates a test of that parent.

    White's ratio of the robust to the plain variance, less two standard errors, for the worst
    column; at least 1.
    """
    rows = np.count_nonzero(weights)
    squares = weights * residuals**2
    excess = squares / (squares.sum() / rows + NEGLIGIBLE) - (weights > 0)
    sizes = columns**2
    totals = weights @ sizes + NEGLIGIBLE
    unevenness = np.maximum(weights**2 @ sizes**2 / totals**2 - 1 / rows, 0)
    error = np.sqrt(excess @ excess / rows * unevenness)
    return 1 + float(np.max((excess * weights) @ sizes / totals - 2 * error, initial=0))


def _level_by_phase(size: Floats, time: Ints, period: int) -> Floats:
    """Each phase's mean size, shrunk towards a wave and that towards a constant (James–Stein)."""
    phase = time % period
    counts = np.bincount(phase, minlength=period)
    seen = counts > 0
    if len(size) < 3 * period:
        return np.ones(period)
    means = np.where(seen, np.bincount(phase, size, period) / np.maximum(counts, 1), 1.0)
    scatter = float(((size / means[phase] - 1) ** 2).sum()) / (len(size) - seen.sum())
    logs = np.log(means) - counts @ np.log(means) / len(size)
    basis = np.column_stack([np.ones(period), waves(period, 1)])
    root = np.sqrt(counts)
    wave = basis @ np.linalg.lstsq(basis * root[:, None], logs * root, rcond=1e-8)[0]
    level = np.zeros(period)
    for part, df in ((wave, 2), ((logs - wave) * seen, max(seen.sum() - 3, 0))):
        level += part * max(0.0, 1 - df * scatter / (counts @ part**2 + NEGLIGIBLE))
    return np.exp(level)
