"""The months that one calendar year's judgements read, with their anomalies.

Each series' mean is fitted to past months only: its annual cycle, a trend that may bend once, and
its breaks. The months to come are there too, so that a whole year is scored at once.
"""

import numpy as np

from omegawatch.arrays import Floats, Ints
from omegawatch.changes.past import Past
from omegawatch.changes.tuning import TUNING
from omegawatch.changes.watch import Structure, Watch
from omegawatch.comparison.patterns import YEAR
from omegawatch.model.clock import Steps
from omegawatch.model.regression import Equation, regress
from omegawatch.model.terms import CONSTANT, Term, each_phase, wave

# A series with one value in more than this share of its months has no noise to judge by.
_MOST_ALIKE = 0.85
# The standard errors by which a known break must change the noise to be taken for a new unit.
_NEW_UNIT = 3.0
_CALENDAR = tuple(Term(CONSTANT, shape) for shape in each_phase(YEAR))

QUARTER = 3


class Year:
    def __init__(self, past: Past, now: int) -> None:
        self.past, self.start = past, past.oldest(now)
        self.months = np.arange(self.start, now - now % YEAR + YEAR)
        self.clock = Steps(self.months)
        own = past.values[:, self.start - past.start :][:, : len(self.months)]
        self._values = np.pad(
            own, ((0, 0), (0, len(self.months) - own.shape[1])), constant_values=np.nan
        )
        self.anomalies = np.full(self._values.shape, np.nan)
        # (column, row): the trend's.
        self.trends = np.zeros((0, len(self.months)))
        if past.options.detrend:
            bends = [self.start, *[now - TUNING.bend] * (now - self.start >= 1.5 * TUNING.bend)]
            self.trends = (self.months - np.array(bends)[:, None]).clip(min=0) / len(self.months)
        # Each series' latest step, in its own units.
        self.last_steps = [0.0] * len(own)
        # Each series' watch, once its mean is fitted.
        self.watches: dict[int, Watch] = {}
        self._discoveries: dict[tuple[int, int], list[tuple[Structure, float] | None]] = {}

    def pieces(self, onsets: list[int]) -> Ints:
        """For each row, how many of the onsets have passed."""
        return np.searchsorted(onsets, self.months, side="right")

    def refit(self, watch: Watch) -> None:
        """Fit the series' mean to the months before `watch.fitted`."""
        series, self.watches[watch.target] = self._values[watch.target].copy(), watch
        series[np.isin(self.months, watch.odd_months)] = np.nan
        for known in (one.onset for one in watch.breaks if one.kind is None):
            # Until a year has shown what the break did, nothing can be said of the months after it.
            if known + YEAR > watch.fitted:
                series[self.months >= known] = np.nan
        used = ~np.isnan(series) & (self.months < watch.fitted)
        self.anomalies[watch.target] = self._anomalies(watch, series, used)

    def discover(self, target: int, first: int, now: int) -> tuple[Structure, float] | None:
        """In the months from `first` to before `now`. Raises `InputError` if that is refused."""
        if (first, now) not in self._discoveries:
            rows = slice(first - self.start, now - self.start)
            self._discoveries[first, now] = self.past.discover(self.anomalies[:, rows], first)
        return self._discoveries[first, now][target]

    def _anomalies(self, watch: Watch, series: Floats, used: np.ndarray) -> Floats | float:
        ordered = np.sort(series[used])
        apart = int(_MOST_ALIKE * len(ordered))
        if len(ordered) < TUNING.fewest_months or (ordered[apart:] == ordered[:-apart]).any():
            return np.nan
        values = np.vstack([series - ordered[len(ordered) // 2], self.trends])
        terms = (
            *_CALENDAR,
            *(Term((k + 1, 0)) for k in range(len(self.trends))),
            *self._breaks(watch),
        )
        (fit,) = regress(values, self.clock, [Equation(0, terms, 1.0 * used)])
        if spreads := watch.onsets("spread"):
            # Noisy months must count for less, or they would spoil the means of the quiet ones.
            weights = used / levels_by_piece(fit.residuals, self.pieces(spreads)) ** 2
            (fit,) = regress(values, self.clock, [Equation(0, terms, weights)])
        anomalies, season = values[0] - fit.fitted, self.months % YEAR
        counts = np.bincount(season[used], minlength=YEAR)
        # A calendar month that the past lacks has no mean, and a mere cycle has no anomalies.
        anomalies[counts[season] == 0] = np.nan
        if np.abs(anomalies[used]).max() <= 1e-7 * np.abs(values[0, used]).max():
            return np.nan
        self.last_steps[watch.target] = float(fit.coefficients[-1])
        if self.past.options.enabled and self.past.options.standardize:
            spread = np.sqrt(
                np.bincount(season[used], anomalies[used] ** 2, YEAR) / counts.clip(min=1)
            )
            anomalies /= np.maximum(spread, 0.01 * spread.max())[season]
        return self._in_one_unit(
            anomalies, used, [one.onset for one in watch.breaks if not one.kind]
        )

    def _breaks(self, watch: Watch) -> list[Term]:
        """The steps come last."""
        terms = []
        for onset in watch.onsets("seasonal_cycle"):
            # As much of a new cycle as the months since its onset can show.
            years = (watch.fitted - onset) // YEAR
            shapes = [wave(YEAR, order + 1) for order in range(2 if years else 1)]
            shapes = each_phase(YEAR) if years >= 3 else shapes
            terms += [Term(CONSTANT, one, onset - self.start) for one in shapes]
        terms += [Term(CONSTANT, onset=onset - self.start) for onset in watch.onsets("level")]
        return [term for term in terms if 0 < term.onset < watch.fitted - self.start]

    def _in_one_unit(self, anomalies: Floats, used: np.ndarray, known: list[int]) -> Floats:
        """If a known break has rescaled the series, its links are kept as they were."""
        for onset in known:
            moves = np.abs(np.diff(np.where(used, anomalies, np.nan), prepend=np.nan))
            before, after = (
                one[~np.isnan(one)]
                for one in (moves[self.months < onset], moves[self.months > onset])
            )
            if len(before) and len(after) and before.any() and after.any():
                ratio = after.mean() / before.mean()
                if abs(np.log(ratio)) > _NEW_UNIT * 0.75 * np.sqrt(
                    1 / len(before) + 1 / len(after)
                ):
                    anomalies[self.months >= onset] /= ratio
        return anomalies


def levels_by_piece(errors: Floats, pieces: Ints) -> Floats:
    """At every row, the mean size of the errors in its piece, or in the last that has any."""
    known = ~np.isnan(errors)
    sizes, counts = np.abs(errors[known]), np.bincount(pieces[known], minlength=pieces[-1] + 1)
    levels = np.bincount(pieces[known], sizes, len(counts)) / counts.clip(min=1)
    latest = np.maximum.accumulate(np.where(counts, np.arange(len(counts)), 0))
    return np.asarray(
        np.where(counts[latest], levels[latest], sizes.mean())[pieces] + 1e-9 * sizes.mean()
    )
