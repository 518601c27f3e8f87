"""What the monitor makes of a cycle that moves or grows, of other changes, and of faults.

python -m benchmarks.moving_cycles [PART...] [--seeds N] [--data FOLDER]
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import omegawatch
from benchmarks.changes import (
    BEFORE,
    FIRST_SEED,
    Phases,
    driven_by,
    find,
    in_turn,
    link_of,
    members_of,
)
from benchmarks.tables import header, main, row
from omegawatch import simulate
from omegawatch.changes.events import Event
from omegawatch.progress import silent

TURN, FOLLOWED = 480, 360
_OF_STRUCTURE = ("omega", "parent_gained", "parent_lost", "sign")


def wave(peak: float = 0, amplitude: float = 0.5, half_yearly: float = 0) -> Phases:
    angles = np.pi / 6 * (np.arange(12) - peak)
    return link_of(*(0.3 + amplitude * np.cos(angles) + half_yearly * np.cos(2 * angles)))


def _turn(before: Phases, after: Phases) -> Callable[[int], pd.DataFrame]:
    return lambda seed: driven_by(in_turn((before, TURN), (after, FOLLOWED)), seed)


def _drifting(seed: int) -> pd.DataFrame:
    drift = [wave(6 * month / FOLLOWED)[month % 12] for month in range(FOLLOWED)]
    return driven_by([*in_turn((wave(), TURN)), *drift], seed)


def _noise_turns_seasonal(phases: Phases) -> Callable[[int], pd.DataFrame]:
    def make(seed: int) -> pd.DataFrame:
        frame = driven_by(in_turn((phases, TURN + FOLLOWED)), seed)
        series, cause = frame["X1"].to_numpy().copy(), frame["X0"].to_numpy()
        noise = np.random.default_rng([seed, 1]).normal(size=len(frame))
        for t in range(TURN, len(frame)):
            level, slope = 1 + 0.6 * np.cos(np.pi * t / 6), phases[t % len(phases)][0, 1]
            series[t] = 0.5 * series[t - 1] + slope * cause[t - 1] + level * noise[t]
        return frame.assign(X1=series)

    return make


def _new_unit(phases: Phases, factor: float) -> Callable[[int], pd.DataFrame]:
    def make(seed: int) -> pd.DataFrame:
        frame = driven_by(in_turn((phases, TURN + FOLLOWED)), seed)
        frame.iloc[TURN:, 0] *= factor
        return frame

    return make


MOVES = {
    "moves by 3 months": (_turn(wave(), wave(3)), "timing"),
    "moves by 6 months": (_turn(wave(), wave(6)), "timing"),
    "doubles": (_turn(wave(), wave(amplitude=1)), "amplitude"),
    "stops": (_turn(wave(), [BEFORE]), "omega"),
}
OTHERS = {
    "The peak drifts by 6 months in 30 years": _drifting,
    "It moves by 6 months, and back after 15 years": lambda seed: driven_by(
        in_turn((wave(), TURN), (wave(6), 180), (wave(), 180)), seed
    ),
    "A link of 0.5 moves from lag 1 to lag 2": _turn(link_of(0.5), [{(1, 1): 0.5, (0, 2): 0.5}]),
    "A link with a yearly wave does so": _turn(
        wave(), [{(1, 1): 0.5, (0, 2): links[0, 1]} for links in wave()]
    ),
    "A half-yearly wave of ±0.5 joins": _turn(wave(), wave(half_yearly=0.5)),
    "The noise turns seasonal": _noise_turns_seasonal([BEFORE]),
    "The same beside a yearly wave": _noise_turns_seasonal(wave()),
    "A parent's values become 10 times as large": _new_unit(wave(), 10),
    "They become a tenth": _new_unit(wave(), 0.1),
}


def _after_turn(frame: pd.DataFrame, names: Iterable[str] = ("X1",)) -> list[tuple[int, Event]]:
    """The events from the turn on, each with its delay."""
    turn = frame.index[TURN]
    events = (one for one in find(frame).events if one.variable in names)
    return [(delay, one) for one in events if (delay := (pd.Period(one.month) - turn).n + 1) > 0]


def _first(events: Sequence[tuple[int, Event]], *kinds: str) -> float:
    return next((delay for delay, one in events if one.kind in kinds), np.inf)


def _median(delays: Iterable[float]) -> str:
    return f"{np.median(list(delays)):.0f}".replace("inf", "–")


def _of(flags: Iterable[object]) -> str:
    every = list(flags)
    return f"{sum(map(bool, every))} of {len(every)}"


def _named_row(name: str, found: Sequence[list[tuple[int, Event]]], kind: str) -> None:
    wrong = [one for one in _OF_STRUCTURE if one != kind]
    delays = [_first(events, kind) for events in found]
    confused = _of(_first(events, *wrong) < np.inf for events in found)
    row(name, f"`{kind}`", _of(np.isfinite(delays)), _median(delays), confused)


_NAMED = ("Named", "Within 30 years", "Median delay", "Other change of period or parents")


def moves(seeds: range, _: Path | None) -> None:
    header("A yearly wave of ±0.5", *_NAMED)
    for name, (make, kind) in MOVES.items():
        _named_row(name, [_after_turn(make(seed)) for seed in seeds], kind)


def others(seeds: range, _: Path | None) -> None:
    header("Change", "Raised as, with the median delay", "Change of period", "Parent lost")
    for name, make in OTHERS.items():
        found = [_after_turn(make(seed)) for seed in seeds]
        counts = Counter(kind for events in found for kind in {one.kind for _, one in events})
        raised = ", ".join(
            f"`{kind}` in {count} ({_median(_first(events, kind) for events in found)})"
            for kind, count in counts.most_common()
            if count > len(seeds) / 5
        )
        false = (
            _of(_first(one, kind) < np.inf for one in found) for kind in ("omega", "parent_lost")
        )
        row(name, raised or "nothing", *false)


def joined(seeds: range, folder: Path | None) -> None:
    """Forty years of one member of CESM1, then thirty of another whose calendar is out of step."""
    if folder is None:
        return
    data = xr.load_dataset(next(folder.rglob("cesm1_members.nc"))).drop_vars("month")
    members = [omegawatch.anomalies(one) for one in members_of(data)]
    pairs = np.random.default_rng(seeds[0]).permutation(list(permutations(range(len(members)), 2)))
    header("CESM1, out of step by", *_NAMED, "Any change")
    for step in (4, 6, 0):
        found = []
        for one, other in pairs[: len(seeds)]:
            frame = members[one][: TURN + FOLLOWED].copy()
            frame.iloc[TURN:] = members[other].to_numpy()[TURN + step :][:FOLLOWED]
            found.append(_after_turn(frame, list(frame)))
        delays = [_first(events, "timing") for events in found]
        kinds = _OF_STRUCTURE, (*_OF_STRUCTURE, "timing", "amplitude")
        changed = (_of(_first(events, *own) < np.inf for events in found) for own in kinds)
        row(f"{step} months", "`timing`", _of(np.isfinite(delays)), _median(delays), *changed)


def faults(seeds: range, _: Path | None) -> None:
    """Each befalls a record of 28 years after 25, at a month that varies with the seed."""

    def raised(
        seed: int, spoil: Callable[[pd.DataFrame, int], object], known: bool = False
    ) -> list:
        frame, at = driven_by(in_turn((link_of(0.6), 336)), seed), 300 + seed % 12
        spoil(frame, at)
        breaks = [("X0", str(frame.index[at]))] * known
        found = omegawatch.find_changes(frame, "1973-01", breaks=breaks, progress=silent)
        events = (((pd.Period(one.month) - frame.index[at]).n + 1, one) for one in found.events)
        return [(delay, one) for delay, one in events if delay > 0]

    def add(frame: pd.DataFrame, rows: slice | int, series: int, size: float) -> None:
        frame.iloc[rows, series] += size * frame.iloc[:, series].std()

    def freeze(frame: pd.DataFrame, at: int) -> None:
        frame.iloc[at:, 0] = frame.iloc[at - 1, 0]

    def orphan(frame: pd.DataFrame, at: int) -> None:
        frame.iloc[at - 24 :, 0] = np.nan
        add(frame, slice(at, None), 1, 4)

    def replace(frame: pd.DataFrame, at: int) -> None:
        frame.iloc[at:, 0] = 3 * frame.iloc[at:, 0] + 10

    header("Fault", "Wanted", "Met")
    odd = [raised(seed, lambda frame, at: add(frame, at, 0, 6)) for seed in seeds]
    is_calm = (all(event.variable != "X0" for _, event in one) for one in odd)
    row("One month is 6 standard deviations out", "nothing in that series", _of(is_calm))
    row("", "nothing in any series", _of(not one for one in odd))
    frozen = [raised(seed, freeze) for seed in seeds]
    row(
        "A sensor freezes",
        "`stuck` within a year",
        _of(_first(one, "stuck") <= 12 for one in frozen),
    )
    row("", "nothing else in any series", _of(len(one) == 1 for one in frozen))
    orphans = (
        [pair for pair in raised(seed, orphan) if pair[1].variable == "X1"] for seed in seeds
    )
    met = _of(any(delay <= 18 for delay, _ in one) for one in orphans)
    row("A parent ends, and its child steps by 4", "a shift within 18 months", met)
    known = _of(not raised(seed, replace, known=True) for seed in seeds)
    row("A known break triples a series and adds 10", "nothing in any series", known)
    dry = (simulate.events(480, kind="rain", seasonal=True, seed=seed).monthly() for seed in seeds)
    kinds = ({one.kind for one in find(frame, "1955-01").shifts} for frame in dry)
    row(
        "Rain with a dry season, for 35 years",
        "no `stuck`",
        _of("stuck" not in one for one in kinds),
    )


if __name__ == "__main__":
    main(__doc__, moves, others, joined, faults, seeds=40, first_seed=FIRST_SEED)
