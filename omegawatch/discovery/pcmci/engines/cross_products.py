"""The fast engine: partial correlations in batches, from the lagged cross products."""

import functools
import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from omegawatch.arrays import Floats, Ints
from omegawatch.discovery.inputs.lagged import Lagged
from omegawatch.discovery.pcmci.engines.cholesky import Correlations, correlate, correlate_shared
from omegawatch.discovery.pcmci.engines.gapped_design import GappedDesign
from omegawatch.discovery.pcmci.engines.gaps import PhasesWithGaps, PooledWithGaps
from omegawatch.discovery.pcmci.engines.interface import CIResults, CITests
from omegawatch.discovery.pcmci.engines.measures import (
    akaike,
    correlation_p_value,
    partial_correlation,
    run_test,
)
from omegawatch.discovery.pcmci.engines.phase_sums import PhaseSums
from omegawatch.discovery.pcmci.engines.products import (
    CONSTANT,
    PADDING,
    BlockSource,
    Products,
    design,
    phase_products,
    pooled_products,
    shifted_products,
)
from omegawatch.discovery.pcmci.meter import Meter

_BATCH_VALUES = 2**17  # of blocks handled at once, to stay near the processor
_PRODUCT_VALUES = 2**22  # of per-phase products held at once
_WIDE = 80  # columns, from which shifting the pooled products beats summing them all


class CrossProducts:
    def __init__(self, lagged: Lagged, meter: Meter) -> None:
        self._lagged, self._meter = lagged, meter
        self._gapped = GappedDesign(lagged) if lagged.has_gaps else None
        self._by_omegas: dict[range, PhaseSums] = {}
        self._shifted: dict[range, Products] = {}

    def test(self, tests: CITests) -> CIResults:
        return CIResults(*self._results(self._pooled, _layout(tests))[:, 0])

    def test_phases(self, tests: CITests, omega_max: int, alpha: float) -> list[CIResults]:
        layout, omegas = _layout(tests), range(1, omega_max + 1)
        parts = [self._results(source, layout, alpha) for source in self._sources(layout, omegas)]
        results = np.concatenate(parts, axis=1)
        ends = np.cumsum(omegas).tolist()
        return [
            CIResults(*results[:, end - omega : end]) for omega, end in enumerate(ends, start=1)
        ]

    def criterion(self, target: int, parents: Ints) -> float:
        rows, block = self._lagged.sample(target, np.append(target, parents))
        return akaike(block) if len(rows) > len(block) else math.inf

    @functools.cached_property
    def _pooled(self) -> BlockSource:
        if self._gapped:
            return PooledWithGaps(self._gapped, self._phase_sums(range(1, 2)))
        if self._lagged.is_unbroken and self._lagged.width >= _WIDE:
            return shifted_products(self._lagged, self._phase_sums(range(1, 2)))
        return pooled_products(design(self._lagged, np.arange(self._lagged.width)))

    def _sources(self, layout: Ints, omegas: range) -> Iterator[BlockSource]:
        """The products on every phase, in as few parts as memory allows."""
        lagged = self._lagged
        fits = lagged.width**2 * sum(omegas) <= _PRODUCT_VALUES
        if fits and lagged.is_unbroken and all(map(lagged.axis.is_regular, omegas)):
            if omegas not in self._shifted:
                self._shifted[omegas] = shifted_products(lagged, self._phase_sums(omegas))
            totals = self._shifted[omegas]
            yield (
                PhasesWithGaps(self._gapped, self._phase_sums(omegas), totals)
                if self._gapped
                else totals
            )
            return
        columns = np.unique(layout[layout >= 0])
        width = len(layout) if self._gapped else len(columns)
        step = max(1, _PRODUCT_VALUES // (width * width * omegas[-1]))
        for at in range(0, len(omegas), step):
            phase_sums = self._phase_sums(omegas[at : at + step])
            if self._gapped:
                yield PhasesWithGaps(self._gapped, phase_sums, None)
            else:
                yield phase_products(lagged, columns, phase_sums)

    def _phase_sums(self, omegas: range) -> PhaseSums:
        if omegas not in self._by_omegas:
            self._by_omegas[omegas] = PhaseSums(self._lagged, omegas)
        return self._by_omegas[omegas]

    def _results(self, source: BlockSource, layout: Ints, alpha: float = 1) -> Floats:
        """The values, p-values and sample counts, as (3, phase, test)."""
        widths = (layout != PADDING).sum(axis=0)
        if len(source.phases) > 1 and (found := correlate_shared(source, layout)):
            self._advance(source, len(widths))
        else:
            # An ill-conditioned block may divide by zero; it is marked, and its result is not used.
            with np.errstate(all="ignore"):
                found = self._in_batches(source, layout, widths)
        freedom = found.samples.T - (widths - 1)
        decided, reliable = freedom >= 1, found.reliable.T
        values = np.where(decided & reliable, found.values.T, 0)
        p_values = _p_values(values, np.where(decided, freedom, np.nan), alpha)
        results = np.array([values, p_values, found.samples.T])
        for phase, test in zip(*(decided & ~reliable).nonzero(), strict=True):
            columns = np.roll(layout[1:, test], 2)[: widths[test] - 1]
            results[:, phase, test] = run_test(
                partial_correlation, self._lagged, columns, *source.phases[phase]
            )
        return results

    def _advance(self, source: BlockSource, tests: int) -> None:
        """A test counts once for each period."""
        self._meter.advance(tests * (source.phases[-1][0] - source.phases[0][0] + 1))

    def _in_batches(self, source: BlockSource, layout: Ints, widths: Ints) -> Correlations:
        def solved(chosen: Ints, width: int) -> Correlations:
            found = correlate(source, np.concatenate([chosen[: width - 2], chosen[-2:]]))
            self._advance(source, chosen.shape[1])
            return found

        if len(widths) * source.values_a_test(widest := int(widths.max())) <= _BATCH_VALUES:
            return solved(layout, widest)
        shape = (len(widths), len(source.phases))
        found = Correlations(np.empty(shape), np.empty(shape, dtype=bool), np.empty(shape))
        for tests in _batches(source, layout[-1], widths):
            batch = solved(layout.take(tests, axis=1), int(widths[tests[0]]))
            found.values[tests], found.reliable[tests], found.samples[tests] = batch
        return found


def _batches(source: BlockSource, targets: Ints, widths: Ints) -> Iterator[Ints]:
    """Tests of like width, the widest first, to waste little on padding.

    A target with many tests gets batches of its own, in which all share its conditions.
    """
    values = np.bincount(targets)[targets] * source.values_a_test(int(widths.max()))
    owners = np.where(values > 2 * _BATCH_VALUES, targets, -1)
    order = np.lexsort((-widths, owners))
    for left in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
        while len(left):
            size = max(1, _BATCH_VALUES // source.values_a_test(int(widths[left[0]])))
            yield left[:size]
            left = left[size:]


def _p_values(values: Floats, freedom: Floats, alpha: float) -> Floats:
    """Student's tail is slow to compute, and lies above `alpha` wherever the normal one does."""
    if alpha >= 1:
        return correlation_p_value(values, freedom)
    needed = ~(values**2 * freedom < ndtri(alpha / 2) ** 2 * (1 - values**2))
    p_values = np.ones(values.shape)
    p_values[needed] = correlation_p_value(values[needed], freedom[needed])
    return p_values


def _layout(tests: CITests) -> Ints:
    """The columns of each test's block, as (place, test)."""
    layout = np.empty((tests.conditions.shape[1] + 3, len(tests.causes)), dtype=np.intp)
    layout[0], layout[1:-2] = CONSTANT, tests.conditions.T
    layout[-2], layout[-1] = tests.causes, tests.targets
    return layout
