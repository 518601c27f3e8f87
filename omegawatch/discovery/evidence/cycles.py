"""A series' cycles in the terms of a result, and the links that carry its period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from omegawatch.arrays import Floats
from omegawatch.discovery.evidence.mechanism import Structure
from omegawatch.discovery.result import Cycle, Link
from omegawatch.model.cycles import Wave, cycle_strength, waves_of
from omegawatch.model.mechanism import Mechanism
from omegawatch.model.regression import Regression
from omegawatch.model.terms import CONSTANT, LinkKey

# A link whose wave is not shown must vary so much more plainly, since the search picked it from
# many links and seasons for varying.
_SEARCH_ALLOWANCE = 1e-3
# The rows that must be left over for each coefficient.
_SPARE_ROWS = 2
_OF_A_WAVE = tuple(Cycle.model_fields.keys() - {"variable"})


@dataclass(frozen=True)
class Cycles:
    entries: tuple[Cycle, ...] = ()
    strength: float | None = None
    strength_interval: tuple[float, float] | None = None
    carriers: tuple[Link, ...] = ()


def cycles_of(
    regression: Regression,
    structure: Structure,
    parents: Sequence[LinkKey],
    names: Sequence[str],
    alpha: float,
) -> Cycles:
    """From the fit of `structure.with_cycles`; empty if it has too few rows, or no cycle."""
    target, periods = structure.target, structure.periods
    links = list(dict.fromkeys(term.link for term in regression.terms if term.link != CONSTANT))
    if not (periods and links) or regression.df < _SPARE_ROWS * regression.rank:
        return Cycles()
    mechanism = regression.mechanism()
    causes = sorted({cause for cause, _ in parents} - {target})
    causes = [target, *causes] if any(cause == target for cause, _ in links) else causes
    of_cause = np.array([[cause == own for own, _ in links] for cause in causes], float)
    entries: list[Cycle] = []
    carriers: list[LinkKey] = []
    for period in periods if causes else ():
        loadings = mechanism.loadings(links, period)
        summed = (of_cause @ loadings.reshape(len(links), -1)).reshape(-1, *loadings.shape[1:])
        waves = dict(zip(causes, waves_of(mechanism, summed), strict=True))
        entries += [cycle_entry(names[cause], wave) for cause, wave in waves.items()]
        if period == structure.omega and parents:
            of_causes = {cause: wave.p_value for cause, wave in waves.items()}
            by_link = loadings[[links.index(link) for link in parents]]
            carriers = _carriers(mechanism, parents, by_link, of_causes, alpha)
    named = tuple(Link(variable=names[cause], lag=lag) for cause, lag in carriers)
    return Cycles(tuple(entries), *cycle_strength(regression), named)


def _carriers(
    mechanism: Mechanism,
    links: Sequence[LinkKey],
    loadings: Floats,
    of_causes: dict[int, float],
    alpha: float,
) -> list[LinkKey]:
    """The links of the causes whose cycle is shown by its p-value, clearest first.

    Neighbouring lags trade their waves, so where no single lag of a cause is shown to vary, all of
    them carry its cycle. A link that plainly varies in another way than a wave is a carrier too.
    """
    of_waves = [wave.p_value for wave in waves_of(mechanism, loadings)]
    by_phase = _varies_by_phase(mechanism, loadings)
    own = dict(zip(links, np.minimum(of_waves, by_phase).tolist(), strict=True))
    found = {
        link for link, p in zip(links, by_phase, strict=True) if p <= alpha * _SEARCH_ALLOWANCE
    }
    for cause, p_value in of_causes.items():
        if p_value <= alpha / len(of_causes):
            lags = [link for link in links if link[0] == cause]
            found.update([link for link in lags if own[link] <= alpha / len(links)] or lags)
    clearest = {
        cause: min([p_value, *(p for link, p in own.items() if link[0] == cause)])
        for cause, p_value in of_causes.items()
    }
    return sorted(found, key=lambda link: (clearest[link[0]], link))


def _varies_by_phase(mechanism: Mechanism, loadings: Floats) -> Floats:
    """For each link, the p-value of the phase in which its effect is farthest from its mean."""
    values, errors = mechanism.estimate(loadings - loadings.mean(1, keepdims=True))
    scores = np.divide(np.abs(values), errors, out=np.zeros_like(values), where=errors > 0)
    return np.asarray(2 * ndtr(-scores.max(1)) * loadings.shape[1])


def cycle_entry(name: str, wave: Wave) -> Cycle:
    return Cycle(variable=name, **{key: getattr(wave, key) for key in _OF_A_WAVE})
