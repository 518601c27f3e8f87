"""Seeded series with known periods and parents: the paper's generators and two climate-like ones.

Row t of every simulation has phase t mod ω. A link is `(series index, lag)`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import comb, cos, isfinite, pi, tanh
from typing import TYPE_CHECKING, Literal

import numpy as np

from omegawatch.discovery.arrays import Floats
from omegawatch.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Simulation",
    "binary",
    "from_mechanisms",
    "linear",
    "nonlinear",
    "nonstationary",
    "null",
    "soft",
]

# (series index, lag)
LinkKey = tuple[int, int]
# One series' coefficients, a mapping for each of its phases.
Mechanism = Sequence[Mapping[LinkKey, float]]
Noise = Literal["gaussian", "exponential", "student"]

_YEAR = 12
# Steps run and dropped before row 0, so that the start from rest is forgotten.
_BURN_IN = 240
_MOST_DRAWS = 1000
# A draw is stable when a shock has shrunk to this share of itself after this many steps.
_SHOCK_LEFT, _SHOCK_STEPS = 0.05, 400


@dataclass(frozen=True, eq=False)
class Simulation:
    """A (time, series) array and the truth behind it.

    `parents[j][t % len(parents[j])]` holds the links into series j at row t. A series whose
    mechanism changes without a period has `omega` 1 and one entry a row.
    """

    data: Floats
    omega: tuple[int, ...]
    parents: tuple[tuple[frozenset[LinkKey], ...], ...]

    def monthly(self) -> "pd.DataFrame":
        """The data as months from January 1950, which is phase 0 of each ω that divides 12."""
        import pandas as pd

        months = pd.period_range("1950-01", periods=len(self.data), freq="M", name="month")
        return pd.DataFrame(self.data, months, [f"X{j}" for j in range(len(self.omega))])


def from_mechanisms(
    mechanisms: Sequence[Mechanism],
    length: int,
    *,
    noise: Noise = "gaussian",
    seasonal_noise: bool = False,
    seed: int = 0,
) -> Simulation:
    """Run linear mechanisms: `mechanisms[j][k][(i, lag)]` is i's effect on j in phase k.

    The noise has mean 0 and variance 1; "student" has 4 degrees of freedom. `seasonal_noise`
    makes each series' noise level swing threefold over 12 rows. For a mechanism that changes
    once, list one phase a row.
    """
    _check_mechanisms(mechanisms)
    shocks = _shocks(np.random.default_rng(seed), length, len(mechanisms), noise, seasonal_noise)
    if not _is_stable(mechanisms):
        raise InputError("these mechanisms are unstable: a shock never fades; weaken them")
    return _simulation(_run(mechanisms, shocks), mechanisms)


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
    return _simulation(_run(mechanisms, _shocks(rng, length, n, noise)), mechanisms)


def nonlinear(
    length: int = 2000, *, n: int = 5, tau_max: int = 5, omega_max: int = 5, seed: int = 0
) -> Simulation:
    """Like `linear`, but each parent acts through x + 2·tanh(2x)·exp(−x²/4): a bump near 0."""
    rng = np.random.default_rng(seed)
    mechanisms = _first_stable(lambda: _draw_mechanisms(rng, n, tau_max, omega_max))
    data = _run(mechanisms, _shocks(rng, length, n, "gaussian"), _bump)
    return _simulation(data, mechanisms)


def nonstationary(
    length: int = 2000, *, n: int = 5, tau_max: int = 5, omega_max: int = 5, seed: int = 0
) -> Simulation:
    """Like `linear`, but at each row a series takes one of its mechanisms at random."""
    rng = np.random.default_rng(seed)
    shocks = _shocks(rng, length, n, "gaussian")

    def shuffled() -> list[Mechanism]:
        drawn = _draw_mechanisms(rng, n, tau_max, omega_max)
        return [[own[k] for k in rng.integers(len(own), size=length)] for own in drawn]

    mechanisms = _first_stable(shuffled)
    return Simulation(_run(mechanisms, shocks), (1,) * n, _parents(mechanisms))


def binary(
    length: int = 4000, *, n: int = 3, tau_max: int = 3, omega_max: int = 3, seed: int = 0
) -> Simulation:
    """The paper's binary model: each setting of a phase's parents has its own chance of a 1."""
    _check_at_least_one(length=length)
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
    for t, draws in enumerate(rng.random((_BURN_IN + length, n)).tolist(), -_BURN_IN):
        row = []
        for own, tables, draw in zip(mechanisms, chances, draws, strict=True):
            setting = tuple(rows[-lag][i] for i, lag in own[t % len(own)])
            row.append(int(draw < tables[t % len(own)][setting]))
        rows.append(row)
    return _simulation(np.array(rows[-length:], dtype=float), mechanisms)


def null(
    length: int = 900, *, noise: Noise = "gaussian", seasonal_noise: bool = False, seed: int = 0
) -> Simulation:
    """Four stationary climate-like series: own lag 0.5–0.85, one cross link each of 0.1–0.15."""
    rng = np.random.default_rng(seed)
    mechanisms = _first_stable(lambda: [[links] for links in _draw_climate(rng, 0.85)])
    shocks = _shocks(rng, length, len(mechanisms), noise, seasonal_noise)
    return _simulation(_run(mechanisms, shocks), mechanisms)


def soft(
    length: int = 900, *, noise: Noise = "gaussian", seasonal_noise: bool = False, seed: int = 0
) -> Simulation:
    """Like `null` with own lag 0.5–0.6, but two coefficients swing by ±0.25 over 12 rows.

    They are the own lag of series 0 and the cross link into series 2.
    """
    rng = np.random.default_rng(seed)
    steady = _draw_climate(rng, 0.6)
    mechanisms: list[Mechanism] = [[links] for links in steady]
    for series, which in ((0, 0), (2, 1)):
        link, mean = list(steady[series].items())[which]
        peak = rng.uniform(0, _YEAR)
        mechanisms[series] = [
            {**steady[series], link: mean + 0.25 * cos(2 * pi * (month - peak) / _YEAR)}
            for month in range(_YEAR)
        ]
    shocks = _shocks(rng, length, len(mechanisms), noise, seasonal_noise)
    return _simulation(_run(mechanisms, shocks), mechanisms)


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
) -> list[Mechanism]:
    _check_at_least_one(n=n, tau_max=tau_max, omega_max=omega_max)
    if omega_max > sum(comb(n * tau_max - 1, more) for more in (1, 2)):
        raise InputError(
            f"{n} series with lags up to {tau_max} have too few links to give {omega_max} phases "
            "different parents; raise n or tau_max, or lower omega_max"
        )
    periods = rng.integers(1, omega_max + 1, size=n)
    periods[rng.integers(n)] = omega_max
    mechanisms: list[Mechanism] = []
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


def _first_stable(draw: Callable[[], Sequence[Mechanism]]) -> Sequence[Mechanism]:
    for _ in range(_MOST_DRAWS):
        mechanisms = draw()
        if _is_stable(mechanisms):
            return mechanisms
    raise InputError(f"none of {_MOST_DRAWS} random models was stable; lower tau_max")


def _is_stable(mechanisms: Sequence[Mechanism]) -> bool:
    # Following a shock costs the same however long the common period of the series is.
    steps = max(_SHOCK_STEPS, *(len(own) for own in mechanisms))
    shocks = np.zeros((_BURN_IN + steps, len(mechanisms)))
    shocks[:_BURN_IN] = np.random.default_rng(0).standard_normal(shocks[:_BURN_IN].shape)
    return bool(np.abs(_run(mechanisms, shocks)[-2 * _YEAR :]).max() < _SHOCK_LEFT)


def _shocks(
    rng: np.random.Generator, length: int, n: int, noise: Noise, seasonal: bool = False
) -> Floats:
    _check_at_least_one(length=length)
    shape = (_BURN_IN + length, n)
    if noise == "gaussian":
        shocks = rng.standard_normal(shape)
    elif noise == "exponential":
        shocks = rng.exponential(size=shape) - 1
    elif noise == "student":
        shocks = rng.standard_t(4, shape) / np.sqrt(2)
    else:
        raise InputError(f"noise is {noise!r}; choose gaussian, exponential or student")
    if seasonal:
        months = np.arange(-_BURN_IN, length)[:, None] - rng.uniform(0, _YEAR, n)
        shocks *= 1 + 0.5 * np.cos(2 * pi * months / _YEAR)
    return shocks


def _bump(x: float) -> float:
    return x + 2 * tanh(2 * x) * float(np.exp(-x * x / 4))


def _run(
    mechanisms: Sequence[Mechanism], shocks: Floats, effect: Callable[[float], float] = float
) -> Floats:
    deepest = max((lag for own in mechanisms for links in own for _, lag in links), default=0)
    rows = [[0.0] * len(mechanisms)] * deepest
    for t, row in enumerate(shocks.tolist(), -_BURN_IN):
        for j, own in enumerate(mechanisms):
            for (i, lag), strength in own[t % len(own)].items():
                row[j] += float(strength) * effect(rows[-lag][i])
        rows.append(row)
    return np.array(rows[deepest + _BURN_IN :])


def _simulation(data: Floats, mechanisms: Sequence[Mechanism]) -> Simulation:
    return Simulation(data, tuple(len(own) for own in mechanisms), _parents(mechanisms))


def _parents(mechanisms: Sequence[Mechanism]) -> tuple[tuple[frozenset[LinkKey], ...], ...]:
    return tuple(tuple(frozenset(links) for links in own) for own in mechanisms)


def _check_at_least_one(**sizes: int) -> None:
    for name, size in sizes.items():
        if size < 1:
            raise InputError(f"{name} is {size}; it must be at least 1")


def _check_mechanisms(mechanisms: Sequence[Mechanism]) -> None:
    if not mechanisms or not all(mechanisms):
        raise InputError("give at least one series, and at least one phase for each")
    for j, own in enumerate(mechanisms):
        for (i, lag), strength in (item for links in own for item in links.items()):
            if not (0 <= i < len(mechanisms) and lag >= 1 and isfinite(strength)):
                raise InputError(
                    f"series {j} has the link {(i, lag)} of strength {strength}; a link needs a "
                    f"series from 0 to {len(mechanisms) - 1}, a lag of 1 or more and a finite "
                    "strength"
                )
