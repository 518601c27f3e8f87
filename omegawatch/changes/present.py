"""Mechanisms on parts of a record: the present one after a change, and that of each year."""

from collections.abc import Sequence
from math import lcm
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from omegawatch.arrays import Floats
from omegawatch.changes.events import ConfirmedState
from omegawatch.climate.months import parse_month
from omegawatch.climate.record import month_numbers
from omegawatch.comparison.contrasts import Curve
from omegawatch.comparison.patterns import YEAR, Pattern
from omegawatch.comparison.spans import Span
from omegawatch.discovery.evidence.cycles import cycle_entry
from omegawatch.discovery.result import Effect, Link, Parent, Phase
from omegawatch.model.cycles import cycle_strength, reach, waves_of
from omegawatch.model.regression import Equation, regress
from omegawatch.model.terms import CONSTANT, STEADY, Shape, Term

# Years to either side of the one that is shown.
HALF_SPAN = 7
_SHOWN = 0.01
# The rows that must be left over for each coefficient.
_SPARE_ROWS = 2


class YearlyEffects(NamedTuple):
    years: range
    # (year, phase): the effect, summed over its lags. NaN where the span is too short.
    effects: Floats
    # The usual standard error of one of them about its year's mean.
    error: float


def present_mechanism(
    name: str, anomalies: pd.DataFrame, onset: str, state: ConfirmedState
) -> dict[str, Any]:
    """Fields of a `SeriesResult`: the confirmed period and parents, fitted from `onset` on."""
    names, months = list(anomalies.columns), month_numbers(anomalies)
    links = [(names.index(one.variable), one.lag) for one in state.links]
    scale, omega = np.where(months >= parse_month(onset), 1, np.nan), state.omega
    span = Span.of(anomalies.to_numpy().T, months, names.index(name), links, scale)
    if span is None:
        return {}
    fit = span.regression(dict.fromkeys(links, _shapes([omega])))
    mechanism, described = fit.mechanism(), dict(zip(links, state.links, strict=True))
    curves = {described[link]: Curve.of(mechanism, [link], omega) for link in links}
    samples = np.bincount(span.time % omega, minlength=omega).tolist()
    phases = tuple(
        Phase(
            phase=at, samples=own, parents=tuple(_parent(*pair, at, own) for pair in curves.items())
        )
        for at, own in enumerate(samples)
    )
    causes = {cause: [one for one in links if one[0] == cause] for cause, _ in links if omega > 1}
    cycles = tuple(
        cycle_entry(
            names[cause], waves_of(mechanism, mechanism.loadings(own, omega).sum(0)[None])[0]
        )
        for cause, own in causes.items()
    )
    strength, interval = cycle_strength(fit) if cycles else (None, None)
    return {
        "omega": omega,
        "phases": phases,
        "effects": tuple(_effect(*pair) for pair in curves.items()),
        "carriers": tuple(
            k for k, one in curves.items() if omega > 1 and one.beyond(1).p_value <= _SHOWN
        ),
        "cycles": cycles,
        "cycle_strength": strength,
        "cycle_strength_interval": interval,
        "scale_only": False,
    }


def yearly_effects(
    anomalies: pd.DataFrame,
    name: str,
    cause: str,
    named: Sequence[tuple[str, int]],
    periods: Sequence[int],
    onsets: Sequence[str],
) -> YearlyEffects | None:
    """From a moving span, which stops at an onset. The phases are months if the periods allow."""
    names, months = list(anomalies.columns), month_numbers(anomalies)
    links = [(names.index(variable), lag) for variable, lag in named]
    own = [link for link in links if link[0] == names.index(cause)]
    span = Span.of(anomalies.to_numpy().T, months, names.index(name), links, np.ones(len(months)))
    if span is None:
        return None
    frame = YEAR if lcm(YEAR, *periods) == YEAR else periods[-1]
    shapes = _shapes(periods)
    terms = (
        Term(CONSTANT),
        *(Term(link, one) for link in links for one in (shapes if link in own else [STEADY])),
    )
    years, edges = (
        range(months[0] // YEAR, months[-1] // YEAR + 1),
        sorted(map(parse_month, onsets)),
    )
    piece, equations = np.searchsorted(edges, months, side="right"), []
    for middle in (YEAR * year + YEAR // 2 for year in years):
        is_near = np.abs(months - middle) <= YEAR * (HALF_SPAN + 0.5)
        is_near &= piece == np.searchsorted(edges, middle, side="right")
        equations.append(Equation(span.target, terms, span.weights * is_near))
    effects, errors = np.full((len(years), frame), np.nan), []
    for row, fit in zip(effects, regress(span.values, span.clock, equations), strict=True):
        if fit.df >= _SPARE_ROWS * fit.rank:
            curve = Curve.of(fit.mechanism(), own, frame)
            row[:] = curve.values
            errors.append(curve.beyond(1).errors.mean())
    return YearlyEffects(years, effects, float(np.median(errors))) if errors else None


def _shapes(periods: Sequence[int]) -> list[Shape]:
    patterns = (Pattern(period, is_wave=period == YEAR) for period in (1, *periods))
    return list(dict.fromkeys(shape for one in patterns for shape in one.shapes))


def _parent(link: Link, curve: Curve, phase: int, samples: int) -> Parent:
    value, error = float(curve.values[phase]), float(curve.errors[phase]) + 1e-300
    ends = value - reach(curve.df) * error, value + reach(curve.df) * error
    # The partial correlation that goes with so many standard errors.
    count = curve.df if len(curve.values) == YEAR else samples
    strength, low, high = (one / np.hypot(one, error * count**0.5) for one in (value, *ends))
    return Parent(
        **dict(link),
        strength=strength,
        interval=(low, high),
        p_value=float(2 * stdtr(curve.df, -abs(value) / error)),
        coefficient=value,
        coefficient_interval=ends,
    )


def _effect(link: Link, curve: Curve) -> Effect:
    mean, error = float(curve.values.mean()), reach(curve.df) * float(curve.mean().errors[0])
    return Effect(
        **dict(link),
        coefficient=mean,
        interval=(mean - error, mean + error),
        lowest=curve.values.min(),
        highest=curve.values.max(),
        peak_phase=int(np.abs(curve.values).argmax()),
    )
