"""Seeded series with known periods and parents: the paper's generators and climate-like ones.

Row t of every simulation has phase t mod ω. A link is `(series index, lag)`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from math import comb, copysign, cos, pi, tanh
from typing import Literal

import numpy as np

from omegawatch.errors import InputError
from omegawatch.model.mechanism import ByPhase
from omegawatch.model.process import BURN_IN
from omegawatch.model.terms import LinkKey
from omegawatch.simulation.running import (
    YEAR,
    Noise,
    Simulation,
    check_at_least_one,
    check_mechanisms,
    draw_shocks,
    parents_of,
    process_of,
    simulation_of,
)

__all__ = [
    "Noise",
    "Simulation",
    "binary",
    "days",
    "drifting",
    "events",
    "from_mechanisms",
    "hours",
    "linear",
    "nonlinear",
    "nonstationary",
    "null",
    "rain",
    "same_month",
    "soft",
]

_MOST_DRAWS = 1000
_WEEK_OF_HOURS, _YEAR_OF_DAYS = 168, 365


def from_mechanisms(
    mechanisms: Sequence[ByPhase],
    length: int,
    *,
    noise: Noise = "gaussian",
    seasonal_noise: bool = False,
    seed: int = 0,
) -> Simulation:
    """Run linear mechanisms: `mechanisms[j][k][(i, lag)]` is i's effect on j in phase k.

    The noise has mean 0 and variance 1; "student" has 4 degrees of freedom. `seasonal_noise`
    makes each series' noise level swing threefold over 12 rows. For a mechanism that changes
    once, list one phase a row. Links at lag 0 must not run in a circle.
    """
    check_mechanisms(mechanisms)
    shocks = draw_shocks(
        np.random.default_rng(seed), length, len(mechanisms), noise, seasonal_noise
    )
    if not process_of(mechanisms).forgets_shocks():
        raise InputError("these mechanisms are unstable: a shock never fades; weaken them")
    return simulation_of(process_of(mechanisms).run(shocks), mechanisms)


def linear(
    length: int = 2000,
    *,
    n: int = 5,
    tau_max: int = 5,
    omega_max: int = 5,
    noise: Noise = "gaussian",
    seed: int = 0,
) -> Simulation:
    """The paper's linear model; the defaults are the Hard case.

    One series has period `omega_max`, the others a random one up to it. Each phase has its own
    lag 1, one more random link, and any other with probability 0.2/n, each of strength
    ±U(0.2, 0.8). No two phases of a series share a parent set (assumption A6).
    """
    rng = np.random.default_rng(seed)
    mechanisms = _first_stable(lambda: _draw_mechanisms(rng, n, tau_max, omega_max))
    return simulation_of(process_of(mechanisms).run(draw_shocks(rng, length, n, noise)), mechanisms)


def nonlinear(
    length: int = 2000, *, n: int = 5, tau_max: int = 5, omega_max: int = 5, seed: int = 0
) -> Simulation:
    """Like `linear`, but each parent acts through x + 2·tanh(2x)·exp(−x²/4): a bump near 0."""
    rng = np.random.default_rng(seed)
    mechanisms = _first_stable(lambda: _draw_mechanisms(rng, n, tau_max, omega_max))
    data = process_of(mechanisms).run(draw_shocks(rng, length, n, "gaussian"), _bump)
    return simulation_of(data, mechanisms)


def nonstationary(
    length: int = 2000, *, n: int = 5, tau_max: int = 5, omega_max: int = 5, seed: int = 0
) -> Simulation:
    """Like `linear`, but at each row a series takes one of its mechanisms at random."""
    rng = np.random.default_rng(seed)
    shocks = draw_shocks(rng, length, n, "gaussian")

    def shuffled() -> list[ByPhase]:
        drawn = _draw_mechanisms(rng, n, tau_max, omega_max)
        return [[own[k] for k in rng.integers(len(own), size=length)] for own in drawn]

    mechanisms = _first_stable(shuffled)
    return Simulation(process_of(mechanisms).run(shocks), (1,) * n, parents_of(mechanisms))


def binary(
    length: int = 4000, *, n: int = 3, tau_max: int = 3, omega_max: int = 3, seed: int = 0
) -> Simulation:
    """The paper's binary model: each setting of a phase's parents has its own chance of a 1."""
    check_at_least_one(length=length)
    rng = np.random.default_rng(seed)
    mechanisms = _draw_mechanisms(rng, n, tau_max, omega_max)
    chances = [
        [
            {key: rng.uniform(0.1, 0.9) for key in product((0, 1), repeat=len(links))}
            for links in own
        ]
        for own in mechanisms
    ]
    rows: list[list[int]] = rng.integers(2, size=(tau_max, n)).tolist()
    for t, draws in enumerate(rng.random((BURN_IN + length, n)).tolist(), -BURN_IN):
        row = []
        for own, tables, draw in zip(mechanisms, chances, draws, strict=True):
            setting = tuple(rows[-lag][i] for i, lag in own[t % len(own)])
            row.append(int(draw < tables[t % len(own)][setting]))
        rows.append(row)
    return simulation_of(np.array(rows[-length:], dtype=float), mechanisms)


def null(
    length: int = 900, *, noise: Noise = "gaussian", seasonal_noise: bool = False, seed: int = 0
) -> Simulation:
    """Four stationary climate-like series: own lag 0.5–0.85, one cross link each of 0.1–0.15."""
    rng = np.random.default_rng(seed)
    mechanisms = _first_stable(lambda: [[links] for links in _draw_climate(rng, 0.85)])
    shocks = draw_shocks(rng, length, len(mechanisms), noise, seasonal_noise)
    return simulation_of(process_of(mechanisms).run(shocks), mechanisms)


def soft(
    length: int = 900, *, noise: Noise = "gaussian", seasonal_noise: bool = False, seed: int = 0
) -> Simulation:
    """Like `null` with own lag 0.5–0.6, but two coefficients swing by ±0.25 over 12 rows.

    They are the own lag of series 0 and the cross link into series 2.
    """
    rng = np.random.default_rng(seed)
    mechanisms = _two_swings(_draw_climate(rng, 0.6), 0.25, YEAR, rng)
    shocks = draw_shocks(rng, length, len(mechanisms), noise, seasonal_noise)
    return simulation_of(process_of(mechanisms).run(shocks), mechanisms)


def drifting(
    length: int = 600, *, drift: Literal["curved", "seasonal", "step"] = "curved", seed: int = 0
) -> Simulation:
    """Like `null`, but all series drift alike, in units of their standard deviation.

    "curved" warms by 4 over the second half. "seasonal" warms by 1 over the record, and by 4 in
    one season. "step" jumps by 2 at one time in the middle three fifths.
    """
    _check_choice("drift", drift, ("curved", "seasonal", "step"))
    truth, rng = null(length, seed=seed), np.random.default_rng([seed, 1])
    rows = np.arange(length)
    time = rows / length
    shapes = {
        "curved": 4 * np.maximum(2 * time - 1, 0),
        "seasonal": time * np.where((rows - rng.integers(YEAR)) % YEAR < 3, 4, 1),
        "step": 2.0 * (time > rng.uniform(0.2, 0.8)),
    }
    return replace(truth, data=truth.data + shapes[drift][:, None] * truth.data.std(0))


def same_month(length: int = 600, *, swing: float = 0, seed: int = 0) -> Simulation:
    """Four series with own lag 0.4–0.7, in a chain of three links of about ±0.6 at lag 0.

    The link from series 1 into series 2 swings by ±`swing` over 12 rows.
    """
    rng = np.random.default_rng(seed)
    steady: list[dict[LinkKey, float]] = [{(j, 1): rng.uniform(0.4, 0.7)} for j in range(4)]
    for j in range(1, 4):
        steady[j][j - 1, 0] = rng.uniform(0.5, 0.7) * rng.choice((-1, 1))
    mechanisms: list[ByPhase] = [[links] for links in steady]
    shocks = draw_shocks(rng, length, len(mechanisms), "gaussian")
    if swing:
        mechanisms[2] = _swinging(steady[2], (1, 0), swing, YEAR, rng)
    return simulation_of(process_of(mechanisms).run(shocks), mechanisms)


def events(
    length: int = 600,
    *,
    kind: Literal["flag", "count", "rain"] = "flag",
    seasonal: bool = False,
    seed: int = 0,
) -> Simulation:
    """Four series of independent events, without any link.

    Each has its own rate, from 0.02 to 0.5 a row. A flag is 0 or 1, a count is Poisson with twice
    that mean, and rain sums such a count of exponential showers. If `seasonal`, series 0 and 1
    have events in one season only, and the rates of the others rise and fall smoothly from 0.
    """
    _check_choice("kind", kind, ("flag", "count", "rain"))
    check_at_least_one(length=length)
    rng = np.random.default_rng(seed)
    rate = np.exp(rng.uniform(np.log(0.02), np.log(0.5), 4)) * np.ones((length, 1))
    if seasonal:
        month = (np.arange(length)[:, None] - rng.integers(YEAR, size=4)) % YEAR
        rate[:, :2] *= 1.8 * (month[:, :2] < rng.integers(3, 7, size=2))
        rate[:, 2:] *= 1 + np.cos(2 * pi * month[:, 2:] / YEAR)
    data = rng.random(rate.shape) < rate if kind == "flag" else rng.poisson(2 * rate)
    return simulation_of(rng.gamma(data) if kind == "rain" else data.astype(float), [[{}]] * 4)


def rain(length: int = 600, *, seed: int = 0) -> Simulation:
    """A log-normal `null`, each series times a scale that swings fourfold over 12 rows.

    The truth is that of the logarithms, which have no period.
    """
    truth, peaks = null(length, seed=seed), np.random.default_rng([seed, 1]).uniform(0, YEAR, 4)
    scale = 1 + 0.6 * np.cos(2 * pi * (np.arange(length)[:, None] - peaks) / YEAR)
    return replace(truth, data=scale * np.exp(0.5 * truth.data / truth.data.std(0)))


def hours(length: int = 8760, *, seed: int = 0) -> Simulation:
    """Like `soft`, for `hourly()`. The own lag of series 0 swings by ±0.15 over the day.

    The cross link into series 2 is stronger by 0.2 at the weekend. Means and noise levels have
    daily and weekly cycles in all series.
    """
    rng = np.random.default_rng(seed)
    steady = _draw_climate(rng, 0.7)
    mechanisms: list[ByPhase] = [[links] for links in steady]
    mechanisms[0] = _swinging(steady[0], (0, 1), 0.15, 24, rng)
    link, usual = list(steady[2].items())[1]
    weekend = {**steady[2], link: usual + copysign(0.2, usual)}
    mechanisms[2] = [steady[2]] * 120 + [weekend] * 48
    return _with_cycles(mechanisms, length, (24, _WEEK_OF_HOURS), rng)


def days(length: int = 20 * _YEAR_OF_DAYS, *, seed: int = 0) -> Simulation:
    """Like `soft`, for `daily()`: two coefficients swing by ±0.15 over the year.

    Means and noise levels have annual cycles in all series.
    """
    rng = np.random.default_rng(seed)
    mechanisms = _two_swings(_draw_climate(rng, 0.7), 0.15, _YEAR_OF_DAYS, rng)
    return _with_cycles(mechanisms, length, (_YEAR_OF_DAYS,), rng)


def _two_swings(
    steady: Sequence[dict[LinkKey, float]], swing: float, period: int, rng: np.random.Generator
) -> list[ByPhase]:
    mechanisms: list[ByPhase] = [[links] for links in steady]
    for series, which in ((0, 0), (2, 1)):
        link = list(steady[series])[which]
        mechanisms[series] = _swinging(steady[series], link, swing, period, rng)
    return mechanisms


def _swinging(
    links: dict[LinkKey, float], link: LinkKey, swing: float, period: int, rng: np.random.Generator
) -> ByPhase:
    peak = rng.uniform(0, period)
    return [
        {**links, link: links[link] + swing * cos(2 * pi * (phase - peak) / period)}
        for phase in range(period)
    ]


def _with_cycles(
    mechanisms: Sequence[ByPhase], length: int, cycles: Sequence[int], rng: np.random.Generator
) -> Simulation:
    shocks = draw_shocks(rng, length, len(mechanisms), "gaussian")
    rows, means = np.arange(-BURN_IN, length)[:, None], np.zeros_like(shocks)
    for cycle in cycles:
        level, mean = np.cos(2 * pi * (rows / cycle - rng.random((2, 1, len(mechanisms)))))
        shocks *= 1 + 0.4 * level
        means += 3 * mean
    return simulation_of(process_of(mechanisms).run(shocks) + means[BURN_IN:], mechanisms)


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(choices)}")


def _draw_climate(rng: np.random.Generator, most_memory: float) -> list[dict[LinkKey, float]]:
    return [
        {
            (j, 1): rng.uniform(0.5, most_memory),
            ((j - 1) % 4, int(rng.integers(1, 3))): rng.uniform(0.1, 0.15) * rng.choice((-1, 1)),
        }
        for j in range(4)
    ]


def _draw_mechanisms(
    rng: np.random.Generator, n: int, tau_max: int, omega_max: int
) -> list[ByPhase]:
    check_at_least_one(n=n, tau_max=tau_max, omega_max=omega_max)
    if omega_max > sum(comb(n * tau_max - 1, more) for more in (1, 2)):
        raise InputError(
            f"{n} series with lags up to {tau_max} have too few links to give {omega_max} phases "
            "different parents; raise n or tau_max, or lower omega_max"
        )
    periods = rng.integers(1, omega_max + 1, size=n)
    periods[rng.integers(n)] = omega_max
    mechanisms: list[ByPhase] = []
    for j, omega in enumerate(periods):
        others = [link for link in product(range(n), range(1, tau_max + 1)) if link != (j, 1)]
        phases: list[dict[LinkKey, float]] = []
        while len(phases) < omega:
            chosen = rng.random(len(others)) < 0.2 / n
            chosen[rng.integers(len(others))] = True
            links = [(j, 1), *(others[i] for i in np.flatnonzero(chosen))]
            strengths = rng.uniform(0.2, 0.8, len(links)) * rng.choice((-1, 1), len(links))
            if all(phase.keys() != set(links) for phase in phases):
                phases.append(dict(zip(links, strengths.tolist(), strict=True)))
        mechanisms.append(phases)
    return mechanisms


def _first_stable(draw: Callable[[], Sequence[ByPhase]]) -> Sequence[ByPhase]:
    for _ in range(_MOST_DRAWS):
        mechanisms = draw()
        if process_of(mechanisms).forgets_shocks():
            return mechanisms
    raise InputError(f"none of {_MOST_DRAWS} random models was stable; lower tau_max")


def _bump(x: float) -> float:
    return x + 2 * tanh(2 * x) * float(np.exp(-x * x / 4))
