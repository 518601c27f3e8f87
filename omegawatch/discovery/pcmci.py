"""PCMCI on the whole record: PC1 selects conditions, then MCI tests every lagged link."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.engines.interface import NO_COLUMN, CITests, Engine
from omegawatch.discovery.lagged import Lagged
from omegawatch.discovery.result import Parent
from omegawatch.discovery.settings import DiscoverySettings

_PC_ALPHAS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)  # the levels among which tigramite chooses
_LINKS_AT_ONCE = 2048  # bounds the memory that their conditions take


@dataclass(frozen=True, eq=False)
class StationaryResult:
    """PCMCI's tests. Entry ``[i, j, lag]`` is about series i, `lag` steps before series j.

    Lag 0 is not tested. There, and where a test is `undecided`, the value is 0 and p is 1.
    """

    names: tuple[str, ...]
    alpha: float
    val_matrix: Floats
    p_matrix: Floats
    undecided: Bools

    @property
    def parents(self) -> dict[str, tuple[Parent, ...]]:
        """Each series' links with p ≤ alpha."""
        return {name: self.parents_of(target) for target, name in enumerate(self.names)}

    def parents_of(self, target: int) -> tuple[Parent, ...]:
        return tuple(
            Parent(
                variable=self.names[series],
                lag=lag,
                strength=self.val_matrix[series, target, lag],
                p_value=self.p_matrix[series, target, lag],
            )
            for series, lag in np.argwhere(self.p_matrix[:, target] <= self.alpha).tolist()
        )


def expected_tests(lagged: Lagged, settings: DiscoverySettings) -> float:
    """MCI tests each link once, and PC1 about twice for each level that it tries."""
    levels = len(_PC_ALPHAS) if settings.pc_alpha is None else 1
    return lagged.count**2 * lagged.tau_max * (1 + 2 * levels)


def run_pcmci(
    engine: Engine, lagged: Lagged, names: tuple[str, ...], settings: DiscoverySettings
) -> StationaryResult:
    if settings.pc_alpha is None:
        conditions = _best_conditions(engine, lagged)
    else:
        conditions = _select_conditions(engine, lagged, settings.pc_alpha)
    shape = (lagged.count, lagged.count, lagged.tau_max + 1)
    values, p_values = np.zeros(shape), np.ones(shape)
    values[..., 1:], p_values[..., 1:] = _test_every_link(engine, lagged, padded(conditions))
    undecided = np.isnan(p_values)
    p_values[undecided] = 1
    if settings.fdr:
        from scipy.stats import false_discovery_control  # slower to import than a discovery

        adjusted = false_discovery_control(p_values[..., 1:], axis=None)
        p_values[..., 1:] = adjusted.reshape(p_values[..., 1:].shape)
    return StationaryResult(names, settings.alpha, values, p_values, undecided)


def padded(column_sets: Sequence[Ints]) -> Ints:
    table = np.full((len(column_sets), max(map(len, column_sets))), NO_COLUMN)
    for row, columns in zip(table, column_sets, strict=True):
        row[: len(columns)] = columns
    return table


def mci_tests(causes: Ints, targets: Ints, parents: Ints, lagged: Lagged) -> CITests:
    """Test each cause given its target's other parents and its own, shifted by its lag.

    `parents` has a padded row for each series.
    """
    is_parent = np.zeros((lagged.count, lagged.width + 1), dtype=bool)  # NO_COLUMN indexes the last
    is_parent[np.arange(lagged.count)[:, None], parents] = True
    series = causes % lagged.count
    shifted = parents[series] + (causes - series)[:, None]
    conditions = np.concatenate([parents[targets], shifted], axis=1)
    wanted = np.concatenate(
        [
            (parents[targets] != NO_COLUMN) & (parents[targets] != causes[:, None]),
            (parents[series] != NO_COLUMN) & ~is_parent[targets[:, None], shifted],
        ],
        axis=1,
    )
    packed = np.full(conditions.shape, NO_COLUMN)
    packed[np.arange(conditions.shape[1]) < wanted.sum(axis=1, keepdims=True)] = conditions[wanted]
    return CITests(causes, targets, packed)


def _test_every_link(engine: Engine, lagged: Lagged, parents: Ints) -> Floats:
    """MCI. The values and the p-values, as (2, cause, target, lag − 1)."""
    causes = np.tile(lagged.candidates(), lagged.count)
    targets = np.repeat(np.arange(lagged.count), lagged.count * lagged.tau_max)
    found = np.empty((2, len(causes)))
    for at in range(0, len(causes), _LINKS_AT_ONCE):
        part = slice(at, at + _LINKS_AT_ONCE)
        results = engine.test(mci_tests(causes[part], targets[part], parents, lagged))
        found[:, part] = results.values, results.p_values
    return found.reshape(2, lagged.count, lagged.count, -1).swapaxes(1, 2)


def _select_conditions(engine: Engine, lagged: Lagged, pc_alpha: float) -> list[Ints]:
    """PC1, for all targets in step: test each candidate given the `depth` strongest others."""
    candidates = lagged.candidates()
    # Each link's weakest dependence so far; minus infinity once it is dropped.
    weakest = np.full((lagged.count, len(candidates)), np.inf)
    depth = 0
    while True:
        ranking = np.argsort(-weakest, axis=1, kind="stable")
        left = (weakest >= 0).sum(axis=1)
        to_test = np.where(left > depth, left, 0)
        if not to_test.any():
            return [candidates[order[:count]] for order, count in zip(ranking, left, strict=True)]
        targets, ranks = np.nonzero(np.arange(len(candidates)) < to_test[:, None])
        links = ranking[targets, ranks]
        others = np.arange(depth) + (np.arange(depth) >= ranks[:, None])
        conditions = candidates[ranking[targets[:, None], others]]
        results = engine.test(CITests(candidates[links], targets, conditions))
        # A link that cannot be tested is no use as a condition; MCI will still ask about it.
        strength = np.where(results.p_values <= pc_alpha, np.abs(results.values), -np.inf)
        weakest[targets, links] = np.minimum(weakest[targets, links], strength)
        depth += 1


def _best_conditions(engine: Engine, lagged: Lagged) -> list[Ints]:
    by_level = [_select_conditions(engine, lagged, pc_alpha) for pc_alpha in _PC_ALPHAS]
    best = []
    for target, choices in enumerate(zip(*by_level, strict=True)):
        distinct = list({frozenset(choice.tolist()): choice for choice in choices}.values())
        best.append(distinct[np.argmin([engine.criterion(target, each) for each in distinct])])
    return best
