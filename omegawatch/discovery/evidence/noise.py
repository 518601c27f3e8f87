"""What residuals say of the noise: cycles in its mean and level, and outliers.

None of these is a change of mechanism, and each would pass for one if it were ignored.
"""

from math import log

import numpy as np

from omegawatch.discovery.evidence.lagged import NEGLIGIBLE, YEAR, Floats, Ints, Mask
from omegawatch.discovery.evidence.tails import surprise

# A cycle other than the year is allowed for when it is this unlikely to be chance.
_CYCLE_LEVEL = 0.01
# A residual beyond this many standard deviations counts as if it were just this large.
_OUTLIER = 2.5


def clearest_cycle(values: Floats, time: Ints, longest: int) -> int:
    """The period over which the mean of `values` most clearly varies, or 1 if there is none."""
    centred = values - values.mean()
    variance = float(centred @ centred) / len(values) + NEGLIGIBLE
    best, strongest = 1, log(longest / _CYCLE_LEVEL)
    for period in range(2, min(longest, len(values) // 4) + 1):
        phase = time % period
        counts = np.bincount(phase)
        between = (np.bincount(phase, centred) ** 2 / np.maximum(counts, 1)).sum()
        evidence = surprise(between / variance, np.count_nonzero(counts) - 1)
        if evidence > strongest:
            best, strongest = period, evidence
    return best


def level_weights(residuals: Floats, rows: Mask, time: Ints, longest: int) -> Floats:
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

    White's ratio of the robust to the plain variance, less its standard error, for the worst
    column; at least 1.
    """
    kept = weights > 0
    squares = (weights * residuals**2)[kept]
    excess = squares / (squares.mean() + NEGLIGIBLE) - 1
    leverage = columns[kept] ** 2 * weights[kept, None]
    leverage /= leverage.sum(0) + NEGLIGIBLE
    error = excess.std() * np.sqrt(((leverage - leverage.mean(0)) ** 2).sum(0))
    return 1 + float(np.max(excess @ leverage - 2 * error, initial=0))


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
    angle = 2 * np.pi * np.arange(period) / period
    basis = np.column_stack([np.ones(period), np.cos(angle), np.sin(angle)])
    root = np.sqrt(counts)
    wave = basis @ np.linalg.lstsq(basis * root[:, None], logs * root, rcond=1e-8)[0]
    level = np.zeros(period)
    for part, df in ((wave, 2), ((logs - wave) * seen, max(seen.sum() - 3, 0))):
        level += part * max(0.0, 1 - df * scatter / (counts @ part**2 + NEGLIGIBLE))
    return np.exp(level)
