"""How often two records are called different at the level 0.01, and what is named.

python -m benchmarks.comparison [PART...] [--seeds N] [--data FOLDER]
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import omegawatch
from benchmarks.changes import BEFORE, Phases, driven_by, in_turn, link_of, members_of
from benchmarks.moving_cycles import wave
from benchmarks.tables import header, main, row
from omegawatch.progress import silent

Pair = tuple[pd.DataFrame, pd.DataFrame]
_KINDS = ("period", "timing", "amplitude", "effect", "noise")


def _header(first: str) -> None:
    header(first, "Pairs", "Called different", *(f"`{kind}`" for kind in _KINDS))


def _row(name: str, pairs: Iterable[Pair], **options: Any) -> None:
    counts: Counter[str] = Counter()
    for pair in pairs:
        found = omegawatch.compare(*map(omegawatch.anomalies, pair), progress=silent, **options)
        counts.update({one.kind for own in found.variables.values() for one in own.differences})
        counts.update(pairs=1, different=found.differs)
    shares = (f"{counts[key] / counts['pairs']:.1%}" for key in ("different", *_KINDS))
    row(name, counts["pairs"], *shares)


def _simulated(
    first: Phases,
    second: Phases,
    seeds: range,
    months: tuple[int, int] = (480, 480),
    **options: Any,
) -> Iterator[Pair]:
    for seed in seeds:
        a, b = (
            driven_by(in_turn((phases, length)), 2 * seed + side, **options)
            for side, (phases, length) in enumerate(zip((first, second), months, strict=True))
        )
        yield a, b


def _halves(make: Callable[[int], pd.DataFrame], seeds: range, first: int = 480) -> Iterator[Pair]:
    """Of one long record, whose model and seasonal noise were drawn with it."""
    return ((frame[:first], frame[first + 60 :]) for frame in map(make, seeds))


def same(seeds: range, _: Path | None) -> None:
    simulate = omegawatch.simulate

    def null(months: int = 1020, **options: Any) -> Callable[[int], pd.DataFrame]:
        return lambda seed: simulate.null(months, seed=seed, **options).monthly()

    def gappy(seed: int) -> pd.DataFrame:
        frame = simulate.soft(1020, seed=seed).monthly()
        return frame.mask(np.random.default_rng(seed).random(frame.shape) < 0.05)

    _header("One model, 40 years each")
    _row("Null", _halves(null(), seeds))
    _row("A yearly wave", _simulated(wave(), wave(), seeds))
    _row("A period of 3", _simulated(*[link_of(0.7, -0.7, 0)] * 2, seeds))
    _row("Student-t(4)", _halves(null(noise="student"), seeds))
    _row("Skewed noise", _halves(null(noise="exponential"), seeds))
    _row("Seasonal noise", _halves(null(seasonal_noise=True), seeds))
    _row("Soft, 5% gaps", _halves(gappy, seeds))
    _row("20 against 50 years", _halves(null(900), seeds, 240))
    hard = null(900, noise="student", seasonal_noise=True)
    _row("The same, seasonal Student-t(4)", _halves(hard, seeds, 240))
    _row("Null, `standardize`", _halves(null(), seeds), standardize=True)
    _row('Soft, `months="DJF"`', _halves(gappy, seeds), months="DJF")


def different(seeds: range, _: Path | None) -> None:
    _header("Two models, 40 years each")
    cases = {
        "A wave of ±0.5 moves by 2 months": (wave(), wave(2)),
        "It doubles": (wave(), wave(amplitude=1)),
        "It is absent": (wave(), [BEFORE]),
        "A period of 3 is absent": (link_of(0.7, -0.7, 0), [BEFORE]),
        "A link of 0.3 is 0.55": ([BEFORE], link_of(0.55)),
    }
    for name, both in cases.items():
        _row(name, _simulated(*both, seeds))


def _records(folder: Path, name: str) -> list[pd.DataFrame]:
    data = xr.load_dataset(next(folder.rglob(name))).drop_vars("month", errors="ignore")
    data = data.rename({"model": "member"}) if "model" in data.dims else data
    return [omegawatch.anomalies(one, detrend=False) for one in members_of(data)]


def _stretches(
    records: list[pd.DataFrame], years: int, seeds: range, moved: int = 0
) -> Iterator[Pair]:
    """The same random years of two different records, the second `moved` months out of step."""
    pairs = list(combinations(records, 2))
    for seed in seeds:
        (a, b), rng = pairs[seed % len(pairs)], np.random.default_rng(seed)
        first = 12 * rng.integers(len(a) // 12 - years)
        a = a[first : first + 12 * years]
        yield a, b[first + moved : first + moved + 12 * years].set_axis(a.index)


def real(seeds: range, folder: Path | None) -> None:
    if folder is None:
        return
    members, models = (_records(folder, name) for name in ("cesm1_members.nc", "cmip6_models.nc"))
    _header("Climate models")
    for years in (20, 40):
        _row(f"Two CESM1 members, {years} years", _stretches(members, years, seeds))
    for years in (20, 40):
        size, rng = 12 * years, np.random.default_rng(seeds[0])
        starts = (12 * np.sort(rng.integers(111 - 2 * years, size=2)) + [0, size] for _ in seeds)
        epochs = (
            [models[k % len(models)][at : at + size] for at in own] for k, own in enumerate(starts)
        )
        _row(f"Two epochs of one CMIP6 model, {years} years", ((a, b) for a, b in epochs))
    _row("Two CMIP6 models, 40 years", _stretches(models, 40, seeds))
    _row("The same, `standardize`", _stretches(models, 40, seeds), standardize=True)
    _row("CESM1 moved by 3 months, 30 years", _stretches(members, 30, seeds, moved=3))


def distances(seeds: range, _: Path | None) -> None:
    header("A wave that moves by 2 months", "Mean distance", "Intervals hold that of 2,000 years")

    def found(months: int, some: range) -> list[Any]:
        pairs = _simulated(wave(), wave(2), some, (months, months))
        return [omegawatch.compare(*pair, targets=["X1"], progress=silent) for pair in pairs]

    true = np.mean([one.distance for one in found(24_000, range(4))])
    for years in (20, 50, 200):
        every = found(12 * years, seeds)
        held = [one.distance_interval[0] <= true <= one.distance_interval[1] for one in every]
        row(
            f"{years} years",
            f"{np.mean([one.distance for one in every]):.2f}",
            f"{np.mean(held):.0%}",
        )
    row("2,000 years", f"{true:.2f}", "")


if __name__ == "__main__":
    main(__doc__, same, different, real, distances, seeds=400, first_seed=50_000)
