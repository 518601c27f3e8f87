"""Algorithm B1 written directly on tigramite: the speed baseline, and the tests' oracle.

It shares no code with omegawatch.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tigramite.data_processing import DataFrame
from tigramite.independence_tests.parcorr import ParCorr
from tigramite.pcmci import PCMCI

_GAP = -9.87e300

# For each (series, lag) that a phase keeps, the test's value and p-value.
Kept = dict[tuple[int, int], tuple[float, float]]


@dataclass
class Search:
    superset: list[tuple[int, int]]
    kept: dict[int, list[Kept]]  # by period, then by phase

    @property
    def sizes(self) -> dict[int, int]:
        return {omega: max(map(len, phases)) for omega, phases in self.kept.items()}


def run_pcmci(
    values: NDArray[np.float64],
    *,
    tau_max: int,
    pc_alpha: float | None = 0.2,
    fdr: bool = False,
    test: type = ParCorr,
    **options: Any,
) -> Any:
    method = "fdr_bh" if fdr else "none"
    return PCMCI(_frame(values), test()).run_pcmci(
        tau_min=1, tau_max=tau_max, pc_alpha=pc_alpha, fdr_method=method, **options
    )


def run_pcmci_plus(values: NDArray[np.float64], **options: Any) -> Any:
    return PCMCI(_frame(values), ParCorr()).run_pcmciplus(tau_min=0, **options)


def run_b1(
    values: NDArray[np.float64],
    *,
    tau_max: int,
    omega_max: int,
    alpha: float = 0.01,
    test: type = ParCorr,
) -> list[Search]:
    linked = run_pcmci(values, tau_max=tau_max, test=test)["p_matrix"] <= alpha
    searches = [
        Search([(series, lag) for series, lag in np.argwhere(into).tolist()], {})
        for into in linked.transpose(1, 0, 2)
    ]
    for omega in range(1, omega_max + 1):
        for phase in range(omega):
            other_phases = np.broadcast_to(np.arange(len(values)) % omega != phase, values.T.shape)
            masked = test(mask_type="y")
            masked.set_dataframe(_frame(values, other_phases.T))
            for target, search in enumerate(searches):
                tested = {
                    link: _test_link(masked, searches, link, target, tau_max)
                    for link in search.superset
                }
                kept = {link: found for link, found in tested.items() if found[1] <= alpha}
                search.kept.setdefault(omega, []).append(kept)
    return searches


def _test_link(
    test: Any, searches: list[Search], link: tuple[int, int], target: int, tau_max: int
) -> tuple[float, float]:
    cause, lag = link
    conditions = [(series, -own) for series, own in searches[target].superset]
    conditions += [(series, -own - lag) for series, own in searches[cause].superset]
    value, p_value = test.run_test([(cause, -lag)], [(target, 0)], conditions, tau_max=tau_max)
    return value, p_value


def _frame(values: NDArray[np.float64], mask: NDArray[np.bool_] | None = None) -> Any:
    if not np.isnan(values).any():
        return DataFrame(values, mask=mask)
    return DataFrame(np.where(np.isnan(values), _GAP, values), mask=mask, missing_flag=_GAP)
