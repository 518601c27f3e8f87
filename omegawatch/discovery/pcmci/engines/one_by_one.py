"""An engine that runs any measure test by test, on all cores once that pays."""

import math
import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from omegawatch.arrays import Floats, Ints
from omegawatch.discovery.inputs.lagged import Lagged
from omegawatch.discovery.pcmci.engines.interface import NO_COLUMN, CIResults, CITests
from omegawatch.discovery.pcmci.engines.measures import Measure, run_test
from omegawatch.discovery.pcmci.meter import Meter

# Worker processes take a few seconds to start, and about a millisecond to hand a test to.
_WORKER_START_SECONDS = 3.0
_WORKER_TEST_SECONDS = 0.002

_Result = tuple[float, float, int]


class _Test(NamedTuple):
    columns: tuple[int, ...]
    omega: int
    phase: int


class OneByOne:
    def __init__(
        self,
        lagged: Lagged,
        meter: Meter,
        measure: Measure,
        criterion: Callable[[int, Ints], float] | None = None,
    ) -> None:
        self._lagged, self._meter = lagged, meter
        self._measure, self._criterion = measure, criterion
        # Trying several values of pc_alpha asks many tests again.
        self._known: dict[_Test, _Result] = {}
        self._seconds = 0.0
        self._timed = 0

    def test(self, tests: CITests) -> CIResults:
        return CIResults(*self._results(tests, [(1, 0)])[:, 0])

    def test_phases(self, tests: CITests, omega_max: int, alpha: float) -> list[CIResults]:
        return [
            CIResults(*self._results(tests, [(omega, phase) for phase in range(omega)]))
            for omega in range(1, omega_max + 1)
        ]

    def criterion(self, target: int, parents: Ints) -> float:
        rows, block = self._lagged.sample(target, np.append(target, parents))
        if self._criterion is None or len(rows) <= len(block):
            return math.inf
        return self._criterion(target, parents)

    def _results(self, tests: CITests, phases: Sequence[tuple[int, int]]) -> Floats:
        """The values, p-values and sample counts, as (3, phase, test)."""
        column_sets = [tuple(row[row != NO_COLUMN].tolist()) for row in np.column_stack(tests)]
        runs = [_Test(columns, *phase) for phase in phases for columns in column_sets]
        new = [test for test in runs if test not in self._known]
        for test, result in zip(new, self._run(new), strict=True):
            self._known[test] = result
            self._meter.advance(1 / test.omega)
        results = np.array([self._known[test] for test in runs], dtype=float)
        return results.T.reshape(3, len(phases), len(column_sets))

    def _run(self, tests: Sequence[_Test]) -> Iterator[_Result]:
        for done, test in enumerate(tests):
            if self._workers_pay(len(tests) - done):
                yield from self._run_on_workers(tests[done:])
                return
            began = time.perf_counter()
            result = _run_one(self._measure, self._lagged, test)
            self._seconds += time.perf_counter() - began
            self._timed += 1
            yield result

    def _workers_pay(self, tests_left: int) -> bool:
        # A daemon, such as a Dask worker, may not start processes.
        if tests_left < 2 or not self._timed or multiprocessing.current_process().daemon:
            return False
        each = self._seconds / self._timed
        return each > _WORKER_TEST_SECONDS and self._seconds > _WORKER_START_SECONDS

    def _run_on_workers(self, tests: Sequence[_Test]) -> Iterator[_Result]:
        from joblib import Parallel, delayed

        yield from Parallel(n_jobs=-1, return_as="generator", max_nbytes=None)(
            delayed(_run_one)(self._measure, self._lagged, test) for test in tests
        )


def _run_one(measure: Measure, lagged: Lagged, test: _Test) -> _Result:
    return run_test(measure, lagged, np.array(test.columns), test.omega, test.phase)
