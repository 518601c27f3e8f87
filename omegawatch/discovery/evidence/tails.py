"""Tail probabilities, on the log scale so that strong evidence does not underflow."""

from math import lgamma, log

from scipy.special import chdtrc

NORMAL_95 = 1.959964
# The chance that a link of no effect enters the null model.
ENTRY_LEVEL = 0.1
# False links tolerated in a series' whole graph, in units of alpha.
_FALSE_LINKS = 5


def surprise(statistic: float, df: float) -> float:
    """−log P(χ² with `df` degrees of freedom ≥ `statistic`)."""
    if statistic <= 0 or df <= 0:
        return 0.0
    tail = float(chdtrc(df, statistic))
    if tail > 1e-300:
        return -log(tail)
    shape, x = df / 2, statistic / 2
    # The tail's asymptotic series, bounded by a geometric one.
    return x - (shape - 1) * log(x) + lgamma(shape) + log(1 - (shape - 1) / x)


def link_level(alpha: float, candidates: int) -> float:
    """The p-value that a link must reach when it is the best of `candidates`."""
    return alpha * min(1.0, _FALSE_LINKS / candidates)
