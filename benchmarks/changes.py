"""How soon shifts and changes are raised, how well they are dated, and how often they are false.

python -m benchmarks.changes [PART...] [--seeds N] [--data FOLDER]
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import omegawatch
from benchmarks.calibration import header, row
from omegawatch import simulate
from omegawatch.changes.events import Event
from omegawatch.changes.monitor import Changes
from omegawatch.changes.watch import MECHANISM_LIMIT
from omegawatch.progress import silent

FIRST_SEED = 70_000  # the limits were set on seeds below 1,000
WINDOW = 240
TURN, FOLLOWED = 360, 240
NULL_MONTHS = 720

Phases = Sequence[Mapping[tuple[int, int], float]]
BEFORE = {(1, 1): 0.5, (0, 1): 0.3}


def _own(*strengths: float) -> Phases:
    return [{**BEFORE, (1, 1): strength} for strength in strengths]


def _link(*strengths: float) -> Phases:
    return [{**BEFORE, (0, 1): strength} for strength in strengths]


YEARLY = _link(*(0.3 + 0.5 * np.cos(np.arange(12) * np.pi / 6)))
# X1's three phases after each kind of turn.
AFTER: dict[str, Phases] = {
    "parents switch": [{(1, 1): 0.5, (0, 1): 0.6}, {(1, 1): 0.5, (2, 2): 0.6}, {(1, 1): 0.5}],
    "own lag swings": _own(0.8, -0.3, 0.4),
    "link changes sign": _link(0.7, -0.7, 0.0),
    "link in one phase": _link(0.6, 0.0, 0.0),
}
OTHER_TURNS: dict[str, tuple[Phases, Phases]] = {
    "link 0.7, −0.7": ([BEFORE], _link(0.7, -0.7)),
    "link 0.7, 0, −0.7, 0": ([BEFORE], _link(0.7, 0, -0.7, 0)),
    "own lag 0.8, −0.3, 0.4, 0.9, 0": ([BEFORE], _own(0.8, -0.3, 0.4, 0.9, 0)),
    "link 0.7, −0.7, 0, 0.7, 0, −0.7, 0": ([BEFORE], _link(0.7, -0.7, 0, 0.7, 0, -0.7, 0)),
    "a yearly wave of ±0.5 starts": ([BEFORE], YEARLY),
    "a yearly wave of ±0.5 stops": (YEARLY, [BEFORE]),
}


def find(frame: pd.DataFrame, first: str | None = None, window: int | None = None) -> Changes:
    return omegawatch.find_changes(frame, first, window, progress=silent)


def turning_series(before: Phases, after: Phases, seed: int) -> pd.DataFrame:
    """X0 → X1 → X2, where X1 alone turns."""
    months = TURN + FOLLOWED
    own = [before[t % len(before)] if t < TURN else after[t % len(after)] for t in range(months)]
    mechanisms = [[{(0, 1): 0.6}], own, [{(2, 1): 0.5, (1, 1): 0.2}]]
    return simulate.from_mechanisms(mechanisms, months, seed=seed).monthly()


def oracle_delay(frame: pd.DataFrame, before: Phases, after: Phases) -> float:
    """Page's CUSUM of the true likelihood ratio, with the monitor's limit and so its guarantee."""
    values, total = frame.to_numpy(), 0.0
    for t in range(TURN, len(values)):
        old, new = (
            values[t, 1] - sum(c * values[t - lag, i] for (i, lag), c in one[t % len(one)].items())
            for one in (before, after)
        )
        total = max(total + (old**2 - new**2) / 2, 0)
        if total >= MECHANISM_LIMIT:
            return t - TURN + 1
    return np.inf


def turn_row(name: str, before: Phases, after: Phases, window: int | None, seeds: range) -> None:
    """A turn that is never raised counts as infinitely late."""
    warned, confirmed, oracle, covered, wrong = [], [], [], [], 0
    for seed in seeds:
        frame = turning_series(before, after, seed)
        turn, found = frame.index[TURN], find(frame, window=window)
        shifts = [one for one in found.shifts if one.variable == "X1" and one.month >= str(turn)]
        own = [one for one in found.changes if one.variable == "X1"]
        right = [one for one in own if one.periods == (len(before), len(after))]
        wrong += len(own) > len(right)
        for delays, events in ((warned, shifts), (confirmed, right)):
            delays.append((pd.Period(events[0].month) - turn).n + 1 if events else np.inf)
        covered.append(
            [_covers(events[0], turn) if events else np.nan for events in (shifts, right)]
        )
        oracle.append(oracle_delay(frame, before, after))
    medians = [f"{np.median(one):.0f}".replace("inf", "–") for one in (warned, confirmed, oracle)]
    shares = " / ".join(f"{share:.0%}" for share in np.nanmean(covered, axis=0))
    periods = f"{len(before)} → {len(after)}"
    row(name, periods, window or "none", *medians, np.isfinite(confirmed).sum(), wrong, shares)


def turns(seeds: range, _: Path | None) -> None:
    header("Turn", "ω", "Window", "Warned", "Confirmed", "CUSUM", "Right", "Wrong", "Covered")
    for (name, after), window in product(AFTER.items(), (None, WINDOW)):
        # On the same data, a window would change little but the last years.
        own = range(seeds.stop, seeds.stop + len(seeds)) if window else seeds
        turn_row(name, [BEFORE], after, window, own)


def other_turns(seeds: range, _: Path | None) -> None:
    header("Turn", "ω", "Window", "Warned", "Confirmed", "CUSUM", "Right", "Wrong", "Covered")
    for name, (before, after) in OTHER_TURNS.items():
        turn_row(name, before, after, None, seeds)


def rates_row(name: str, found: Sequence[Changes]) -> None:
    years = sum(len(trace.surprise) for one in found for trace in one.traces.values()) / 12
    kinds = Counter(event.kind for one in found for event in one.events)
    mechanism, periods = kinds["mechanism"], kinds["omega"]
    others = sum(len(one.shifts) for one in found) - mechanism
    parents = sum(len(one.changes) for one in found) - periods
    counts = (mechanism, others, periods, parents)
    row(name, f"{years:,.0f}", *(f"{100 * count / years:.2f} ({count})" for count in counts))


def _rates_header() -> None:
    header("Record", "Series-years", "`mechanism`", "Other shifts", "Periods", "Parents")


def null(seeds: range, _: Path | None) -> None:
    _rates_header()
    cases: list[tuple[str, dict[str, Any], int | None]] = [
        ("Null", {}, None),
        ("Null, seasonal noise, window", {"seasonal_noise": True}, WINDOW),
        ("Null, Student-t(4)", {"noise": "student"}, None),
        (
            "Null, seasonal Student-t(4), window",
            {"noise": "student", "seasonal_noise": True},
            WINDOW,
        ),
    ]
    for name, options, window in cases:
        frames = (simulate.null(NULL_MONTHS, seed=seed, **options).monthly() for seed in seeds)
        rates_row(name, [find(frame, window=window) for frame in frames])


def unlike_null(seeds: range, _: Path | None) -> None:
    """Records with no change that break the reference's assumptions."""
    _rates_header()
    makers = {
        "Skewed noise": lambda seed: simulate.null(NULL_MONTHS, noise="exponential", seed=seed),
        "Soft: a weak yearly cycle": lambda seed: simulate.soft(NULL_MONTHS, seed=seed),
        "A weak period of 3": _weak_period,
        "Curved warming": lambda seed: simulate.drifting(NULL_MONTHS, drift="curved", seed=seed),
    }
    for name, make in makers.items():
        rates_row(name, [find(make(seed).monthly()) for seed in seeds[: len(seeds) // 2]])


def _weak_period(seed: int) -> simulate.Simulation:
    """A swing that 20 years seldom show and 60 years mostly do, in all three series."""
    mechanisms = [[{(j, 1): 0.5 + swing} for swing in (0.2, -0.2, 0)] for j in range(3)]
    return simulate.from_mechanisms(mechanisms, NULL_MONTHS, seed=seed)


def broken_series(kind: str, onset: int, seed: int) -> pd.DataFrame:
    frame = simulate.null(onset + 120, seed=seed).monthly()
    rng, later = np.random.default_rng(seed), np.arange(len(frame)) >= onset
    series = frame["X1"].to_numpy()
    if kind == "spread":
        noise = rng.normal(size=len(frame)) * np.where(later, 3, 1)
        return frame.assign(X1=lfilter([1], [1, -rng.uniform(0.5, 0.85)], noise))
    wave = np.cos(np.arange(len(frame)) * np.pi / 6 + rng.uniform(0, 2 * np.pi))
    return frame.assign(X1=series + 3 * series.std() * later * (1 if kind == "level" else wave))


def breaks(seeds: range, _: Path | None) -> None:
    header("Break", "Named within a year", "Misnamed", "Median delay", "Changes of period")
    seeds = range(seeds.start, seeds.start + 5 * len(seeds))
    for kind in ("level", "spread", "seasonal_cycle"):
        delays, misnamed, periods = [], 0, 0
        for seed in seeds:
            onset = 300 + seed % 12
            frame = broken_series(kind, onset, seed)
            month, found = frame.index[onset], find(frame, str(frame.index[276]))
            own = [one for one in found.shifts if one.variable == "X1" and one.month >= str(month)]
            is_right = own and own[0].kind == kind
            delays.append((pd.Period(own[0].month) - month).n + 1 if is_right else np.inf)
            misnamed += bool(own and not is_right)
            periods += sum(one.kind == "omega" and one.variable == "X1" for one in found.changes)
        named = f"{np.sum(np.array(delays) <= 12)} of {len(seeds)}"
        row(f"`{kind}`", named, misnamed, f"{np.median(delays):.0f}", periods)


def real(_: range, folder: Path | None) -> None:
    if folder is None:
        return
    _rates_header()
    members = list(_members(xr.load_dataset(next(folder.rglob("cesm1_members.nc")))))
    for window in (None, WINDOW):
        found = [find(frame, window=window) for frame in members]
        rates_row(f"CESM1, window {window or 'none'}", found)
    records = {
        "walker.csv": None,
        "oras5_indices.nc": None,
        "seatbelts.csv": "1979-01",
    }
    for name, first in records.items():
        variables = ["front", "rear"] if first else None
        found = [find(omegawatch.read(next(folder.rglob(name)), variable=variables), first)]
        rates_row(name, found)
        for event in found[0].events:
            print(f"    {event.variable} {event.kind} {event.month}, onset {event.onset}")
        for series, trace in found[0].traces.items():
            skills = f"{trace.periodic_skill[-1]:.3f} against {trace.steady_skill[-1]:.3f}"
            print(f"    {series}: ω {trace.states[-1].omega}, skill {skills}")


def cost(seeds: range, _: Path | None) -> None:
    header("Seed", "`find_changes` (s)", "`discover` (s)", "Discoveries")
    find(simulate.null(300).monthly())
    for seed in seeds[:5]:
        frame = simulate.null(WINDOW + 600, seed=seed).monthly()
        start = time.process_time()
        find(frame)
        middle = time.process_time()
        for _ in range(20):
            omegawatch.discover(frame, progress=silent)
        monitoring, one = middle - start, (time.process_time() - middle) / 20
        row(seed, f"{monitoring:.2f}", f"{one:.3f}", f"{monitoring / one:.0f}")


def _covers(event: Event, turn: pd.Period) -> bool:
    first, last = event.onset_interval or ("", "")
    return first <= str(turn) <= last


def _members(data: xr.Dataset) -> Iterator[xr.Dataset]:
    for place in range(data.sizes["member"]):
        yield data.isel(member=place, drop=True)


def main() -> None:
    parts = {
        part.__name__: part for part in (turns, other_turns, null, unlike_null, breaks, real, cost)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--seeds", type=int, default=40, help="data sets a case")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--data", type=Path, help="a folder with the real records")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for name in arguments.parts or parts:
        parts[name](seeds, arguments.data)


if __name__ == "__main__":
    main()
