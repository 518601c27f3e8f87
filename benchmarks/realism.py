"""The evidence rule on records that break the paper's model, and at other steps than months.

python -m benchmarks.realism [--seeds N] [drift] [same_month] [events] [effects] [steps] [members]
"""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.calibration import FIRST_SEED, mean_and_error, quietly
from benchmarks.tables import header, row
from omegawatch import Result, simulate
from omegawatch.climate.anomalies import anomalies_of
from omegawatch.discovery.result import SeriesResult
from omegawatch.simulation.generators import Simulation

Run = tuple[Simulation, Result]
ABSENT = 0.01


def monthly_cases(draw: Callable[..., Simulation], seeds: range, **options: Any) -> list[Run]:
    truths = (draw(seed=seed) for seed in seeds)
    return [(truth, quietly(anomalies_of(truth.monthly()), **options)) for truth in truths]


def series_of(runs: Iterable[Run]) -> list[SeriesResult]:
    return [series for _, result in runs for series in result.variables.values()]


def share(flags: Iterable[object]) -> str:
    return f"{np.mean([bool(flag) for flag in flags]):.1%}"


def links_of(series: SeriesResult) -> set[tuple[int, int]]:
    return {(int(p.variable[1:]), p.lag) for phase in series.phases for p in phase.parents}


def false_pairs(runs: Iterable[Run]) -> str:
    """Ordered pairs of series with a lagged link in the result and none in the truth, a run."""
    counts = []
    for truth, result in runs:
        counts.append(0)
        for j, series in enumerate(result.variables.values()):
            real = {i for phase in truth.parents[j] for i, lag in phase if lag}
            counts[-1] += len({i for i, lag in links_of(series) if lag} - real - {j})
    return mean_and_error(counts)


def late_winter_warming(seed: int) -> Simulation:
    """Four months of the year warm by 6 standard deviations, in the second half only."""
    truth, rows = simulate.null(600, seed=seed), np.arange(600)[:, None]
    warming = 6 * np.maximum(rows / 300 - 1, 0) * ((rows + seed) % 12 < 4)
    return replace(truth, data=truth.data + warming * truth.data.std(0))


def drift(seeds: range) -> None:
    header("Drift", "False pairs a run", "Called periodic", "Drift reported")
    cases: dict[str, Callable[..., Simulation]] = {"none": partial(simulate.null, 600)}
    cases |= {k: partial(simulate.drifting, drift=k) for k in ("curved", "seasonal", "step")}
    for name, draw in (cases | {"late, in one season": late_winter_warming}).items():
        runs = monthly_cases(draw, seeds)
        series = series_of(runs)
        periodic, reported = share(s.omega > 1 for s in series), share(s.drift for s in series)
        row(name, false_pairs(runs), periodic, reported)


def same_month(seeds: range) -> None:
    header("`tau_min`", "Swing", "Directed rightly", "False lagged pairs a run", "Every ω̂ right")
    for tau_min, swing in ((1, 0.0), (0, 0.0), (0, 0.4)):
        runs = monthly_cases(partial(simulate.same_month, swing=swing), seeds, tau_min=tau_min)
        directed = share(
            (j - 1, 0) in links_of(result.variables[f"X{j}"])
            for _, result in runs
            for j in (1, 2, 3)
        )
        right = share(tuple(result.omega.values()) == truth.omega for truth, result in runs)
        row(tau_min, f"±{swing}" if swing else "none", directed, false_pairs(runs), right)


def events(seeds: range) -> None:
    header("Noise", "Rate", "Called periodic: anomalies", "As given", "False pairs a run")
    for kind, seasonal in product(("flag", "count", "rain"), (False, True)):
        runs = monthly_cases(partial(simulate.events, kind=kind, seasonal=seasonal), seeds)
        raw = [(truth, quietly(truth.monthly())) for truth, _ in runs]
        periodic = (share(s.omega > 1 for s in series_of(some)) for some in (runs, raw))
        row(kind, "seasonal" if seasonal else "constant", *periodic, false_pairs(runs))
    flags = (simulate.events(seasonal=True, seed=seed) for seed in seeds)
    symbols = [(truth, quietly(truth.monthly(), test="gsquared", tau_max=1)) for truth in flags]
    row("flag, `gsquared`", "seasonal", "", share(s.omega > 1 for s in series_of(symbols)), "")


def effects(seeds: range) -> None:
    header("Claim", "Case", "Share")
    rain, soft = (series_of(monthly_cases(draw, seeds)) for draw in (simulate.rain, simulate.soft))
    row("Called periodic", "`rain`", share(s.omega > 1 for s in rain))
    for name, series in (("`rain`", rain), ("`soft`", soft)):
        row(
            "A period is one of scale alone",
            name,
            share(s.scale_only for s in series if s.omega > 1),
        )
    carriers = ([(c.variable, c.lag) for c in s.carriers] for s in soft[::4] if s.omega == 12)
    row(
        "The swinging own lag is the only carrier",
        "`soft`",
        share(c == [("X0", 1)] for c in carriers),
    )

    swinging = [0.5 + 0.3 * np.cos(np.pi * month / 6) for month in range(12)]
    mechanisms = [[{(0, 1): 0.6}], [{(1, 1): 0.4, (0, 1): slope} for slope in swinging]]
    draw = partial(simulate.from_mechanisms, mechanisms, 600, noise="student", seasonal_noise=True)
    driven = [s for s in series_of(monthly_cases(draw, seeds))[1::2] if s.omega == 12]
    covered = (
        p.coefficient_interval[0] < swinging[phase.phase] < p.coefficient_interval[1]
        for series in driven
        for phase in series.phases
        for p in phase.parents
        if (p.variable, p.lag) == ("X0", 1) and p.coefficient_interval
    )
    row(
        "A month's interval covers its coefficient",
        "a wave; seasonal Student noise",
        share(covered),
    )

    far = partial(simulate.from_mechanisms, [[{(0, 1): 0.6}], [{(1, 1): 0.4, (0, 5): 0.4}]], 600)
    beyond = series_of(monthly_cases(far, seeds))[1::2]
    for name, series in (("a link of 0.4 at lag 5", beyond), ("`soft`", soft)):
        doubted = share(any(d.kind == "lag_bound" for d in s.doubts) for s in series)
        row("The lag bound is doubted", name, doubted)


def steps(seeds: range) -> None:
    header(
        "Record", "Periodic series: exact ω̂", "Steady series: called periodic", "False pairs a run"
    )
    cases = (
        ("A year of hours", simulate.hours, Simulation.hourly, "hour"),
        ("20 years of days", simulate.days, Simulation.daily, "day"),
    )
    for name, draw, dated, step in cases:
        runs = []
        for seed in seeds:
            truth = draw(seed=seed)
            present = np.random.default_rng([seed, 2]).random(len(truth.data)) > ABSENT
            runs.append((truth, quietly(dated(truth)[present], step=step)))
        pairs = [each for t, r in runs for each in zip(t.omega, r.omega.values(), strict=True)]
        exact = share(found == true for true, found in pairs if true > 1)
        row(name, exact, share(found > 1 for true, found in pairs if true == 1), false_pairs(runs))


def ensemble(draw: Callable[..., Simulation], seed: int) -> tuple[Simulation, list[pd.DataFrame]]:
    """Five stretches of 20 years from one system, each with its own means."""
    truth = draw(1500, seed=seed)
    offsets = np.random.default_rng([seed, 3]).normal(0, 3, (5, 4))
    stretches = (replace(truth, data=truth.data[300 * m :][:240] + offsets[m]) for m in range(5))
    return truth, [stretch.monthly() for stretch in stretches]


def members(seeds: range) -> None:
    header(
        "Members", "Periodic series: ω̂ = 12", "Steady series: called periodic", "False pairs a run"
    )
    systems = [ensemble(simulate.soft, seed) for seed in seeds]
    for name, count in (("One", 1), ("Five, pooled", 5)):
        runs = [(truth, quietly(frames[:count])) for truth, frames in systems]
        series = series_of(runs)
        found, false = (
            share(s.omega == 12 for s in series[::2]),
            share(s.omega > 1 for s in series[1::2]),
        )
        row(name, found, false, false_pairs(runs))


PARTS = {part.__name__: part for part in (drift, same_month, events, effects, steps, members)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--seeds", type=int, default=200, help="data sets a case")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED, help="lower it while tuning")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()!r}")
    if arguments.seeds < 2:
        parser.error("--seeds must be at least 2")
    for name in arguments.parts or PARTS:
        PARTS[name](range(arguments.first_seed, arguments.first_seed + arguments.seeds))


if __name__ == "__main__":
    main()
