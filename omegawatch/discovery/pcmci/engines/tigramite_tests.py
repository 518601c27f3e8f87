"""tigramite's independence tests, run on its DataFrame with the target time masked."""

import copy
import importlib
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from omegawatch.arrays import Ints
from omegawatch.discovery.inputs.checks import MAX_CATEGORIES
from omegawatch.discovery.inputs.lagged import Lagged
from omegawatch.discovery.inputs.settings import DISCRETE_TESTS, DiscoverySettings
from omegawatch.discovery.pcmci.engines.measures import (
    INDEPENDENT,
    UNDECIDED,
    Sample,
    unexplained_pair,
)
from omegawatch.discovery.pcmci.meter import Meter
from omegawatch.discovery.threads import no_warnings
from omegawatch.errors import InputError

_CLASS_NAMES = {
    "parcorr": "ParCorr",
    "robust_parcorr": "RobustParCorr",
    "gsquared": "Gsquared",
    "cmisymb": "CMIsymb",
    "cmiknn": "CMIknn",
    "gpdc": "GPDC",
}
_MIXED_MEASURES = ("regression_ci", "cmi_knn_mixed")  # these must be told which series are discrete
_GAP = np.inf  # tigramite wants a flag other than NaN, and checked data hold no infinity
# tigramite holds a discrete test's whole table in memory. With more cells, most are empty.
_MOST_CELLS = 2**22
_FEW_SAMPLES = 30  # below this, some tests fail for want of neighbours or of a full window


class TigramiteTest:
    """Each test runs on a fresh copy, seeded by what it tests, so that order cannot matter."""

    def __init__(self, lagged: Lagged, settings: DiscoverySettings, meter: Meter) -> None:
        self._lagged, self._name, self._seed = lagged, settings.test_name, settings.seed
        self._meter: Meter | None = meter
        with no_warnings:
            given = settings.test
            self._template = _named_test(given) if isinstance(given, str) else _unused_copy(given)
            self._template.set_mask_type("y")

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_meter": None}  # a worker process has no one to report to

    def measure(self, sample: Sample) -> tuple[float, float]:
        if self._name == "parcorr" and unexplained_pair(sample.block) is None:
            return INDEPENDENT  # tigramite would correlate rounding errors
        if self._name in DISCRETE_TESTS and _table_cells(sample) > _MOST_CELLS:
            return UNDECIDED
        cause, target, *conditions = self._nodes(sample.columns)
        with no_warnings:
            test = self._fresh_test(sample)
            if self._meter and test.significance == "shuffle_test":
                _report_shuffles(test, self._meter, len(sample.rows) / len(self._lagged.values))
            try:
                value, p_value = test.run_test([cause], [target], conditions, self._lagged.tau_max)
            except (ValueError, IndexError):
                if len(sample.rows) >= _FEW_SAMPLES:
                    raise
                return UNDECIDED
        return float(value), float(p_value)

    def criterion(self, target: int, parents: Ints) -> float:
        columns = np.append(target, parents)
        with no_warnings:
            test = self._fresh_test(Sample(columns, *self._lagged.sample(target, columns)))
            try:
                score = test.get_model_selection_criterion(
                    target, self._nodes(parents), self._lagged.tau_max
                )
            except NotImplementedError:
                raise InputError(
                    f"pc_alpha cannot be chosen automatically with the test {self._name}; "
                    "give a number such as 0.2"
                ) from None
        return float(score)

    def _nodes(self, columns: Ints) -> Sequence[tuple[int, int]]:
        count = self._lagged.count
        return [(column % count, -(column // count)) for column in columns.tolist()]

    def _fresh_test(self, sample: Sample) -> Any:
        from tigramite.data_processing import DataFrame

        values = self._lagged.values
        dropped = np.ones(values.shape, dtype=bool)
        dropped[sample.rows] = False
        test = copy.deepcopy(self._template)
        test.random_state = sample.generator(self._seed)
        if test.sig_blocklength is None:
            # tigramite's own estimate of the length fails on NumPy 2.4 and on short samples.
            length = len(sample.rows)
            test.sig_blocklength = max(1, min(round(length ** (1 / 3)), length // 10))
        test.set_dataframe(
            DataFrame(
                np.where(np.isnan(values), _GAP, values),
                mask=dropped,
                missing_flag=_GAP,
                data_type=self._discrete() if test.measure in _MIXED_MEASURES else None,
            )
        )
        return test

    def _discrete(self) -> Ints:
        values = self._lagged.values
        levels = [np.unique(series[~np.isnan(series)]) for series in values.T]
        flags = [len(each) <= MAX_CATEGORIES and not (each % 1).any() for each in levels]
        return np.tile(np.array(flags, dtype=np.intp), (len(values), 1))


def _named_test(name: str) -> Any:
    try:
        module = importlib.import_module(f"tigramite.independence_tests.{name}")
    except ImportError as error:
        raise InputError(
            f"the test {name} needs the package {error.name}; "
            "install it with: pip install 'omegawatch[nonlinear]'"
        ) from None
    # The cores are shared out between tests, not within one.
    options = {"workers": 1} if name == "cmiknn" else {}
    return getattr(module, _CLASS_NAMES[name])(**options)


def _unused_copy(test: Any) -> Any:
    """Leaves the user's object as it is, and its earlier data and results behind."""
    unused = copy.deepcopy(test)
    unused.dataframe, unused.cached_ci_results, unused.ci_results = None, {}, {}
    return unused


def _table_cells(sample: Sample) -> int:
    return math.prod(len(np.unique(row)) for row in sample.block)


def _report_shuffles(test: Any, meter: Meter, work: float) -> None:
    """One shuffle test on a long record takes minutes: too long to wait for a first estimate."""
    measure, calls = test.get_dependence_measure, itertools.count(1)

    def reporting(*args: Any, **options: Any) -> Any:
        value = measure(*args, **options)
        meter.preview(work * min(1, next(calls) / (test.sig_samples + 1)))
        return value

    test.get_dependence_measure = reporting
