"""How often the evidence rule is right, and how often it finds a period that is not there.

python -m benchmarks.calibration [--seeds N] [--walker FILE]
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from benchmarks.tables import header, row
from omegawatch import Result, discover, simulate
from omegawatch.climate.anomalies import anomalies_of
from omegawatch.discovery.result import Rule
from omegawatch.progress import silent
from omegawatch.simulation.scoring import score

RULES: tuple[Rule, ...] = ("evidence", "turning_point", "sparsest")
NOISES: tuple[simulate.Noise, ...] = ("gaussian", "student")
LEVELS = (0.001, 0.01, 0.05, 0.2, 0.5)
# No seed from here on was used while the rule was designed.
FIRST_SEED = 1_000_000
MONTHLY_RUNS = 120


def quietly(data: Any, **options: Any) -> Result:
    return discover(data, progress=silent, **options)


def mean_and_error(values: ArrayLike) -> str:
    """The mean over data sets, with its standard error."""
    values = np.asarray(values, dtype=float)
    return f"{values.mean():.3f} ± {values.std(ddof=1) / np.sqrt(len(values)):.3f}"


def accuracy(
    case: str, draw: Callable[..., simulate.Simulation], seeds: range, **options: Any
) -> None:
    scores = []
    for seed in seeds:
        truth = draw(seed=seed)
        result = quietly(truth.data, **options)
        scores.append([score(truth, result, rule=rule) for rule in RULES])
    for rule, own in zip(RULES, zip(*scores, strict=True), strict=True):
        measures = zip(*((s.omega_exact, s.omega_multiple, s.f1) for s in own), strict=True)
        row(case, f"`{rule}`", *map(mean_and_error, measures))


def known_graphs(seeds: range) -> None:
    header("Case", "Rule", "Exact ω̂", "ω̂ or a multiple", "F1")
    for length in (500, 2000):
        hard = partial(simulate.linear, length)
        accuracy(f"Hard, T {length}", hard, seeds, tau_max=15, omega_max=15)
    accuracy("Binary, T 4000", simulate.binary, seeds, test="gsquared", tau_max=3, omega_max=7)


def null_cases(seeds: range) -> None:
    levels = (f"p ≤ {level}" for level in LEVELS)
    header("Months", "Noise", "Level", "Called periodic", "By `turning_point`", *levels)
    cases = product((240, 900), NOISES, (False, True))
    for case, (length, noise, seasonal) in enumerate(cases):
        draw = partial(simulate.null, length, noise=noise, seasonal_noise=seasonal)
        results = (quietly(anomalies_of(draw(seed=s + case * len(seeds)).monthly())) for s in seeds)
        series = [one for result in results for one in result.variables.values()]
        p_values = np.array([one.p_value for one in series])
        periodic = (np.mean([one.omega_by_rule[rule] > 1 for one in series]) for rule in RULES[:2])
        shares = (*periodic, *(np.mean(p_values <= level) for level in LEVELS))
        row(length, noise, "seasonal" if seasonal else "constant", *(f"{s:.1%}" for s in shares))


def soft_cases(seeds: range) -> None:
    header(
        "Soft, given as", "`tau_max`", "Modulated: ω̂ = 12", "By `turning_point`", "Others: ω̂ = 1"
    )
    for as_array, tau_max in ((False, 3), (True, 3), (False, 12)):
        shares = []
        for seed in seeds:
            truth = simulate.soft(seed=seed)
            frame = anomalies_of(truth.monthly())
            result = quietly(frame.to_numpy() if as_array else frame, tau_max=tau_max)
            modulated = np.array(truth.omega) > 1
            ours, published = (np.array(omegas(result, rule)) == truth.omega for rule in RULES[:2])
            shares.append(
                (ours[modulated].mean(), published[modulated].mean(), ours[~modulated].mean())
            )
        row(
            "bare array" if as_array else "months",
            tau_max,
            *map(mean_and_error, np.transpose(shares)),
        )


def omegas(result: Result, rule: Rule) -> list[int]:
    return [series.omega_by_rule[rule] for series in result.variables.values()]


def read_months(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path, index_col=0)
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="M"))


def monthly_runs(
    frame: pd.DataFrame, first_length: int, window: int | None = None, **options: Any
) -> Iterator[Result]:
    """Each month's result, with anomalies from the data up to that month only."""
    for end in range(first_length, len(frame) + 1):
        known = frame.iloc[max(end - (window or end), 0) : end]
        yield quietly(anomalies_of(known), **options)


def walker(path: Path) -> None:
    frame = read_months(path)
    results = list(monthly_runs(frame, len(frame) - MONTHLY_RUNS + 1, tau_max=2))
    header("Rule", f"Last ω̂ of {', '.join(frame.columns)}", f"Changes in {MONTHLY_RUNS} runs")
    for rule in RULES:
        history = np.array([omegas(result, rule) for result in results])
        changes = np.count_nonzero(np.diff(history, axis=0))
        row(f"`{rule}`", ", ".join(map(str, history[-1])), changes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="data sets a case")
    parser.add_argument("--walker", type=Path, help="a CSV of months (YYYY-MM) by raw series")
    arguments = parser.parse_args()
    if arguments.seeds < 2:
        parser.error("--seeds must be at least 2")
    if arguments.walker:
        walker(arguments.walker)
    for table in (known_graphs, null_cases, soft_cases):
        table(range(FIRST_SEED, FIRST_SEED + arguments.seeds))


if __name__ == "__main__":
    main()
