"""The evidence that, since some month, one link has departed from the reference in some pattern.

The Bayes factors are summed over all onsets, which is the Shiryaev–Roberts statistic. All of it is
a function of the reference's errors.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from omegawatch.arrays import Floats, Ints
from omegawatch.changes.onsets import Onset
from omegawatch.changes.reference import Forecast
from omegawatch.changes.tuning import TUNING
from omegawatch.changes.watch import Part, Watch
from omegawatch.changes.year import Year
from omegawatch.comparison.patterns import YEAR, Pattern, log_bayes_factor, log_sum, patterns_up_to
from omegawatch.model.terms import LinkKey, lagged

# The older an onset, the coarser the grid on which it is tried.
_ONSET_AGES, _ONSET_STEPS = np.array([3, 10]) * YEAR, np.array([3, YEAR, 2 * YEAR])
# Evidence beyond this decides nothing more, and would overflow single precision.
_LARGEST = 75.0
# The prior of an onset before the monitored months, relative to one among them.
_EARLIER_ONSET = 0.1
# Their arrays then stay in the processor's cache, which is several times faster.
_ONSETS_AT_ONCE = 32


class Departure(NamedTuple):
    """The likeliest way in which a mechanism has left its reference."""

    part: Part
    evidence: float
    # The log odds that the departure is periodic, and not steady.
    periodic_odds: float


class Departures:
    def __init__(self, year: Year, watch: Watch, forecast: Forecast) -> None:
        self._start, self._first = year.start, max(watch.began, year.start)
        self._earliest = max(watch.earliest, self._first + YEAR)
        self.links, self.shares = year.past.candidates(watch.target, forecast.links)
        self._patterns, pattern_shares = patterns_up_to(year.past.settings.omega_max)
        self._priors = (pattern_shares[:, None] + np.log(self.shares))[:, None, None].astype(
            np.float32
        )
        self._is_fitted = np.zeros((len(self._patterns), len(self.links)), np.float32)
        for link, fitted in forecast.parts:
            self._is_fitted[
                [fitted.holds(one) for one in self._patterns], self.links.index(link)
            ] = 1

        scores = forecast.normal_scores(forecast.unshifted).clip(-TUNING.clip, TUNING.clip)
        is_past = ~np.isnan(scores) & (year.months < watch.fitted)
        errors = np.nan_to_num((scores - scores[is_past].mean()) / scores[is_past].std())
        # (row, link), in standard deviations and weighted as the errors are.
        self.causes = standard_causes(year.anomalies, self.links, forecast.scale, is_past)
        causes = self.causes.clip(-TUNING.clip, TUNING.clip) * ~np.isnan(scores)[:, None]
        # Not from months that may follow an onset, where a departure would pass for such noise.
        settled = is_past & (year.months < max(watch.fitted - TUNING.lookback, self._earliest))
        self.inflation = _inflation(errors[settled], causes[settled])
        terms = np.stack([causes * errors[:, None], causes**2]) / self.inflation
        self._sums = _running_sums(terms.astype(np.float32), year.months, self._patterns)

    def evidence(self, months: range) -> tuple[Floats, Departure]:
        """For each month, set against a departure that was there all along, which is no change.

        The likeliest such departure in the month before them comes with it.
        """
        onsets = np.arange(max(self._earliest, months.start - TUNING.lookback), months.stop)
        steps = _ONSET_STEPS[np.searchsorted(_ONSET_AGES, months.start - onsets)]
        onsets = onsets[(onsets % steps == 0) | (onsets == onsets[:1])]
        factors = self._log_factors(
            np.append(onsets, self._first), range(months.start - 1, months.stop)
        )
        always_there = self._likeliest(factors[:, 0, -1])
        summed = np.exp(np.minimum(factors[:, 1:], _LARGEST)).sum(0).sum(2).astype(float)
        # Each onset stands for the months up to the next that are long enough ago.
        ages = np.array(months)[:, None] - onsets + 1 - TUNING.youngest
        counts = np.minimum(np.diff(onsets, append=months.stop), ages).clip(min=0)
        return np.log(np.vecdot(summed[:, :-1], counts) / (1 + summed[:, -1])), always_there

    def dated(self, now: int) -> tuple[Onset, Departure]:
        onsets = np.arange(max(self._first + YEAR, now - TUNING.lookback - 2 * YEAR), now + 1)
        parts = np.array_split(onsets, -(-len(onsets) // _ONSETS_AT_ONCE))
        factors = np.concatenate(
            [self._log_factors(one, range(now, now + 1))[:, 0] for one in parts], 1
        )
        factors[:, onsets < self._earliest] += np.log(_EARLIER_ONSET)
        return Onset.of(onsets, log_sum(factors, (0, 2))), self._likeliest(log_sum(factors, 1))

    def _log_factors(self, onsets: Ints, months: range) -> Floats:
        """(pattern, month, onset, link), with each one's prior."""
        pattern, period, offset, first, windows = _tracks(self._patterns, len(months))
        # A month changes only its own phase, so its factor is that of the last ω months.
        last = (months.start + 1 - self._start + offset)[:, None]
        # The last month of the same phase before the onset; `last` itself if the onset is later.
        before = onsets - self._start + period[:, None] - 1
        before = np.minimum(before - (before - last) % period[:, None], last)
        totals = self._sums[:, first, last[:, 0], None]
        score, information = totals - self._sums.reshape(2, -1, len(self.links)).take(
            first[:, None] * self._sums.shape[2] + before, 1
        )
        # Where the reference has a value of its own, only a difference from it counts.
        own = np.flatnonzero(self._is_fitted[pattern].sum(1))
        share = information[own] * (self._is_fitted[pattern[own], None] / (totals[1, own] + 1e-6))
        score[own] -= share * totals[0, own]
        information[own] *= 1 - share
        variances = np.array([one.variance for one in self._patterns], score.dtype)[pattern]
        phases = log_bayes_factor(score, information, variances[:, None, None])
        phases = phases.reshape(len(pattern), -1)
        found = np.array([window @ phases[rows] for rows, window in windows])
        return np.asarray(
            found.reshape(-1, len(months), len(onsets), len(self.links)) + self._priors
        )

    def _likeliest(self, factors: Floats) -> Departure:
        pattern, link = np.unravel_index(factors.argmax(), factors.shape)
        odds = float(log_sum(factors[1:]) - log_sum(factors[0])) if len(factors) > 1 else 0.0
        return Departure(
            Part(self.links[link], self._patterns[pattern]), float(factors.max()), odds
        )


def standard_causes(
    anomalies: Floats, links: Sequence[LinkKey], scale: Floats, is_past: np.ndarray
) -> Floats:
    causes = np.nan_to_num(lagged(anomalies, links) / scale).T
    # The mean size, not the spread, so that a fault in the past does not set the unit.
    sizes = np.abs(causes[is_past]).sum(0) / np.count_nonzero(causes[is_past], axis=0).clip(min=1)
    return np.asarray(causes / (sizes * np.sqrt(np.pi / 2) + 1e-300) * (sizes > 0))


def _running_sums(terms: Floats, months: Ints, patterns: Sequence[Pattern]) -> Floats:
    """(2, track, row, link): the terms, summed phase by phase. A wave is two tracks of one phase.

    A period's worth of zeros comes first, so that every look back finds a row. The cosine and the
    sine are taken as independent, which they are over whole years.
    """
    tracks = [(one.period, terms) for one in patterns if not one.is_wave]
    for wave in patterns[-1].basis(months).T.astype(np.float32) if patterns[-1].is_wave else ():
        tracks.append((1, terms * np.array([wave, wave**2])[..., None]))
    room = len(months) + 2 * patterns[-1].period + 2 * len(tracks)
    sums = np.zeros((2, len(tracks), room, terms.shape[2]), np.float32)
    for track, (period, own) in enumerate(tracks):
        sums[:, track, period : period + len(months)] = own
        cycles = sums[:, track, : (len(months) // period + 2) * period].reshape(
            2, -1, period * terms.shape[2]
        )
        np.cumsum(cycles, axis=1, out=cycles)
    return np.asarray(sums)


@cache
def _tracks(
    patterns: tuple[Pattern, ...], count: int
) -> tuple[Ints, Ints, Ints, Ints, list[tuple[slice, np.ndarray]]]:
    """The rows of the running sums that so many months in turn need.

    For each: its pattern, its period, its place in its track, and its track. Then, for each
    pattern, its rows and the 0/1 matrix that adds them up to each month's factor.
    """
    rows: list[tuple[int, int, int, int]] = []
    windows = []
    for index, pattern in enumerate(patterns):
        period, tracks = (1, 2) if pattern.is_wave else (pattern.period, 1)
        places, first = np.arange(count + period - 1), len(rows)
        rows += [
            (index, period, at, index + track) for track in range(tracks) for at in places.tolist()
        ]
        window = (lags := places - np.arange(count)[:, None]) >= 0
        windows.append(
            (slice(first, len(rows)), np.tile(window & (lags < period), tracks).astype(np.float32))
        )
    pattern_of, period_of, place, track_of = np.array(rows).T
    return pattern_of, period_of, place, track_of, windows


def _inflation(errors: Floats, causes: Floats) -> float:
    """How far noise that grows with a cause's size inflates the evidence; at least 1.

    It is White's ratio of the robust variance to the plain one, less its error, for the worst link.
    """
    if not len(errors):
        return 1.0
    sizes, excess = causes**2, errors**2 / (np.mean(errors**2) + 1e-300) - 1
    error = np.sqrt(np.mean(excess**2) * ((sizes - sizes.mean(axis=0)) ** 2).sum(axis=0))
    return 1 + float(((excess @ sizes - 2 * error) / (sizes.sum(axis=0) + 1e-300)).max(initial=0))
