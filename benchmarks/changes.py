"""How soon shifts and changes are raised, how well they are dated, and how often they are false.

python -m benchmarks.changes [PART...] [--seeds N] [--data FOLDER]

The cycles that move and the faults of a record are in benchmarks/moving_cycles.py.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import omegawatch
from benchmarks.speed import cpu_seconds
from benchmarks.tables import header, main, row
from omegawatch import simulate
from omegawatch.changes.events import Event
from omegawatch.changes.monitor import Changes
from omegawatch.changes.tuning import TUNING
from omegawatch.progress import silent

FIRST_SEED = 90_000  # the limits were set on seeds below 1,000
WINDOW = 240
TURN, FOLLOWED = 360, 240
NULL_MONTHS = 720

Phases = Sequence[Mapping[tuple[int, int], float]]
BEFORE = {(1, 1): 0.5, (0, 1): 0.3}


def own_lag_of(*strengths: float) -> Phases:
    return [{**BEFORE, (1, 1): strength} for strength in strengths]


def link_of(*strengths: float) -> Phases:
    return [{**BEFORE, (0, 1): strength} for strength in strengths]


YEARLY = link_of(*(0.3 + 0.5 * np.cos(np.arange(12) * np.pi / 6)))
# X1's three phases after each kind of turn.
AFTER: dict[str, Phases] = {
    "parents switch": [{(1, 1): 0.5, (0, 1): 0.6}, {(1, 1): 0.5, (2, 2): 0.6}, {(1, 1): 0.5}],
    "own lag swings": own_lag_of(0.8, -0.3, 0.4),
    "link changes sign": link_of(0.7, -0.7, 0.0),
    "link in one phase": link_of(0.6, 0.0, 0.0),
}
OTHER_TURNS: dict[str, tuple[Phases, Phases]] = {
    "link 0.7, −0.7": ([BEFORE], link_of(0.7, -0.7)),
    "link 0.7, 0, −0.7, 0": ([BEFORE], link_of(0.7, 0, -0.7, 0)),
    "own lag 0.8, −0.3, 0.4, 0.9, 0": ([BEFORE], own_lag_of(0.8, -0.3, 0.4, 0.9, 0)),
    "link 0.7, −0.7, 0, 0.7, 0, −0.7, 0": ([BEFORE], link_of(0.7, -0.7, 0, 0.7, 0, -0.7, 0)),
    "link 3, −3, 0": ([BEFORE], link_of(3, -3, 0)),
    "a yearly wave of ±0.5 starts": ([BEFORE], YEARLY),
    "a yearly wave of ±0.5 stops": (YEARLY, [BEFORE]),
}


def find(frame: pd.DataFrame, first: str | None = None, window: int | None = None) -> Changes:
    return omegawatch.find_changes(frame, first, window, progress=silent)


def driven_by(own: Phases, seed: int, **options: Any) -> pd.DataFrame:
    """X0 → X1 → X2, where X1 has a mechanism of its own in each month."""
    mechanisms = [[{(0, 1): 0.6}], own, [{(2, 1): 0.5, (1, 1): 0.2}]]
    return simulate.from_mechanisms(mechanisms, len(own), seed=seed, **options).monthly()


def in_turn(*spans: tuple[Phases, int]) -> Phases:
    """Each month's mechanism, from some phases for so many months, then others."""
    every = [phases for phases, months in spans for _ in range(months)]
    return [phases[month % len(phases)] for month, phases in enumerate(every)]


def turning_series(before: Phases, after: Phases, seed: int) -> pd.DataFrame:
    return driven_by(in_turn((before, TURN), (after, FOLLOWED)), seed)


def oracle_delay(frame: pd.DataFrame, before: Phases, after: Phases) -> float:
    """Page's CUSUM of the true likelihood ratio, with the monitor's limit and so its guarantee."""
    values, total = frame.to_numpy(), 0.0
    for t in range(TURN, len(values)):
        old, new = (
            values[t, 1] - sum(c * values[t - lag, i] for (i, lag), c in one[t % len(one)].items())
            for one in (before, after)
        )
        total = max(total + (old**2 - new**2) / 2, 0)
        if total >= TUNING.mechanism_limit:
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
    for name, options, _ in (cases[0], cases[3]):
        frames = (simulate.null(300, seed=seed, **options).monthly() for seed in seeds)
        early = f"{name.removesuffix(', window')}, months 61 to 300"
        rates_row(early, [find(frame, "1955-01") for frame in frames])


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
        rates_row(name, [find(make(seed).monthly()) for seed in seeds])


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
    seeds = range(seeds.start, seeds.start + 2 * len(seeds))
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
    members = list(members_of(xr.load_dataset(next(folder.rglob("cesm1_members.nc")))))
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
    header("Months of four series", "`find_changes` (s)", "Ten times the months", "Ratio")
    find(simulate.null(300).monthly())
    for months, first in ((600, None), (900, None), (300, "1955-01")):
        short, long = (simulate.null(one, seed=seeds[0]).monthly() for one in (months, 10 * months))
        times = [cpu_seconds(partial(find, frame, first)) for frame in (short, long, short)]
        one, ten = (times[0] + times[2]) / 2, times[1]
        row(
            f"{months}, from the {'61st' if first else '241st'}",
            f"{one:.1f}",
            f"{ten:.1f}",
            f"{ten / one:.1f}",
        )


def _covers(event: Event, turn: pd.Period) -> bool:
    first, last = event.onset_interval or ("", "")
    return first <= str(turn) <= last


def members_of(data: xr.Dataset) -> Iterator[xr.Dataset]:
    for place in range(data.sizes["member"]):
        yield data.isel(member=place, drop=True)


if __name__ == "__main__":
    main(
        __doc__,
        turns,
        other_turns,
        null,
        unlike_null,
        breaks,
        real,
        cost,
        seeds=40,
        first_seed=FIRST_SEED,
    )
