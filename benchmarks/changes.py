"""How soon a change of period is confirmed, and how often a change is confirmed falsely.

python -m benchmarks.changes [--seeds N] [--walker FILE]
"""

import argparse
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from benchmarks.calibration import (
    FIRST_SEED,
    MONTHLY_RUNS,
    NOISES,
    header,
    monthly_runs,
    read_months,
    row,
)
from omegawatch import simulate
from omegawatch.changes.timeline import Change, follow_changes, snapshot_of
from omegawatch.climate.months import parse_month

WINDOW = 240
RECORDS = {"rolling": WINDOW, "expanding": None}
TURN = 360
NULL_MONTHS = 720
# X1's mechanism before the turn, and its three phases after each kind of turn.
BEFORE = {(1, 1): 0.5, (0, 1): 0.3}
AFTER = {
    "parents switch": [{(1, 1): 0.5, (0, 1): 0.6}, {(1, 1): 0.5, (2, 2): 0.6}, {(1, 1): 0.5}],
    "own lag swings": [{**BEFORE, (1, 1): own} for own in (0.8, -0.3, 0.4)],
    "link changes sign": [{**BEFORE, (0, 1): cross} for cross in (0.7, -0.7, 0.0)],
    "link in one phase": [{(1, 1): 0.5, (0, 1): 0.6}, {(1, 1): 0.5}, {(1, 1): 0.5}],
}


def confirmed(
    frame: pd.DataFrame, first_length: int, window: int | None, **options: Any
) -> tuple[Change, ...]:
    results = monthly_runs(frame, first_length, window, **options)
    return follow_changes([snapshot_of(one, str(one.last_month)) for one in results]).changes


def counts(changes: Sequence[Change]) -> tuple[int, int]:
    """Changes of period, and changes of links."""
    periods = sum(change.kind == "omega" for change in changes)
    return periods, len(changes) - periods


def turning_series(kind: str, seed: int) -> pd.DataFrame:
    """X0 → X1 → X2, where X1 alone takes a period of 3, for one window after the turn."""
    months = TURN + WINDOW
    turning = [BEFORE if t < TURN else AFTER[kind][t % 3] for t in range(months)]
    mechanisms = [[{(0, 1): 0.6}], turning, [{(2, 1): 0.5, (1, 1): 0.2}]]
    return simulate.from_mechanisms(mechanisms, months, seed=seed).monthly()


def delays(seeds: int) -> None:
    header("Turn", "Record", "Exactly 1 → 3", "Median delay", "Range", "Neighbours' changes of ω")
    for (case, kind), (record, window) in product(enumerate(AFTER), RECORDS.items()):
        found, neighbours = [], 0
        for seed in range(seeds):
            frame = turning_series(kind, FIRST_SEED + case * seeds + seed)
            periods = [one for one in confirmed(frame, TURN, window) if one.kind == "omega"]
            own = [one for one in periods if one.variable == "X1"]
            neighbours += len(periods) - len(own)
            if [(one.before, one.after) for one in own] == [(1, 3)]:
                found.append(parse_month(own[0].month) - parse_month(str(frame.index[TURN - 1])))
        spread = (f"{median(found):.0f}", f"{min(found)}–{max(found)}") if found else ("–", "–")
        row(kind, record, f"{len(found)} of {seeds}", *spread, neighbours)


def false_changes(seeds: int) -> None:
    header("Null", "Series-years", "Changes of period", "Changes of links")
    noises = list(product(NOISES, (False, True)))
    for record, window in RECORDS.items():
        changes: list[Change] = []
        years = 0.0
        for seed in range(seeds):
            noise, seasonal = noises[seed % len(noises)]
            frame = simulate.null(
                NULL_MONTHS, noise=noise, seasonal_noise=seasonal, seed=FIRST_SEED + seed
            ).monthly()
            changes += confirmed(frame, WINDOW, window)
            years += frame.shape[1] * (NULL_MONTHS - WINDOW) / 12
        row(record, f"{years:.0f}", *counts(changes))


def walker(path: Path) -> None:
    frame = read_months(path)
    header(f"Last {MONTHLY_RUNS} months", "`tau_max`", "Changes of period", "Changes of links")
    for (record, window), tau_max in product(RECORDS.items(), (2, 3)):
        changes = confirmed(frame, len(frame) - MONTHLY_RUNS + 1, window, tau_max=tau_max)
        row(record, tau_max, *counts(changes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="data sets a case")
    parser.add_argument("--walker", type=Path, help="a CSV of months (YYYY-MM) by raw series")
    arguments = parser.parse_args()
    if arguments.walker:
        walker(arguments.walker)
    false_changes(arguments.seeds)
    delays(arguments.seeds)


if __name__ == "__main__":
    main()
