"""Same-month links in records that break the model: heavy tails, and monthly means of days.

python -m benchmarks.same_step
"""

from collections import Counter

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from omegawatch import Result, anomalies, discover
from omegawatch.progress import silent

SEEDS = range(5000, 5100)
MONTHS = 600


def record(seed: int, days: int) -> tuple[pd.DataFrame, dict[str, str]]:
    """Four series in a random tree, and each one's cause. With 30 days, a link takes one day."""
    rng = np.random.default_rng(seed)
    causes = {target: int(rng.integers(target)) for target in (1, 2, 3)}
    level = 1 + 0.4 * np.cos(np.arange(MONTHS * days) * np.pi / 6 / days)
    series = rng.standard_t(5, size=(4, MONTHS * days)) * level
    for target in range(4):
        memory, strength = rng.uniform(0.4, 0.8) ** (1 / days), rng.choice([-0.6, 0.6])
        if target:
            cause = series[causes[target]]
            series[target] += strength * (cause if days == 1 else np.roll(cause, 1) / 20)
        series[target] = lfilter([1], [1, -memory], series[target])
    months = pd.period_range("1950-01", periods=MONTHS, freq="M")
    frame = pd.DataFrame(series.reshape(4, MONTHS, days).mean(axis=2).T, months)
    return anomalies(frame), {str(target): str(cause) for target, cause in causes.items()}


def outcomes(result: Result, causes: dict[str, str]) -> Counter[str]:
    links = {
        (parent.variable, name, parent.lag)
        for name, series in result.variables.items()
        for phase in series.phases
        for parent in phase.parents
    }
    lagged = {(cause, target) for cause, target, lag in links if lag and cause != target}
    counts = Counter(false=sum(causes.get(target) != cause for cause, target in lagged))
    for target, cause in causes.items():
        counts["right"] += (cause, target, 0) in links
        counts["wrong"] += (target, cause, 0) in links
        counts["open"] += any(one.variable == cause for one in result.variables[target].undirected)
    return counts


def main() -> None:
    print("| Record | Right | Wrong | Undirected | False lagged pairs | With `tau_min=1` |")
    print("|---|---|---|---|---|---|")
    for name, days in (("Links at lag 0", 1), ("Monthly means of days", 30)):
        totals: list[Counter[str]] = [Counter(), Counter()]
        for seed in SEEDS:
            frame, causes = record(seed, days)
            for tau_min, total in enumerate(totals):
                total.update(outcomes(discover(frame, tau_min=tau_min, progress=silent), causes))
        cells = [str(totals[0][key]) for key in ("right", "wrong", "open")]
        cells += [f"{total['false'] / len(SEEDS):.2f}" for total in totals]
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
