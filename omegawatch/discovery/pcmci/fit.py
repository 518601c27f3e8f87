"""How much of a series the published rules' parents explain."""

from collections.abc import Sequence

import numpy as np

from omegawatch.discovery.inputs.lagged import Lagged
from omegawatch.model.regression import Equation, regress
from omegawatch.model.terms import CONSTANT, LinkKey, Shape, Term


def r_squared(lagged: Lagged, target: int, phases: Sequence[Sequence[LinkKey]]) -> float | None:
    """The share of the variance within phases that a linear fit on each phase's parents removes."""
    omega, rows = len(phases), np.zeros(len(lagged.values))
    for phase, links in enumerate(phases):
        columns = [lag * lagged.count + series for series, lag in links]
        own = lagged.sample(target, np.array([target, *columns]), omega, phase)[0]
        if len(own) <= len(links) + 1:
            return None
        rows[own] = 1

    def squared_error(by_phase: Sequence[Sequence[LinkKey]]) -> float:
        terms = [
            Term(link, Shape(omega, phases=(phase,)))
            for phase, links in enumerate(by_phase)
            for link in (CONSTANT, *links)
        ]
        (fit,) = regress(lagged.centred, lagged.axis, [Equation(target, tuple(terms), rows)])
        return fit.squared_error

    total = squared_error([()] * omega)
    return max(0.0, 1 - squared_error(phases) / total) if total > 0 else None
