"""What differs between two fits of one series, and how far apart they are.

Each question is a Wald test, and all share the level by Bonferroni's rule. So the records differ
just when some difference can be named.
"""

from collections.abc import Iterator, Sequence
from math import exp, log, sqrt
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from omegawatch.comparison.contrasts import Curve, WaveContrast
from omegawatch.comparison.result import Band, Contrast, Curves
from omegawatch.comparison.sides import Fitted
from omegawatch.comparison.terms import Terms
from omegawatch.model.cycles import reach
from omegawatch.model.mechanism import Mechanism
from omegawatch.model.terms import LinkKey

# A test's p-value, the contrasts that name it if it is shown, and those that bound it if not.
Question = tuple[float, list[Contrast], list[Contrast]]

# Once two waves differ, their peaks or amplitudes are named from so many standard errors on.
_NAMED = 2.0
# A peak means something only where its wave is at least hinted at.
_HINTED = 0.05
# The standard errors by which a cycle must be under half of the other's to be no period.
_GONE = 1.64
_MOST_POINTS = 53


def contrasts_of(
    both: Sequence[Fitted], terms: Terms, names: Sequence[str], level: float, has_units: bool
) -> tuple[float, list[Contrast], list[Contrast]]:
    """The series' p-value, the differences that are shown at `level`, and the other contrasts."""
    mechanisms = [one.mechanism for one in both]
    questions = [_of_noise(*both)] * has_units + [_of_noise_cycle(*both)] * (terms.cycle > 1)
    for cause, links in terms.causes.items():
        questions.append(_of_effect(mechanisms, links, names[cause]))
        if set(links) & set(terms.varying):
            for period in sorted({terms.cycle, *terms.periods} - {1}):
                questions.append(_of_cycle(mechanisms, links, names[cause], period, terms))
    shown, others, least = list[Contrast](), list[Contrast](), 1.0
    for p_value, named, bounds in sorted(questions, key=lambda one: one[0]):
        p_value = min(p_value * len(questions), 1)
        least, is_shown = min(least, p_value), p_value <= level
        own = (
            one.model_copy(update={"p_value": p_value}) for one in (named if is_shown else bounds)
        )
        (shown if is_shown else others).extend(own)
    periods = [one for one in shown if one.kind == "period"]
    return least, [*periods[:1], *(one for one in shown if one not in periods)], others


def _of_effect(both: Sequence[Mechanism], links: Sequence[LinkKey], name: str) -> Question:
    each = [Curve(*one.estimate_jointly(one.loadings(links, 1)[:, 0]), one.df) for one in both]
    by_lag, sums = each[1].less(each[0]), [Curve.of(one, links, 1) for one in both]
    whole = _contrast("effect", name, sums, 0)
    if len(links) == 1:
        return by_lag.p_value, [whole], [whole]
    total, at = sums[1].less(sums[0]), _clearest(by_lag)
    single = _contrast("effect", name, each, at, lag=links[at][1])
    is_sum = abs(total.values[0]) >= reach(total.df) * total.errors[0]
    return 2 * min(total.p_value, by_lag.p_value), [whole if is_sum else single], [whole]


def _of_cycle(
    both: Sequence[Mechanism], links: Sequence[LinkKey], name: str, period: int, terms: Terms
) -> Question:
    waves = WaveContrast.of(both, links, period)
    first, second, errors = waves.first, waves.second, reach(min(one.df for one in both))

    def contrast(kind: Any, a: float, b: float, step: float, error: float) -> Contrast:
        ends = (step - errors * error, step + errors * error)
        return Contrast(kind=kind, variable=name, a=a, b=b, interval=ends, p_value=1, period=period)

    sizes = first.amplitude, second.amplitude
    amplitude = contrast("amplitude", *sizes, sizes[1] - sizes[0], waves.amplitude_error())
    scores = {amplitude: abs(waves.amplitude_score())}
    if max(first.p_value, second.p_value) <= _HINTED:
        scores[contrast("timing", first.peak, second.peak, *waves.delay)] = waves.timing_score
    named = [one for one in scores if scores[one] >= _NAMED]
    curves = [Curve.of(one, links, period) for one in both]
    p_value, step = waves.p_value, curves[1].less(curves[0])
    if period in terms.periods:
        # A period other than the natural cycle need not be a wave, nor add up over the lags.
        groups = [[link] for link in links if link in terms.varying]
        pairs = [[Curve.of(one, own, period) for one in both] for own in groups]
        tests = [pair[1].less(pair[0]).beyond(1).p_value for pair in pairs]
        at = int(np.argmin(tests))
        p_value, curves, links = min(tests) * len(tests), pairs[at], groups[at]
        step, named = curves[1].less(curves[0]), named * (waves.p_value <= _HINTED)
    if not named:
        at, lag = _clearest(step), links[0][1] if len(links) == 1 else None
        named = [_contrast("effect", name, curves, at, lag=lag, phase=at, period=period)]
    if _lacks_period(curves, period, terms.omega):
        a, b = terms.omega
        named = [Contrast(kind="period", variable=name, a=a, b=b, interval=None, p_value=1), *named]
    return p_value, named, list(scores)


def _lacks_period(curves: Sequence[Curve], period: int, omega: tuple[int, int]) -> bool:
    """Whether one record has that period, and the other is shown to have under half of it."""
    if omega.count(period) != 1:
        return False
    at = omega.index(period)
    has, lacks = (curves[side].beyond(omega[1 - at]) for side in (at, 1 - at))
    return lacks.largest_size(_GONE) < has.size / 2


def _of_noise(a: Fitted, b: Fitted) -> Question:
    df, variance = min(a.mechanism.df, b.mechanism.df), a.noise_variance + b.noise_variance
    step = Curve(np.array([log(b.noise / a.noise)]), np.array([[variance]]), df)
    low, high = (b.noise * exp(side * reach(df) * sqrt(variance)) - a.noise for side in (-1, 1))
    found = Contrast(
        kind="noise", variable=None, a=a.noise, b=b.noise, interval=(low, high), p_value=1
    )
    return step.p_value, [found], [found]


def _of_noise_cycle(a: Fitted, b: Fitted) -> Question:
    curves = [a.noise_cycle, b.noise_cycle]
    step = curves[1].less(curves[0])
    at = _clearest(step)
    return (
        step.p_value,
        [_contrast("noise", None, curves, at, phase=at, period=len(step.values))],
        [],
    )


def _clearest(step: Curve) -> int:
    return int((np.abs(step.values) / (step.errors + 1e-300)).round(6).argmax())


def _contrast(
    kind: Any, name: str | None, both: Sequence[Curve], at: int, **where: Any
) -> Contrast:
    step = both[1].less(both[0])
    value, error = float(step.values[at]), reach(step.df) * float(step.errors[at])
    a, b = (float(one.values[at]) for one in both)
    ends = (value - error, value + error)
    return Contrast(kind=kind, variable=name, a=a, b=b, interval=ends, p_value=1, **where)


def curves_of(both: Sequence[Fitted], terms: Terms, names: Sequence[str]) -> Iterator[Curves]:
    for period in sorted({terms.cycle, *terms.periods} - {1}) or [1]:
        phases = slice(None, None, -(-period // _MOST_POINTS))
        for cause, links in terms.causes.items():
            curves = (Curve.of(one.mechanism, links, period) for one in both)
            a, b = (
                Band(values=k.values[phases].tolist(), errors=k.errors[phases].tolist())
                for k in curves
            )
            yield Curves(
                variable=names[cause], period=period, phases=tuple(range(period)[phases]), a=a, b=b
            )


def squared_distance(a: Fitted, b: Fitted) -> tuple[float, float, float]:
    """What is seen, how much of that chance gives, and the variance of what is seen.

    It is the mean squared gap between the two mechanisms' forecasts over the noise's variance,
    plus twice the squared log ratio of the noise: to second order, Jeffreys' divergence a step.
    """
    by_phase, size = b.noise_cycle.less(a.noise_cycle), log(b.noise / a.noise)
    phases, slopes = len(by_phase.values), (a.mechanism, b.mechanism)
    form = block_diag((a.information + b.information) / 2, 2, 2 * np.eye(phases) / phases)
    step = np.r_[slopes[1].coefficients - slopes[0].coefficients, size, by_phase.values]
    covariance = block_diag(
        np.asarray(slopes[0].covariance) + slopes[1].covariance,
        (a.noise_variance + b.noise_variance) * bool(size),
        by_phase.covariance,
    )
    chance, pull = form @ covariance, form @ step
    floor = 2 * float(np.vdot(chance, chance.T))
    return (
        float(step @ pull),
        float(np.trace(chance)),
        max(4 * float(pull @ covariance @ pull) - floor, floor),
    )


def distance_of(parts: Sequence[tuple[float, float, float]]) -> dict[str, Any]:
    """The root mean square over some series, less what chance gives, with its 95% interval."""
    seen, chance, variance = np.sum(parts, axis=0)
    # The root of such a sum of squares is nearly normal.
    spread = variance / (4 * max(seen, chance, 1e-300))
    ends = (
        max(sqrt(seen) - reach(np.inf) * sqrt(spread), 0),
        sqrt(max(seen, chance)) + reach(np.inf) * sqrt(spread),
    )
    found, low, high = (
        sqrt(max(one - chance, 0) / len(parts))
        for one in (seen, *(end**2 + spread for end in ends))
    )
    return {"distance": found, "distance_interval": (min(low, found), high)}
