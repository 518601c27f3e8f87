"""The paper's period search: test the superset on every phase, then choose by sparsity."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from omegawatch.arrays import Bools, Floats, Ints
from omegawatch.discovery.inputs.lagged import Lagged
from omegawatch.discovery.inputs.settings import DiscoverySettings
from omegawatch.discovery.pcmci.conditions import mci_tests, padded
from omegawatch.discovery.pcmci.engines.interface import CIResults, Engine
from omegawatch.discovery.result import Parent, Phase
from omegawatch.discovery.stationary import StationaryResult

_LEAST_PHASE_SAMPLES = 3  # what a test without conditions needs

# size(ω) for ω = 1, 2, …; None where ω could not be tested.
Sizes = Mapping[int, int | None]


@dataclass(frozen=True, eq=False)
class Superset:
    """For each series, the links that PCMCI found on the whole record."""

    stationary: StationaryResult
    columns: tuple[Ints, ...]  # in the order of `stationary.parents_of`

    @classmethod
    def of(cls, stationary: StationaryResult) -> "Superset":
        count = len(stationary.names)
        found = (np.nonzero(stationary.directed[:, target]) for target in range(count))
        return cls(stationary, tuple(lags * count + series for series, lags in found))


class PhaseTests:
    """One series' superset links, tested on every phase of every period."""

    def __init__(
        self,
        engine: Engine,
        lagged: Lagged,
        superset: Superset,
        target: int,
        settings: DiscoverySettings,
    ) -> None:
        names, omega_max = superset.stationary.names, settings.omega_max
        self.links = superset.stationary.parents_of(target)
        self._alpha = settings.alpha
        self._required = np.array(
            [(link.variable, names[target], link.lag) in settings.require for link in self.links],
            dtype=bool,
        )
        self._lagged, self._target = lagged, target
        if self.links:
            causes, parents = superset.columns[target], padded(superset.columns)
            tests = mci_tests(causes, np.full_like(causes, target), parents, lagged)
            results = engine.test_phases(
                tests, omega_max, 1 if self._required.any() else self._alpha
            )
        else:
            results = [CIResults(*np.empty((3, omega, 0))) for omega in range(1, omega_max + 1)]
        self._results = dict(enumerate(results, start=1))
        self.sizes: Sizes = self._sizes()

    def phases(self, omega: int) -> tuple[Phase, ...]:
        if self.sizes[omega] is None:
            return (Phase(phase=0, samples=len(self._rows), parents=self.links),)
        values, p_values, _ = (part.tolist() for part in self._results[omega])
        kept = self._kept(self._results[omega].p_values).tolist()
        return tuple(
            Phase(
                phase=phase,
                samples=samples,
                parents=tuple(
                    Parent(variable=link.variable, lag=link.lag, strength=value, p_value=p_value)
                    for link, value, p_value, stays in zip(
                        self.links, values[phase], p_values[phase], kept[phase], strict=True
                    )
                    if stays
                ),
            )
            for phase, samples in enumerate(self._samples(omega).tolist())
        )

    @functools.cached_property
    def _rows(self) -> Ints:
        return self._lagged.sample(self._target, np.array([self._target]))[0]

    def _kept(self, p_values: Floats) -> Bools:
        return np.asarray((p_values <= self._alpha) | self._required)

    def _samples(self, omega: int) -> Ints:
        """For each phase, the fewest samples that any of its tests had."""
        if self.links:
            return np.asarray(self._results[omega].samples.min(axis=1), dtype=np.intp)
        return np.bincount(self._lagged.axis.phases(omega)[self._rows], minlength=omega)

    def _sizes(self) -> Sizes:
        omegas = list(self._results)
        p_values = np.concatenate([results.p_values for results in self._results.values()])
        samples = np.concatenate([self._samples(omega) for omega in omegas])
        fails = np.isnan(p_values).any(axis=1) | (samples < _LEAST_PHASE_SAMPLES)
        kept = self._kept(p_values).sum(axis=1)
        sizes, untested = np.maximum.reduceat([kept, fails], np.cumsum(omegas) - omegas, axis=1)
        return {omega: None if untested[omega - 1] else int(sizes[omega - 1]) for omega in omegas}


def sparsest(sizes: Sizes) -> int:
    """The smallest ω of least size; 1 if none could be tested."""
    tested = [(size, omega) for omega, size in sizes.items() if size is not None]
    return min(tested)[1] if tested else 1


def turning_point(sizes: Sizes) -> int:
    """The smallest ω whose size is strictly below both its neighbours', else the sparsest."""
    for omega, size in sizes.items():
        before, after = sizes.get(omega - 1), sizes.get(omega + 1)
        if size is None or before is None or after is None:
            continue
        if size < min(before, after):
            return omega
    return sparsest(sizes)
