"""The watches of all series, taken through a record together, month by month."""

from collections.abc import Sequence

import numpy as np

from omegawatch.changes.judging import Judge, Scores, adopt, shift
from omegawatch.changes.past import Past
from omegawatch.changes.tuning import TUNING
from omegawatch.changes.watch import Break, Part, Structure, Watch
from omegawatch.changes.year import QUARTER, Year
from omegawatch.climate.months import format_month
from omegawatch.comparison.patterns import YEAR
from omegawatch.errors import InputError
from omegawatch.progress import Progress, silent

# From this share of its limit on, the evidence keeps a reference as it is.
_NEAR = 0.7
_AWAITS_PARENT = "It waits until what is unusual in its parent {} is named."


def first_watches(past: Past) -> list[Watch]:
    """Series that are no targets are watched too: a step in one would mislead its children."""
    times = dict.fromkeys(("earliest", "earliest_break", "fitted"), past.first)
    return [
        Watch.model_validate(
            {"target": target, "began": past.start, **times}
            | {"breaks": [Break(None, month) for own, month in past.known_breaks if own == name]}
        )
        for target, name in enumerate(past.names)
    ]


def walk(past: Past, watches: Sequence[Watch], months: range, progress: Progress = silent) -> None:
    """Judge these months. They begin with the first that is monitored, or with a January."""
    for first in (month for month in months if month == months.start or month % YEAR == 0):
        progress("Looking for changes", first - months.start, len(months))
        year = _YearsWalk(past, watches, first)
        for now in range(first, min(first - first % YEAR + YEAR, months.stop)):
            year.judge(now)


class _YearsWalk:
    def __init__(self, past: Past, watches: Sequence[Watch], first: int) -> None:
        self._past, self._watches, self._year = past, watches, Year(past, first)
        self._scores: dict[int, Scores | None] = {}
        self._refusals: dict[int, str] = {}
        for watch in watches:
            # A new fit would take in a break that may be under way, and so hide it.
            is_near = bool(watch.months) and watch.months[-1][-1] > _NEAR and not watch.warned
            if not is_near or first - watch.fitted >= 2 * YEAR:
                watch.fitted = first
            self._year.refit(watch)
        for watch in watches:
            self._review(watch, first)

    def judge(self, now: int) -> None:
        for watch in self._watches:
            known = (now - one.onset for one in watch.breaks if one.kind is None)
            is_settling = now <= watch.settling_until or any(0 < age <= 2 * YEAR for age in known)
            if (
                is_settling
                and now % QUARTER == 0
                and now > watch.fitted
                and not watch.suspects_break
            ):
                watch.fitted = now
                self._refit(watch)
        every = [self._scored(watch, now) for watch in self._watches]
        for watch, scores in zip(self._watches, every, strict=True):
            watch.suspects_break = bool(scores and scores.margins(now)[1:].max() >= 0)
            watch.months.append(self._seen(watch, scores, now))
        waiting = self._waiting(every, now)
        for watch, scores in zip(self._watches, every, strict=True):
            remark = waiting.get(watch.target, "")
            if scores and not remark:
                (judge := Judge(self._year, watch, scores, now)).judge()
                remark = judge.remark
                if judge.needs_refit:
                    self._refit(watch)
            self._note(
                watch, self._frozen(watch, now) or remark or self._lacks(watch, scores, now), now
            )

    def _scored(self, watch: Watch, now: int) -> Scores | None:
        if watch.target not in self._scores:
            self._scores[watch.target] = Scores.of(self._year, watch, now)
        return self._scores[watch.target]

    def _refit(self, watch: Watch) -> None:
        self._year.refit(watch)
        for other in self._watches:
            if other is watch or self._depends(other, watch.target):
                self._scores.pop(other.target, None)

    def _depends(self, watch: Watch, series: int) -> bool:
        parts = [*watch.parts, *([watch.warned.part] if watch.warned else [])]
        return series != watch.target and any(part.link[0] == series for part in parts)

    def _waiting(self, every: Sequence[Scores | None], now: int) -> dict[int, str]:
        """A break in a series misleads its children's forecasts, so they wait until it is named."""
        broken = {
            watch.target: scores.margins(now)[1:].max()
            for watch, scores in zip(self._watches, every, strict=True)
            if scores and watch.suspects_break
        }
        waiting = {
            watch.target: _AWAITS_PARENT.format(self._past.names[one])
            for watch in self._watches
            for one in broken
            if self._depends(watch, one)
        }
        if broken and waiting.keys() >= broken.keys():  # they drive each other
            del waiting[max(broken, key=broken.__getitem__)]
        return waiting

    def _review(self, watch: Watch, now: int) -> None:
        """Take in what more data have made visible, unless a change may be under way."""
        first, old = max(watch.began, self._year.start), watch.structure
        if old:
            # The share of the limit that the evidence for a mechanism had last month.
            is_calm = not (watch.warned or watch.months[-1][-2] > 1 - 1 / TUNING.mechanism_limit)
            if not is_calm or watch.suspects_break or now - first < TUNING.first_reference:
                return
            scores = self._scored(watch, now)
            seen = scores and scores.always_there
            if seen and seen.evidence > TUNING.always_there:
                watch.extras += (Part(seen.part.link), seen.part)
                del self._scores[watch.target]
            is_emerging = any(old.omega % part.pattern.period for part in watch.extras)
            wait = (
                2 * YEAR
                if is_emerging
                else min(TUNING.rediscovery, (watch.discovered - first) // 2)
            )
            if now < watch.discovered + wait:
                return
        try:
            found = self._year.discover(watch.target, first, now)
        except InputError as error:
            self._refusals[watch.target] = str(error).splitlines()[0]
            return
        if found:
            watch.discovered = now
            adopt(self._year, watch, _grown(old, *found) if old else found[0], now)
            self._scores.pop(watch.target, None)

    def _seen(self, watch: Watch, scores: Scores | None, now: int) -> list[float]:
        row = now - self._year.start
        if scores is None or np.isnan(scores.forecast.errors[row]):
            return [np.nan] * 6
        made, anomaly = scores.forecast, self._year.anomalies[watch.target, row]
        shares = (1 + scores.margins(now) / scores.limits).clip(min=0)
        errors = made.unshifted[row], made.steady[row], made.errors[row] / made.scale[row]
        return [float(one) for one in (anomaly, *errors, shares[0], shares[1:].max())]

    def _frozen(self, watch: Watch, now: int) -> str:
        past, row = self._past, now - self._past.start
        for run in past.frozen[watch.target]:
            if run.doubted <= row < run.end:
                onset = past.start + run.onset
                if run.named is not None and now == max(past.start + run.named, past.first):
                    watch.shifts.append(
                        shift(self._year, watch, "stuck", now, onset, (onset, onset))
                    )
                return f"It has repeated one value since {format_month(onset)}, and is not scored."
        return ""

    def _lacks(self, watch: Watch, scores: Scores | None, now: int) -> str:
        row = now - self._year.start
        if any(one.kind is None and 0 <= now - one.onset < YEAR for one in watch.breaks):
            return "It is not scored in the year after a known break."
        if scores is None or np.isnan(scores.forecast.errors[row]):
            return "It is not scored: it lacks a value, or enough months with some variation."
        if refusal := self._refusals.get(watch.target):
            return f"Its parents could not be sought: {refusal}"
        absent = [
            self._past.names[one]
            for one in np.flatnonzero(scores.forecast.lacking[:, row])
            if one != watch.target
        ]
        return f"It is watched without {', '.join(absent)}, which lacks a value." if absent else ""

    def _note(self, watch: Watch, remark: str, now: int) -> None:
        if remark != next(reversed(watch.remarks.values()), ""):
            watch.remarks[format_month(now)] = remark


def _grown(old: Structure, new: Structure, p_value: float) -> Structure:
    """Only a confirmed change ends a period or takes a parent away."""
    is_chance = new.omega != YEAR and p_value > TUNING.clear_period
    if new.omega == old.omega or (new.omega % old.omega == 0 and not is_chance):
        return Structure(new.omega, tuple(sorted({*old.parts, *new.parts})))
    return Structure(old.omega, tuple(sorted({*old.parts, *map(Part, new.links)})))
