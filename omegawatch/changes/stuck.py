"""Runs of equal values that a series' own past makes too unlikely, as from a frozen sensor."""

from typing import NamedTuple

import numpy as np

from omegawatch.arrays import Floats, Ints
from omegawatch.changes.tuning import TUNING
from omegawatch.comparison.patterns import YEAR

_FEW_VALUES = 5


class FrozenRun(NamedTuple):
    """Rows. From `doubted` to before `end`, the values count as gaps."""

    # The first that repeats the one before.
    onset: int
    doubted: int
    # None if the run ended first.
    named: int | None
    end: int


def frozen_runs(values: Floats, months: Ints) -> list[FrozenRun]:
    """Each row is judged on the rows up to it.

    A repeat is as likely as repeats, or that value, have been in its calendar month. So a dry
    season's zeros are no surprise.
    """
    rows = np.flatnonzero(~np.isnan(values))
    repeats = np.diff(values[rows]) == 0
    rows, seasons = rows[1:], months[rows[1:]] % YEAR
    edges = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2)
    counts, ties, done, runs = np.zeros(YEAR), np.zeros(YEAR), 0, []
    is_sound = np.ones(len(rows), dtype=bool)
    for first, end in edges.tolist():
        counts += np.bincount(seasons[done:first], minlength=YEAR)
        own, done = seasons[first:end], end
        # Each repeat makes the next likelier, most of all in its own calendar month.
        earlier = np.arange(len(own))
        is_alike = values[rows[:first]] == values[rows[first]]
        known = np.maximum(ties, np.bincount(seasons[:first], is_alike * is_sound[:first], YEAR))
        usual = (known.sum() + earlier + 1) / (counts.sum() + earlier + 2)
        chances = (known[own] + earlier // YEAR + usual) / (counts[own] + earlier // YEAR + 1)
        surprise = -np.log(chances).cumsum() * (counts.sum() >= TUNING.fewest_months)
        doubted = np.flatnonzero(surprise >= TUNING.stuck_limit / 2)
        is_long = earlier + 2 >= TUNING.stuck_months
        named = np.flatnonzero((surprise >= TUNING.stuck_limit) & is_long)
        if len(doubted):
            at = int(rows[first + named[0]]) if len(named) else None
            runs.append(
                FrozenRun(
                    int(rows[first]), int(rows[first + doubted[0]]), at, int(rows[end - 1]) + 1
                )
            )
        is_sound[first:end] = not len(named)
        if not len(named):
            counts += (seen := np.bincount(own, minlength=YEAR))
            ties += seen
    return runs


def last_stuck_run(values: Floats, months: Ints) -> FrozenRun | None:
    """The latest run that was named. A flag or a few categories may stay as they are for years."""
    if len(np.unique(values[~np.isnan(values)])) <= _FEW_VALUES:
        return None
    return next((run for run in frozen_runs(values, months)[::-1] if run.named is not None), None)
