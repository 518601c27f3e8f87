"""Whether the intervals of a cycle's amplitude, peak and strength hold the truth.

python -m benchmarks.cycles [simulated] [others] [real] [--seeds N] [--data FOLDER]
"""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import omegawatch
from benchmarks.calibration import FIRST_SEED, quietly
from benchmarks.realism import share
from benchmarks.tables import header, main, row
from omegawatch import simulate
from omegawatch.discovery.result import Cycle, SeriesResult

MONTHS, STRETCH = 480, 360
NOISES = {
    "Gaussian": {},
    "seasonal": {"seasonal_noise": True},
    "Student-t(4)": {"noise": "student"},
    "seasonal Student-t(4)": {"noise": "student", "seasonal_noise": True},
}


def cycle_of(series: SeriesResult, cause: str, period: int = 12) -> Cycle | None:
    return next((c for c in series.cycles if (c.variable, c.period) == (cause, period)), None)


def holds_amplitude(cycle: Cycle, amplitude: float) -> bool:
    return cycle.amplitude_interval[0] <= amplitude <= cycle.amplitude_interval[1]


def holds_peak(cycle: Cycle, peak: float) -> bool:
    """No interval is the whole cycle."""
    first = cycle.peak_interval[0] if cycle.peak_interval else 0
    return (peak - first) % cycle.period <= peak_width(cycle)


def peak_width(cycle: Cycle) -> float:
    if cycle.peak_interval is None:
        return cycle.period
    return (cycle.peak_interval[1] - cycle.peak_interval[0]) % cycle.period


def apart(one: float, other: float, period: int = 12) -> float:
    return abs((one - other + period / 2) % period - period / 2)


def swinging(amplitude: float, peak: float, period: int = 12, memory: float = 0.6) -> list:
    """X0 drives X1 with 0.3 and a wave."""
    wave = 0.3 + amplitude * np.cos(2 * np.pi * (np.arange(period) - peak) / period)
    return [[{(0, 1): memory}], [{(1, 1): 0.4, (0, 1): slope} for slope in wave]]


def _peak(seed: int, period: int = 12) -> float:
    return float(np.random.default_rng([seed, 7]).uniform(0, period))


def _coverage(found: Sequence[tuple[Cycle | None, float]], amplitude: float) -> list[str]:
    """A cause that was no parent has no cycle, and is left out."""
    known = [(cycle, peak) for cycle, peak in found if cycle]
    return [
        f"{len(known)}",
        share(holds_amplitude(cycle, amplitude) for cycle, _ in known),
        share(holds_peak(cycle, peak) for cycle, peak in known) if amplitude else "",
        share(cycle.peak_interval for cycle, _ in known),
        f"{np.median([peak_width(cycle) for cycle, _ in known]):.2f}",
    ]


_COLUMNS = ("Records", "Amplitude held", "Peak held", "Peak given", "Its median width")


def simulated(seeds: range, _: Path | None) -> None:
    header("Amplitude", "Noise", *_COLUMNS)
    for amplitude, (name, noise) in product((0, 0.12, 0.4), NOISES.items()):
        found = []
        for seed in seeds:
            truth = simulate.from_mechanisms(
                swinging(amplitude, _peak(seed)), MONTHS, seed=seed, **noise
            )
            series = quietly(omegawatch.anomalies(truth.monthly())).variables["X1"]
            found.append((cycle_of(series, "X0"), _peak(seed)))
        row(amplitude, name, *_coverage(found, amplitude))

    header("Amplitude", "True strength", "Mean estimate", "Held")
    for amplitude in (0, 0.12, 0.4):
        mechanisms = swinging(amplitude, 2)
        truth = _true_strength(mechanisms) if amplitude else 0.0
        records = (simulate.from_mechanisms(mechanisms, MONTHS, seed=seed) for seed in seeds)
        every = [quietly(omegawatch.anomalies(one.monthly())).variables["X1"] for one in records]
        intervals = (one.cycle_strength_interval for one in every)
        mean = np.mean([one.cycle_strength for one in every])
        row(amplitude, f"{truth:.3f}", f"{mean:.3f}", share(a <= truth <= b for a, b in intervals))


def _true_strength(mechanisms: list) -> float:
    """The noise has the variance 1, and a long record shows what a steady model leaves."""
    data = simulate.from_mechanisms(mechanisms, 1_200_000).data
    errors = data[1:, 1] - data[:-1] @ np.linalg.lstsq(data[:-1], data[1:, 1])[0]
    slopes = np.array([[links[0, 1], links[1, 1]] for links in mechanisms[1]])
    noise = data[1:, 1] - np.vecdot(data[:-1], slopes[np.arange(1, len(data)) % 12])
    return float(1 - noise.var() / errors.var())


def others(seeds: range, _: Path | None) -> None:
    """Other steps, gaps, members, and effects that are no wave."""
    header("Record", *_COLUMNS)

    def gappy(seed: int) -> pd.DataFrame:
        frame = simulate.from_mechanisms(swinging(0.25, _peak(seed)), MONTHS, seed=seed).monthly()
        return frame.mask(np.random.default_rng([seed, 8]).random(frame.shape) < 0.1)

    def members(seed: int) -> list[pd.DataFrame]:
        mechanisms = swinging(0.25, _peak(seed))
        runs = (simulate.from_mechanisms(mechanisms, 120, seed=5 * seed + k) for k in range(5))
        return [run.monthly() for run in runs]

    def stepped(period: int, length: int, seed: int) -> simulate.Simulation:
        mechanisms = swinging(0.1, _peak(seed, period), period)
        return simulate.from_mechanisms(mechanisms, length, seed=seed)

    cases = {
        "10% gaps": (gappy, 0.25, 12, None),
        "Five members of ten years": (members, 0.25, 12, None),
        "120 days of hours": (lambda s: stepped(24, 2880, s).hourly(), 0.1, 24, "hour"),
        "Ten years of days": (lambda s: stepped(365, 3650, s).daily(), 0.1, 365, "day"),
    }
    for name, (make, amplitude, period, step) in cases.items():
        results = (quietly(make(seed), step=step).variables["X1"] for seed in seeds)
        found = [cycle_of(series, "X0", period) for series in results]
        peaks = [_peak(seed, period) for seed in seeds]
        row(name, *_coverage(list(zip(found, peaks, strict=True)), amplitude))

    winter = 0.8 * np.isin(np.arange(12), (11, 0, 1))
    mechanisms = [[{(0, 1): 0.6}], [{(1, 1): 0.4, (0, 1): slope} for slope in winter]]
    records = (simulate.from_mechanisms(mechanisms, MONTHS, seed=seed) for seed in seeds)
    found = [(cycle_of(quietly(one.monthly()).variables["X1"], "X0"), 0.0) for one in records]
    row("A link of winter alone", *_coverage(found, abs(np.fft.rfft(winter)[1]) / 6))


def real(_: range, folder: Path | None) -> None:
    if folder is None:
        return
    data = xr.load_dataset(next(folder.rglob("cesm1_members.nc"))).drop_vars("month")
    runs = [data.isel(member=at, drop=True) for at in range(data.sizes["member"])]
    pooled = quietly(omegawatch.anomalies(runs))
    stretches = [
        quietly(omegawatch.anomalies(run.isel(time=slice(first, first + STRETCH))))
        for run, first in product(runs, (0, 336, 672))
    ]
    header("CESM1", "Pooled amplitude", "Pooled peak", *_COLUMNS, "Median miss of the peak")
    for name, series in pooled.variables.items():
        for whole in series.cycles:
            found = [
                (cycle_of(one.variables[name], whole.variable), whole.peak) for one in stretches
            ]
            miss = np.median([apart(cycle.peak, peak) for cycle, peak in found if cycle])
            answer = f"{whole.amplitude:.3f}", f"{whole.peak:.1f}"
            label = f"{whole.variable} on {name}"
            row(label, *answer, *_coverage(found, whole.amplitude), f"{miss:.2f}")

    indices = omegawatch.anomalies(omegawatch.read(next(folder.rglob("oras5_indices.nc"))))
    header("ORAS5, Niño 3.4 among", "Amplitude", "Peak", "Its interval", "p-value")
    for names in (["Nino34", "WWV"], list(indices)):
        own = cycle_of(quietly(indices[names]).variables["Nino34"], "Nino34")
        ends = " to ".join(f"{end:.1f}" for end in own.peak_interval)
        row(
            f"{len(names)} series",
            f"{own.amplitude:.3f}",
            f"{own.peak:.1f}",
            ends,
            f"{own.p_value:.0e}",
        )


if __name__ == "__main__":
    main(__doc__, simulated, others, real, seeds=200, first_seed=FIRST_SEED)
