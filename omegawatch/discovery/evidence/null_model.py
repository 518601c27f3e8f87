"""The null model: one linear mechanism for all times, under noise that may vary by season."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from omegawatch.discovery.arrays import Bools, Floats
from omegawatch.discovery.evidence.design import NEGLIGIBLE, Design
from omegawatch.discovery.evidence.noise import level_weights
from omegawatch.discovery.evidence.tails import ENTRY_LEVEL

_MOST_PARENTS = 30
_ROWS_PER_PARENT = 8
# Rows that lack a parent are dropped only while this share of the rows remains.
_LEAST_SHARE_KEPT = 0.25


@dataclass(frozen=True, eq=False)
class NullModel:
    parents: list[int]
    # The rows at which the series and its parents are known.
    rows: Bools
    residuals: Floats
    # 1 / noise variance, at every row.
    weights: Floats


def fit_null_model(
    design: Design, target: int, usable: Bools, emphasis: Floats, longest_cycle: int
) -> NullModel:
    """Select parents and estimate the noise level in turn, each given the other."""
    rows, weights = usable, np.ones(len(usable))
    parents = None
    # With gaps, the first round also takes stand-ins for a missing parent; later ones drop them.
    for _ in range(3 if design.has_gaps else 2):
        earlier = parents
        parents, residuals = _select(design, target, weights * rows * emphasis)
        if parents == earlier and not design.has_gaps:
            break
        rows = complete_rows(design, usable, parents)
        weights = level_weights(residuals, rows, design.time, longest_cycle)
    return NullModel(parents or [], rows, residuals, weights)


def complete_rows(design: Design, usable: Bools, parents: list[int]) -> Bools:
    """The usable rows at which the parents, most important first, are known."""
    rows = usable
    for parent in parents if design.has_gaps else ():
        fewer = rows & design.past_seen[:, parent]
        if fewer.sum() >= _LEAST_SHARE_KEPT * usable.sum():
            rows = fewer
    return rows


def _select(design: Design, target: int, weights: Floats) -> tuple[list[int], Floats]:
    """Forward selection by Gram–Schmidt: the parents in order of entry, and the residuals."""
    past, series = design.past, design.present[:, target]
    count = int(np.count_nonzero(weights))
    threshold = chdtri(1, ENTRY_LEVEL / past.shape[1])
    basis = np.empty((_MOST_PARENTS + 1, len(series)))
    basis[0] = weights.sum() ** -0.5
    residuals = series - weights @ series / weights.sum()
    unexplained = weights @ design.past_squared - (weights * basis[0] @ past) ** 2
    products = (weights * residuals) @ past
    floor = NEGLIGIBLE * count
    parents: list[int] = []
    while len(parents) < min(_MOST_PARENTS, count // _ROWS_PER_PARENT):
        gains = products**2 / np.where(unexplained > floor, unexplained, np.inf)
        best = int(gains.argmax())
        left = max(weights @ residuals**2 - gains[best], 0) + floor
        if (count - len(parents) - 2) * np.log1p(gains[best] / left) < threshold:
            break
        earlier, direction = basis[: len(parents) + 1], basis[len(parents) + 1]
        direction[:] = past[:, best]
        direction -= (earlier @ (weights * direction)) @ earlier
        direction /= np.sqrt(weights @ direction**2)
        weighted = weights * direction
        overlap, step = weighted @ past, weighted @ residuals
        residuals -= step * direction
        products -= step * overlap
        unexplained -= overlap**2
        parents.append(best)
    return parents, residuals
