"""Slow changes of a series' mean: a trend, a curve, a trend that differs by season, and steps.

Two series that drift alike predict each other, so drift that is left in passes for links. Each
kind is removed only if it pays a price in likelihood, under an autoregression that keeps mere
persistence from passing for drift. Arrays are (series, row).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.evidence.phasing import NEGLIGIBLE, Folding, Phasing
from omegawatch.discovery.result import Drift

# The chance that a steady series is given one kind of drift, and that a kind is refined in vain.
_LEVEL, _REFINING_LEVEL = 0.005, 0.02
# The price of a step, whose place is searched for too. It keeps about the same level.
_STEP_PRICE = 17.0
_MOST_STEPS = 3
# In standard deviations of what is left. A lower step cannot be told from an oscillation's turn.
_LOWEST_STEP = 1.2
_FEWEST_ROWS, _FEWEST_YEARS = 60, 5
# A level must last this many rows on both sides of a step.
_SHORTEST_LEVEL = 12
_MEMORY = 3
# No error counts for more than this many standard deviations. Else the sudden end of an El Niño
# would pay for a step.
_LARGEST_ERROR = 2.5
_MOST_ROUNDS = 10
# The columns that each grade of curve and of seasonal drift adds to the grade below.
_CURVE_GRADES, _SEASONAL_GRADES = (4, 3), (2, 4, 2)

# A model is a row of numbers: the grade of its curve and of its seasonal drift, whether it has a
# trend, and whether each step is in. The last place is kept free for a step on trial.
_CURVE, _SEASONAL, _TREND, _STEPS = 0, 1, 2, 3
_SLOTS = _MOST_STEPS + 1
_PART = np.array(
    [_TREND, *[_CURVE] * sum(_CURVE_GRADES), *[_SEASONAL] * sum(_SEASONAL_GRADES)]
    + [_STEPS + slot for slot in range(_SLOTS)]
)
_GRADE = np.concatenate(
    [[1], np.repeat([1, 2], _CURVE_GRADES), np.repeat([1, 2, 3], _SEASONAL_GRADES), [1] * _SLOTS]
)


def _prices(grades: tuple[int, ...]) -> Floats:
    levels = [_LEVEL] + [_REFINING_LEVEL] * (len(grades) - 1)
    return np.cumsum([0, *chdtri(grades, levels)])


_CURVE_PRICES, _SEASONAL_PRICES = _prices(_CURVE_GRADES), _prices(_SEASONAL_GRADES)
_TREND_PRICE = float(chdtri(1, _LEVEL))


@dataclass(frozen=True, eq=False)
class DriftFit:
    values: Floats
    # How many coefficients each series' drift took.
    terms: Ints
    # Sizes are in the units of the series given.
    found: list[tuple[Drift, ...]]


def fit_drift(
    values: Floats, weights: Floats, phasing: Phasing, centre: Callable[[Floats], Floats]
) -> DriftFit:
    """The drift that each series shows. Rows of weight 0 have no part in it.

    `centre` takes from (series, column, row) the means that were taken from `values`.
    """
    count = len(values)
    fit = DriftFit(np.zeros_like(values), np.zeros(count, dtype=np.intp), [()] * count)
    if values.shape[1] < _FEWEST_ROWS:
        return fit
    search = _Search(values, weights, phasing, centre)
    models, has_trend = search.run()
    for series in np.flatnonzero(models.any(1)).tolist():
        fit.values[series], fit.found[series] = search.describe(
            series, models[series], bool(has_trend[series])
        )
    fit.terms[:] = _columns_of(models).sum(1)
    return fit


def memory_residuals(values: Floats, rows: Bools) -> tuple[Floats, Bools, Floats]:
    """What a short autoregression leaves, the rows at which it is known, and its filter (Burg)."""
    forward = backward = values
    error_filter = np.zeros((*values.shape[:-1], _MEMORY + 1))
    error_filter[..., 0] = 1
    for order in range(1, _MEMORY + 1):
        forward, backward = forward[..., 1:], backward[..., :-1]
        rows = rows[..., 1:] & rows[..., :-1]
        if not rows.all():
            forward, backward = forward * rows, backward * rows
        size = np.vecdot(forward, forward) + np.vecdot(backward, backward) + NEGLIGIBLE
        partial = (2 * np.vecdot(forward, backward) / size)[..., None]
        error_filter[..., : order + 1] -= partial * error_filter[..., order::-1]
        if order < _MEMORY:
            forward, backward = forward - partial * backward, backward - partial * forward
        else:
            forward = forward - partial * backward
    return forward, rows, error_filter


class _Search:
    """Changes each series' model one part at a time, for as long as a change pays."""

    def __init__(
        self, values: Floats, weights: Floats, phasing: Phasing, centre: Callable[[Floats], Floats]
    ) -> None:
        self._axis, self._centre = phasing.axis, centre
        position = self._axis.position
        self._by_position = Folding(position, int(position.max()) + 1, phasing.margin)
        self._root, self._rows = np.sqrt(weights), weights > 0
        self._values = values * self._root
        basis, self._has_seasons = _smooth_basis(phasing)
        self._smooth = len(basis)
        self._columns = np.zeros((len(values), len(_PART), values.shape[1]))
        np.multiply(centre(basis[None]), self._root[:, None], out=self._columns[:, : len(basis)])
        self._gram = self._columns @ self._columns.mT
        self._scores = np.vecdot(self._columns, self._values[:, None])
        self._places = np.zeros((len(values), _SLOTS), dtype=np.intp)

    def run(self) -> tuple[Ints, Bools]:
        """Each series' best model, and whether it shows a trend on its own."""
        going = np.arange(len(self._values))
        # All else is judged beside a trend: where one was removed already, a step is a sawtooth.
        models = np.zeros((len(going), _STEPS + _SLOTS), dtype=np.intp)
        models[:, _TREND] = 1
        costs, lefts, error_filters = self._judge(going, np.stack([0 * models, models], axis=1))
        has_trend = costs[:, 0] - costs[:, 1] > _TREND_PRICE
        best = (going, np.ones_like(going))
        for _ in range(_MOST_ROUNDS):
            cost, slot = costs[best], models[going, _STEPS:].argmin(1)
            self._try_step(going, slot, lefts[best], error_filters[best])
            rivals = self._neighbours(models[going], slot)
            costs, lefts, error_filters = self._judge(going, rivals)
            pays = np.flatnonzero(costs.min(1) < cost - 1e-6)
            if not len(pays):
                break
            going, best = going[pays], (pays, costs[pays].argmin(1))
            models[going] = rivals[best]
        models[:, _TREND] = has_trend | (models.sum(1) > 1)
        models[self._rows.sum(1) < _FEWEST_ROWS] = 0
        return models, has_trend

    def describe(
        self, series: int, model: Ints, has_trend: bool
    ) -> tuple[Floats, tuple[Drift, ...]]:
        """One series' drift at every row, and its parts."""
        rows = self._rows[series]
        slopes = self._slopes(np.array([series]), model[None, None])[0, 0]
        parts = np.array([np.isin(_PART, (_TREND, _CURVE)), _PART == _SEASONAL, _PART >= _STEPS])
        curves = (parts * slopes) @ self._columns[series] / np.where(rows, self._root[series], 1)
        slow, seasonal = np.ptp(curves[:2, rows], axis=1).tolist()
        found = []
        if model[_CURVE] or has_trend:
            found.append(Drift(kind="curve" if model[_CURVE] else "trend", size=slow))
        if model[_SEASONAL]:
            found.append(Drift(kind="seasonal", size=seasonal))
        steps = np.flatnonzero(model[_STEPS:])
        for slot in steps[np.argsort(self._places[series, steps])]:
            row = int(np.argmax(self._axis.position == self._places[series, slot]))
            found.append(Drift(kind="step", size=slopes[self._smooth + slot], row=row))
        return curves.sum(0), tuple(found)

    def _neighbours(self, models: Ints, slot: Ints) -> Ints:
        """By (series, rival), the models that differ in one part. A series may meet itself."""
        parts = np.eye(models.shape[1], dtype=np.intp)
        most = [len(_CURVE_GRADES), len(_SEASONAL_GRADES) * self._has_seasons, 1, *[1] * _SLOTS]
        has_room = models[:, _STEPS:].sum(1, keepdims=True) < _MOST_STEPS
        rivals = [models + parts[_CURVE], models + parts[_SEASONAL]]
        rivals.append(models + parts[_STEPS + slot] * has_room)
        rivals += [models - parts[part] for part in np.flatnonzero(models.any(0)) if part != _TREND]
        return np.asarray(np.clip(np.stack(rivals, axis=1), 0, most))

    def _slopes(self, series: Ints, models: Ints) -> Floats:
        chosen = _columns_of(models)
        used = np.flatnonzero(chosen.any((0, 1)))
        chosen, gram = chosen[..., used], self._gram[np.ix_(series, used, used)][:, None]
        ridge = 1e-9 * gram.diagonal(axis1=2, axis2=3)[..., None] + NEGLIGIBLE
        gram = gram * (chosen[..., None] & chosen[..., None, :]) + ridge * np.eye(len(used))
        scores = self._scores[np.ix_(series, used)][:, None] * chosen
        slopes = np.zeros((*models.shape[:2], len(_PART)))
        slopes[..., used] = np.linalg.solve(gram, scores[..., None])[..., 0]
        return slopes

    def _own(self, series: Ints) -> Floats:
        return self._columns if len(series) == len(self._columns) else self._columns[series]

    def _judge(self, series: Ints, models: Ints) -> tuple[Floats, Floats, Floats]:
        """By (series, model): −2 log likelihood plus prices, what is left, and its filter."""
        slopes, rows = self._slopes(series, models), self._rows[series, None]
        left = self._values[series, None] - slopes @ self._own(series)
        errors, known, error_filters = memory_residuals(left, rows)
        squares, count = errors**2, known.sum(2)
        limit = _LARGEST_ERROR**2 * squares.sum(2) / np.maximum(count, 1)
        costs = count * np.log(np.minimum(squares, limit[..., None]).sum(2) + NEGLIGIBLE)
        costs += _CURVE_PRICES[models[..., _CURVE]] + _SEASONAL_PRICES[models[..., _SEASONAL]]
        spread = np.sqrt(np.vecdot(left, left) / np.maximum(rows.sum(2), 1))
        is_tall = np.abs(slopes[..., self._smooth :]) >= _LOWEST_STEP * spread[..., None]
        costs += np.where(is_tall, _STEP_PRICE, np.inf).sum(2, where=models[..., _STEPS:] > 0)
        return costs, left, error_filters

    def _try_step(self, series: Ints, slot: Ints, left: Floats, error_filter: Floats) -> None:
        """Put the likeliest further step of each series into its free `slot`."""
        place = self._likeliest_place(series, left, error_filter)
        steps = np.zeros((len(self._values), 1, left.shape[1]))
        steps[series, 0] = self._axis.position >= place[:, None]
        column = self._centre(steps)[series, 0] * self._root[series] * (place > 0)[:, None]
        at = self._smooth + slot
        self._places[series, slot], self._columns[series, at] = place, column
        overlap = np.vecdot(self._own(series), column[:, None])
        self._gram[series, at], self._gram[series, :, at] = overlap, overlap
        self._scores[series, at] = np.vecdot(column, self._values[series])

    def _likeliest_place(self, series: Ints, left: Floats, error_filter: Floats) -> Ints:
        """Where a step best fits the autoregression's errors; 0 if there is no room for one.

        In the errors, a step is a spike followed by a lasting shift.
        """
        length, root, rows = left.shape[1], self._root[series], self._rows[series]
        taps = list(enumerate(error_filter.T[:, :, None]))
        errors = sum(tap * left[:, _MEMORY - lag : length - lag] for lag, tap in taps)
        errors *= memory_rows(rows)
        echo = np.zeros_like(left)
        for lag, tap in taps:
            echo[:, _MEMORY - lag : length - lag] += tap * errors
        trend = self._columns[series, 0]
        parts = np.stack([echo * root, root**2, trend * root, rows])
        if self._axis.members > 1:
            parts = self._by_position.sums(parts)
        score, weight, along_trend, count = parts[..., ::-1].cumsum(2)[..., ::-1]
        lasting = weight * (1 - weight / (weight[:, :1] + NEGLIGIBLE))
        lasting -= along_trend**2 / (self._gram[series, 0, :1] + NEGLIGIBLE)
        response = error_filter.cumsum(1) ** 2
        size = response[:, -1:] * np.maximum(lasting, 0)
        size += response[:, :-1].sum(1, keepdims=True) * parts[1]
        shortest = _SHORTEST_LEVEL * self._axis.members
        has_room = (np.minimum(count, count[:, :1] - count) >= shortest) & (parts[3] > 0)
        return np.asarray((score**2 / (size + NEGLIGIBLE) * has_room).argmax(1))


def memory_rows(rows: Bools) -> Bools:
    """Of the rows that `memory_residuals` returns, those whose whole past is known."""
    for _ in range(_MEMORY):
        rows = rows[..., 1:] & rows[..., :-1]
    return rows


def _columns_of(models: Ints) -> Bools:
    return np.asarray(models[..., _PART] >= _GRADE)


def _smooth_basis(phasing: Phasing) -> tuple[Floats, bool]:
    """The columns of a trend, a cubic spline and seasonal trends; and whether seasons count."""
    axis = phasing.axis
    time = 2 * axis.position / axis.position.max() - 1
    knots = np.array([-1 / 3, 1 / 3, -2 / 3, 0, 2 / 3])[:, None]
    # Each cubic points away from the middle, which keeps the columns well apart.
    beyond = np.maximum((time - knots) * np.where(knots < 0, -1, 1), 0)
    year = (axis.year or 1) if phasing.dated else phasing.cycles[0]
    angles = 2 * np.pi / year * axis.phases(year) * np.arange(1, 4)[:, None]
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(6, -1).round(12)
    bend = time**2 - 1 / 3
    basis = np.vstack([time, bend, time * bend, beyond**3, time * waves, bend * waves[:2]])
    return basis, bool(year > 1 and axis.position.max() >= _FEWEST_YEARS * year)
