"""The fast engine: partial correlations in batches, from the lagged cross products."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from omegawatch.discovery.arrays import Floats, Ints
from omegawatch.discovery.engines.cholesky import Correlations, SharedCauses, correlate
from omegawatch.discovery.engines.interface import CIResults, CITests
from omegawatch.discovery.engines.measures import (
    akaike,
    correlation_p_value,
    partial_correlation,
    run_test,
)
from omegawatch.discovery.engines.products import (
    CONSTANT,
    PADDING,
    Products,
    phase_products,
    shifted_products,
)
from omegawatch.discovery.lagged import Lagged
from omegawatch.discovery.progress import Meter

_BATCH_VALUES = 2**18  # of blocks handled at once, to stay near the processor
_PRODUCT_VALUES = 2**22  # of per-phase products held at once


class CrossProducts:
    def __init__(self, lagged: Lagged, meter: Meter) -> None:
        self._lagged, self._meter = lagged, meter
        self._has_gaps = bool(np.isnan(lagged.values).any())
        self._shifted: dict[range, Products] = {}

    def test(self, tests: CITests) -> CIResults:
        return CIResults(*self._results(self._pooled, _layout(tests))[:, 0])

    def test_phases(self, tests: CITests, omega_max: int) -> list[CIResults]:
        layout, omegas = _layout(tests), range(1, omega_max + 1)
        if self._has_gaps or self._lagged.width**2 * sum(omegas) > _PRODUCT_VALUES:
            results = self._results_from_own_columns(layout, omegas)
        else:
            if omegas not in self._shifted:
                self._shifted[omegas] = shifted_products(self._lagged, omegas)
            results = self._results(self._shifted[omegas], layout, share_causes=True)
        ends = np.cumsum(omegas).tolist()
        return [
            CIResults(*results[:, end - omega : end]) for omega, end in enumerate(ends, start=1)
        ]

    def criterion(self, target: int, parents: Ints) -> float:
        rows, block = self._lagged.sample(np.append(target, parents))
        return akaike(block) if len(rows) > len(block) else math.inf

    @functools.cached_property
    def _pooled(self) -> Products:
        return phase_products(self._lagged, np.arange(self._lagged.width), range(1, 2))

    def _results_from_own_columns(self, layout: Ints, omegas: range) -> Floats:
        columns = np.unique(layout[layout >= 0])
        layout = np.where(layout >= 0, np.searchsorted(columns, layout), layout)
        ragged_rows = len(self._lagged.values) if self._has_gaps else 0
        values_a_period = len(columns) * (len(columns) * omegas[-1] + ragged_rows)
        step = max(1, _PRODUCT_VALUES // values_a_period)
        groups = (omegas[at : at + step] for at in range(0, len(omegas), step))
        products = (phase_products(self._lagged, columns, group) for group in groups)
        parts = [self._results(each, layout, share_causes=not each.ragged) for each in products]
        return np.concatenate(parts, axis=1)

    def _results(self, products: Products, layout: Ints, *, share_causes: bool = False) -> Floats:
        """The values, p-values and sample counts, as (3, phase, test)."""
        # An ill-conditioned block may divide by zero; it is marked, and its result is not used.
        with np.errstate(all="ignore"):
            if share_causes:
                shared = SharedCauses(products, layout)
                found = self._in_batches(shared.correlate, products, shared.layout)
            else:
                found = self._in_batches(functools.partial(correlate, products), products, layout)
        widths = (layout != PADDING).sum(axis=0)
        freedom = found.samples.T - (widths - 1)
        decided, reliable = freedom >= 1, found.reliable.T
        values = np.where(decided & reliable, found.values.T, 0)
        p_values = correlation_p_value(values, np.where(decided, freedom, np.nan))
        results = np.array([values, p_values, found.samples.T])
        for phase, test in zip(*np.nonzero(decided & ~reliable), strict=True):
            columns = products.columns[np.roll(layout[1:, test], 2)[: widths[test] - 1]]
            results[:, phase, test] = run_test(
                partial_correlation, self._lagged, columns, *products.phases[phase]
            )
        return results

    def _in_batches(
        self, solve: Callable[[Ints], Correlations], products: Products, layout: Ints
    ) -> Correlations:
        widths = (layout != PADDING).sum(axis=0)
        shape = (len(widths), len(products.phases))
        found = Correlations(np.empty(shape), np.empty(shape, dtype=bool), np.empty(shape))
        work = sum(1 / omega for omega, _ in products.phases)
        for tests in _batches(widths, products):
            chosen = layout.take(tests, axis=1)
            trimmed = np.concatenate([chosen[: widths[tests[-1]] - 2], chosen[-2:]])
            found.values[tests], found.reliable[tests], found.samples[tests] = solve(trimmed)
            self._meter.advance(work * len(tests))
        return found


def _layout(tests: CITests) -> Ints:
    """The columns of each test's block, as (place, test)."""
    layout = np.empty((tests.conditions.shape[1] + 3, len(tests.causes)), dtype=np.intp)
    layout[0], layout[1:-2] = CONSTANT, tests.conditions.T
    layout[-2], layout[-1] = tests.causes, tests.targets
    return layout


def _batches(widths: Ints, products: Products) -> Sequence[Ints]:
    """Tests in order of width, so that little work goes into padding."""
    order = np.argsort(widths, kind="stable")
    widest = int(widths[order[-1]])
    ragged_rows = max((rows.shape[1] for rows in products.ragged), default=0)
    size = max(1, _BATCH_VALUES // (widest * max(widest * len(products.phases), ragged_rows)))
    return [order[at : at + size] for at in range(0, len(order), size)]
