"""A periodic vector autoregression: a mechanism for each series, run forward together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import numpy as np

from omegawatch.arrays import Floats
from omegawatch.errors import InputError
from omegawatch.model.mechanism import ByPhase, Mechanism
from omegawatch.model.terms import CONSTANT

# Steps run and dropped before row 0, so that the start from rest is forgotten.
BURN_IN = 240
# A shock is forgotten when it has shrunk to this share of itself after this many steps.
_SHOCK_LEFT, _SHOCK_STEPS = 0.05, 400
_LAST_STEPS = 24


@dataclass(frozen=True, eq=False)
class PeriodicVAR:
    mechanisms: Sequence[Mechanism]
    # (series, series), of their noise. None if it is independent.
    correlation: Floats | None = None

    @cached_property
    def periods(self) -> tuple[int, ...]:
        """Those of all its terms and noise levels."""
        shapes = {term.shape.period for one in self.mechanisms for term in one.terms}
        levels = (one.noise.levels for one in self.mechanisms if one.noise)
        return tuple(sorted(shapes.union({1}, *levels)))

    @cached_property
    def depth(self) -> int:
        """The longest lag, and at least 1."""
        return max([1, *(term.link[1] for one in self.mechanisms for term in one.terms)])

    def run(self, shocks: Floats, effect: Callable[[float], float] = float) -> Floats:
        """(row, series) values from such shocks, the first `BURN_IN` of which are dropped.

        Row t has the phase t mod each period. A cause acts through `effect`.
        """
        in_order = [(j, self._by_phase[j]) for j in self.causes_first]
        rows = [[0.0] * len(self.mechanisms)] * self.depth
        for t, row in enumerate(shocks.tolist(), -BURN_IN):
            rows.append(row)
            for j, own in in_order:
                for (i, lag), strength in own[t % len(own)].items():
                    row[j] += strength * (effect(rows[-1 - lag][i]) if i >= 0 else 1)
        return np.array(rows[self.depth + BURN_IN :])

    def forgets_shocks(self) -> bool:
        # Following a shock costs the same however long the common period of the series is.
        steps = max(_SHOCK_STEPS, *map(len, self._by_phase))
        shocks = np.zeros((BURN_IN + steps, len(self.mechanisms)))
        shocks[:BURN_IN] = np.random.default_rng(0).standard_normal(shocks[:BURN_IN].shape)
        return bool(np.abs(self.run(shocks)[-_LAST_STEPS:]).max() < _SHOCK_LEFT)

    @cached_property
    def causes_first(self) -> list[int]:
        """The series in an order in which each follows its same-step causes."""
        causes = {
            j: {link[0] for link, *_ in one.terms if link[1] == 0 and link != CONSTANT}
            for j, one in enumerate(self.mechanisms)
        }
        try:
            return list(TopologicalSorter(causes).static_order())
        except CycleError as error:
            circle = " → ".join(map(str, error.args[1]))
            raise InputError(f"the links at lag 0 run in a circle, {circle}; drop one") from None

    @cached_property
    def _by_phase(self) -> list[ByPhase]:
        return [one.by_phase() for one in self.mechanisms]
