"""The terms of a series in the full model, and how large each is expected to be.

A model of the discovered parents alone forecasts worse than one of all links with shrinkage, and
gives a link that it missed the effect 0 without any doubt.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction
from math import log
from typing import NamedTuple

import numpy as np

from omegawatch.arrays import Bools, Floats
from omegawatch.model.terms import CONSTANT, STEADY, LinkKey, Shape, Term, wave

# The usual prior variance of each kind of term at lag 1, for standardised series. The record
# adjusts each. A wave's is that of its mean square.
_VARIANCES = {
    "own": 0.05,
    "other": 0.003,
    "parent": 0.03,
    "own wave": 0.003,
    "other wave": 0.001,
    "parent wave": 0.003,
    "parent pattern": 0.01,
    "mean": 0.1,
}
# A link that is certain to matter is hardly shrunk.
_CERTAIN = 1.0
# Variances fall as lag⁻², and by e⁻¹ from one harmonic to the next.
_LAG_POWER, _HARMONIC_FALL = 2.0, 1.0
# Of the hyperprior: for the log of each variance, and for those two.
_SPREADS = np.array([*[1.5] * len(_VARIANCES), 0.75, 0.75])
_HARMONICS, _MOST_HARMONICS = 2, 6
# Beyond these, the cost and the stored covariance grow, and the forecasts gain nothing.
_MOST_LINKS, USUAL_LAGS = 40, 3


class Prior(NamedTuple):
    terms: tuple[Term, ...]
    # As in `Evidence`.
    usual: Floats
    features: Floats


class Known(NamedTuple):
    """What is known of one series beforehand."""

    target: int
    # The cycle that all series have, or 1; and its own period, or 1.
    cycle: int
    omega: int
    # By [cause, lag from 0].
    allowed: Bools
    required: Collection[LinkKey]
    parents: Collection[LinkKey]
    has_seasonal_mean: bool = False


def prior_of(known: Known, relevance: Floats) -> Prior:
    """`relevance` ranks the other series' links by [cause, lag], where there are too many."""
    # A series that may have no link at all still needs a term.
    has_mean = known.has_seasonal_mean or not _links(known, relevance)
    means = (STEADY, *_waves(known.cycle, _MOST_HARMONICS)) if has_mean else ()
    rows = [_row(Term(CONSTANT, shape), "mean", 1) for shape in means]
    for link in _links(known, relevance):
        is_own, is_parent = link[0] == known.target, link in known.parents
        kind = "own" if is_own else "parent" if is_parent else "other"
        # A parent's lag is no surprise any more.
        lag = 1 if is_parent and (not is_own or link[1] > USUAL_LAGS) else max(link[1], 1)
        is_certain = link == (known.target, 1) or link in known.required
        rows.append(_row(Term(link, STEADY), None if is_certain else kind, lag))
        smooth = _waves(known.cycle, _HARMONICS) if is_parent or lag <= USUAL_LAGS else []
        rows += [_row(Term(link, shape), f"{kind} wave", lag) for shape in smooth]
        if is_parent and (known.omega != known.cycle or len(smooth) == _HARMONICS):
            taken = set(map(_frequency, smooth))
            rest = (
                one for one in _waves(known.omega, _MOST_HARMONICS) if _frequency(one) not in taken
            )
            kind = "parent wave" if known.omega == known.cycle else "parent pattern"
            rows += [_row(Term(link, shape), kind, 1) for shape in rest]
    sizes = [term.shape.size for term, _, _ in rows]
    return Prior(
        tuple(term for term, _, _ in rows),
        np.repeat([usual for _, usual, _ in rows], sizes),
        np.repeat(np.reshape([own for *_, own in rows], (-1, len(_SPREADS))), sizes, axis=0),
    )


def _links(known: Known, relevance: Floats) -> Sequence[LinkKey]:
    certain = {*known.required, *known.parents}
    possible = [(cause, lag) for cause, lag in np.argwhere(known.allowed).tolist() if lag]
    others = sorted(
        set(possible) - certain,
        key=lambda link: (link[0] != known.target or link[1] > 12, link[1], -relevance[link]),
    )
    return sorted({*certain, *others[: max(_MOST_LINKS - len(certain), 1)]})


def _row(term: Term, kind: str | None, lag: int) -> tuple[Term, float, Floats]:
    if kind is None:
        return term, _CERTAIN, np.zeros(len(_SPREADS))
    higher = 0 if kind == "parent pattern" else max(term.shape.harmonic - 1, 0)
    usual = term.shape.size * _VARIANCES[kind] / lag**_LAG_POWER / np.exp(_HARMONIC_FALL * higher)
    features = [*(kind == one for one in _VARIANCES), -log(lag), -higher]
    return term, usual, _SPREADS * features


def _waves(period: int, most: int) -> list[Shape]:
    return [wave(period, harmonic) for harmonic in range(1, min(most, period // 2) + 1)]


def _frequency(shape: Shape) -> Fraction:
    return Fraction(shape.harmonic, shape.period)
