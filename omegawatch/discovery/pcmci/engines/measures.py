"""One test computed from its samples, with the same results as tigramite's."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from omegawatch.arrays import Floats, Ints
from omegawatch.discovery.inputs.lagged import Lagged

# A standardised residual this small is rounding error: the conditions fix the series exactly.
_ROUNDING = 1e-12

INDEPENDENT = (0.0, 1.0)
UNDECIDED = (0.0, math.nan)


class Sample(NamedTuple):
    columns: Ints  # the cause, the target, then the conditions
    rows: Ints
    block: Floats  # (column, row)

    def generator(self, seed: int) -> np.random.Generator:
        """Random numbers that depend on what is tested, not on when or where."""
        return np.random.default_rng([seed, *self.columns, *self.rows[:2]])


# Gives a test's value and p-value.
Measure = Callable[[Sample], tuple[float, float]]


def run_test(
    measure: Measure, lagged: Lagged, columns: Ints, omega: int, phase: int
) -> tuple[float, float, int]:
    """The value, p-value and sample count of one test, settling the degenerate cases first."""
    rows, block = lagged.sample(columns[1], columns, omega, phase)
    if len(rows) <= len(columns):
        return *UNDECIDED, len(rows)
    varies = np.ptp(block, axis=1) > 0
    if not varies[:2].all():
        return *INDEPENDENT, len(rows)
    value, p_value = measure(Sample(columns[varies], rows, block[varies]))
    if not (math.isfinite(value) and math.isfinite(p_value)):
        return *UNDECIDED, len(rows)
    return value, p_value, len(rows)


def partial_correlation(sample: Sample) -> tuple[float, float]:
    """By least squares on the samples: slower than cross products, but stable."""
    pair = unexplained_pair(sample.block)
    if pair is None:
        return INDEPENDENT
    value = np.corrcoef(*pair)[0, 1]
    return float(value), float(correlation_p_value(value, len(sample.rows) - len(sample.columns)))


def correlation_p_value(value: Floats, freedom: Floats | int) -> Floats:
    with np.errstate(divide="ignore"):
        statistic = np.abs(value) * np.sqrt(freedom / (1 - value * value))
    return np.asarray(2 * special.stdtr(freedom, -statistic))


def unexplained_pair(block: Floats) -> tuple[Floats, Floats] | None:
    """What the conditions leave of the cause and of the target; None if nothing of either."""
    once = _standardised(block)
    # tigramite standardises anew for each; following it keeps near-collinear cases alike.
    twice = _standardised(once)
    cause, target = _residual(once[0], once[2:]), _residual(twice[1], twice[2:])
    return None if min(cause.std(), target.std()) < _ROUNDING else (cause, target)


def akaike(block: Floats) -> float:
    """tigramite's score for the linear model of row 0 on the other rows."""
    block = _standardised(block)
    unexplained = np.sum(_residual(block[0], block[1:]) ** 2)
    return float(block.shape[1] * np.log(max(unexplained, _ROUNDING**2)) + 2 * len(block))


def _standardised(block: Floats) -> Floats:
    centred = block - block.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    return np.asarray(centred / np.where(spread > 0, spread, 1))


def _residual(series: Floats, conditions: Floats) -> Floats:
    if not len(conditions):
        return series
    design = conditions.T.copy()
    return np.asarray(series - design @ np.linalg.lstsq(design, series, rcond=None)[0])
