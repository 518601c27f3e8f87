"""What a PeriodicVAR expects next, and what follows from a push to one of its series."""

import numpy as np

from omegawatch.arrays import Floats, Ints
from omegawatch.model.clock import Clock
from omegawatch.model.dynamics import Dynamics, root_of
from omegawatch.model.process import PeriodicVAR

# The coefficients add a tenth or so to a forecast's variance, so few draws will do for that.
_FORECAST_DRAWS, _EFFECT_DRAWS = 64, 1000
# How far back a start among gaps looks for complete rows. Without any it begins at rest there.
_LONGEST_FILTER = 120


def forecasts(
    process: PeriodicVAR, values: Floats, clock: Clock, starts: Ints, leads: int
) -> tuple[Floats, Floats]:
    """The (start, lead, series) means and variances, each from the rows up to its start.

    `values` is (row, series), and the clock runs on for `leads` rows. The variance is that of
    the noise still to come, of what gaps hide, and of the coefficients.
    """
    dynamics = Dynamics.of(process, clock)
    states, covariances = _states(dynamics, values, starts, process.depth)
    (means,) = dynamics.paths(states[None], starts, leads)
    variances = np.zeros_like(means)
    for lead in range(leads):
        covariances = dynamics.stepped(covariances, starts + lead + 1)
        variances[:, lead] = covariances.diagonal(0, 1, 2)[:, : dynamics.count]
    for drawn in Dynamics.drawn(process, clock, _FORECAST_DRAWS):
        paths = drawn.paths(states[None], starts, leads)
        variances += ((paths - means) ** 2).sum(0) / _FORECAST_DRAWS
    return means, variances


def responses(
    process: PeriodicVAR,
    clock: Clock,
    starts: Ints,
    leads: int,
    cause: int,
    through: int | None,
    period: int,
) -> tuple[Floats, Floats]:
    """(start, lead from 0, series) effects of one unit added to `cause`, and draws of them.

    The part `through` a series is what is lost when that series is held fixed. Starts that
    are a `period` apart are averaged.
    """

    def total(dynamics: Dynamics) -> Floats:
        at_once = dynamics.impact[..., cause][:, dynamics.group[starts]]
        states = np.pad(at_once, ((0, 0), (0, 0), (0, dynamics.count * (process.depth - 1))))
        later = dynamics.paths(states, starts, leads, with_mean=False)
        return np.concatenate([at_once[:, :, None], later], axis=2)

    def wanted(dynamics: Dynamics) -> Floats:
        found = total(dynamics) - (0 if through is None else total(dynamics.holding(through)))
        return np.asarray(found.reshape(len(found), -1, period, *found.shape[2:]).mean(1))

    drawn = [wanted(one) for one in Dynamics.drawn(process, clock, _EFFECT_DRAWS)]
    return wanted(Dynamics.of(process, clock))[0], np.concatenate(drawn)


def simulated(process: PeriodicVAR, clock: Clock, rng: np.random.Generator) -> Floats:
    """(row, series) from rest, with normal noise."""
    dynamics = Dynamics.of(process, clock)
    roots = dynamics.impact[0] @ np.array([root_of(one) for one in dynamics.noise])
    rows = rng.standard_normal((len(dynamics.group), dynamics.count))
    state = np.append(np.zeros(dynamics.count * process.depth), 1)
    for row, group in zip(rows, dynamics.group.tolist(), strict=True):
        row[:] = dynamics.slopes[0, group] @ state + roots[group] @ row
        state[:-1] = np.append(row, state[: -dynamics.count - 1])
    return rows


def _states(dynamics: Dynamics, values: Floats, starts: Ints, depth: int) -> tuple[Floats, Floats]:
    """Each start's state and its covariance. Kalman's filter fills the gaps in it."""
    padded = np.pad(values, ((depth, 0), (0, 0)), constant_values=np.nan)

    def seen_at(rows: Ints) -> Floats:
        return np.asarray(padded[rows[:, None] + depth - np.arange(depth)]).reshape(len(rows), -1)

    states = seen_at(starts)
    covariances = np.zeros((*states.shape, states.shape[1]))
    for at in np.flatnonzero(np.isnan(states).any(1)):
        rows = np.arange(max(starts[at] - _LONGEST_FILTER, -1), starts[at] + 1)
        whole = np.flatnonzero(~np.isnan(seen_at(rows)).any(1))
        rows = rows[whole[-1] if len(whole) else 0 :]
        state, covariance = np.nan_to_num(seen_at(rows[:1])[0]), covariances[at]
        for row in rows[1:]:
            newest = dynamics.paths(state[None, None], np.array([row - 1]), 1)
            state = np.append(newest, state[: -dynamics.count])
            (covariance,) = dynamics.stepped(covariance[None], np.array([row]))
            state, covariance = _conditioned(state, covariance, values[row])
        states[at], covariances[at] = state, covariance
    return states, covariances


def _conditioned(state: Floats, covariance: Floats, newest: Floats) -> tuple[Floats, Floats]:
    # One value at a time, so that neither units nor twin series trouble an inverse.
    for series in np.flatnonzero(~np.isnan(newest)):
        if (variance := covariance[series, series]) > 0:
            gain = covariance[series] / variance
            state = state + gain * (newest[series] - state[series])
            covariance = covariance - np.outer(gain, covariance[series])
    return state, covariance
