"""What one month's evidence calls for in one series: a shift, a change, or more months."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from omegawatch.arrays import Floats
from omegawatch.changes.breaks import KINDS, Breaks, Explanation
from omegawatch.changes.confirmation import confirm
from omegawatch.changes.departures import Departure, Departures
from omegawatch.changes.events import Change, ConfirmedState, Shift, ShiftKind
from omegawatch.changes.onsets import Onset
from omegawatch.changes.reference import Forecast, forecast
from omegawatch.changes.tuning import TUNING
from omegawatch.changes.watch import Break, Structure, Warned, Watch
from omegawatch.changes.year import QUARTER, Year
from omegawatch.climate.months import format_month
from omegawatch.comparison.patterns import YEAR, log_sum
from omegawatch.discovery.result import METHOD_VERSION, Link

_WATCHED = ("mechanism", *KINDS)
_AWAITS_NAME = "Its errors are unusual, but more months must tell what kind of shift this is."
_AWAITS_CHANGE = "Its shift of {} stands, and more months must tell whether it is a change."
_IS_KNOWN = "What has shifted is put down to a known break."


@dataclass(frozen=True, eq=False)
class Scores:
    """A series' forecasts and evidence, from some month to the end of its year."""

    forecast: Forecast
    departures: Departures
    breaks: Breaks
    always_there: Departure
    # For the last months of the year: the evidence for a mechanism, then for each kind of break.
    evidence: Floats
    limits: Floats

    @classmethod
    def of(cls, year: Year, watch: Watch, now: int) -> Self | None:
        if (made := forecast(year, watch)) is None:
            return None
        months = range(now, int(year.months[-1]) + 1)
        departures, breaks = Departures(year, watch, made), Breaks(year, watch, made)
        mechanism, always_there = departures.evidence(months)
        evidence = np.column_stack([mechanism, breaks.evidence(len(months))])
        is_yearly = bool(watch.structure and watch.structure.omega == YEAR)
        limits = [TUNING.mechanism_limit + TUNING.yearly_margin * is_yearly, *TUNING.break_limits]
        few, heavy = np.divide(TUNING.short_past, made.samples)
        doubt = few**2 + heavy / made.degrees
        return cls(made, departures, breaks, always_there, evidence, np.array(limits) + doubt)

    def margins(self, now: int) -> Floats:
        """How far each kind's evidence is above its limit."""
        return np.asarray(self.evidence[now % YEAR - YEAR] - self.limits)


class Judge:
    """Changes the watch. Afterwards `needs_refit` and `remark` say what follows from that."""

    def __init__(self, year: Year, watch: Watch, scores: Scores, now: int) -> None:
        self._year, self._watch, self._scores, self._now = year, watch, scores, now
        self._margins = scores.margins(now)
        self.needs_refit, self.remark = False, ""

    def judge(self) -> None:
        watch, mechanism = self._watch, self._margins[0]
        if self._margins[1:].max() >= 0 or (mechanism >= 0 and not watch.warned):
            self._name()
        elif (sudden := self._instead_of_spread()) is not None:
            self._warn(sudden)
        elif watch.warned and mechanism < -TUNING.faded:
            watch.warned, self.needs_refit = None, True
        elif watch.warned:
            self._follow()

    def _name(self) -> None:
        """Set all explanations of the recent errors against each other."""
        by_onset = self._explanations()
        odds = {kind: float(log_sum(own)) for kind, own in by_onset.items()}
        # A slow departure began before the months that a break can.
        odds["mechanism"] = np.logaddexp(
            odds["mechanism"], self._margins[0] + self._scores.limits[0]
        )
        limits: dict[str, float] = dict(zip(_WATCHED, self._scores.limits, strict=True))
        odds = {kind: odds[kind] - limits.get(kind, min(TUNING.break_limits)) for kind in odds}
        second, leader = sorted(odds, key=odds.__getitem__)[-2:]
        # A mechanism waits as long as the break that it might be.
        onset = self._scores.breaks.onset(by_onset[second if leader == "mechanism" else leader])
        age = self._now - onset.quantile(0.25) + 1
        # Louder noise and a strong mechanism look alike for twice as long as the others.
        patience = TUNING.patience * (2 if {leader, second} == {"mechanism", "spread"} else 1)
        is_clear = odds[leader] - odds[second] >= TUNING.lead * (1 - age / patience)
        youngest = TUNING.youngest if leader in ("mechanism", "spread") else QUARTER
        is_shown = dict(zip(_WATCHED, self._margins >= 0, strict=True))
        if leader == "mechanism" and is_shown[leader] and odds[second] < -TUNING.faded / 3:
            self._warn()
        elif leader == "mechanism" and is_clear and age >= youngest:
            self._warn(by_onset[leader] if self._watch.suspects_break else None)
        elif (
            leader == "odd_month"
            and odds[leader] - odds[second] >= TUNING.lead / 2
            and onset.estimate < self._now
        ):
            self._watch.odd_months += (onset.estimate,)
            self.needs_refit = True
        elif leader == "spread" and self._watch.warned and self._now < self._watch.settling_until:
            self._follow()  # the forecasts have yet to learn a sudden change
        elif leader in KINDS and is_shown[leader] and is_clear and age >= youngest:
            self._raise_break(leader, onset)
        else:
            self.remark = _AWAITS_NAME

    def _explanations(self, scale: Floats | float = 1.0) -> dict[Explanation, Floats]:
        departures = self._scores.departures
        return self._scores.breaks.explanations(
            self._now, departures.causes, departures.shares, scale
        )

    def _instead_of_spread(self) -> Floats | None:
        """The evidence by onset, if noise that was called louder has since shown a pattern."""
        watch, year = self._watch, self._year
        if not watch.breaks or (last := watch.breaks[-1]).kind != "spread":
            return None
        if not 0 < self._now - last.onset < TUNING.break_lookback or watch.warned:
            return None
        scale, row = self._scores.forecast.scale, last.onset - year.start
        louder = np.nanmean(scale[row:]) / np.nanmean(scale[max(row - YEAR, 0) : row])
        breaks = Breaks(year, watch.model_copy(update={"earliest_break": 0}), self._scores.forecast)
        departures, gain = self._scores.departures, np.where(year.months >= last.onset, louder, 1)
        found = breaks.explanations(self._now, departures.causes, departures.shares, gain)
        if not log_sum(found["mechanism"]) - log_sum(found["spread"]) >= TUNING.lead / 2:
            return None
        watch.breaks = watch.breaks[:-1]
        return found["mechanism"]

    def _raise_break(self, kind: ShiftKind, onset: Onset) -> None:
        watch, now = self._watch, self._now
        watch.breaks += (Break(kind, onset.estimate),)
        # The months of which it is unsure whether they follow the break would spoil both sides.
        first, last = onset.interval()
        if kind != "spread" and last < now - 1:
            watch.odd_months += tuple(range(first, last))
        watch.fitted = watch.earliest_break = now + 1
        watch.settling_until, self.needs_refit = now + TUNING.settling, True
        size = None
        if kind == "level":
            self._year.refit(watch)
            size = float(f"{self._year.last_steps[watch.target]:.3g}")
        if kind == "spread":
            made, rows = (
                self._scores.forecast,
                slice(onset.estimate - self._year.start, now + 1 - self._year.start),
            )
            size = float(f"{np.sqrt(np.nanmean((made.errors / made.scale)[rows] ** 2)):.2g}")
        self._raise(kind, onset.estimate, (first, last), size=size)

    def _warn(self, sudden: Floats | None = None) -> None:
        """`sudden` is the evidence by onset for a change so strong that it looked like a break."""
        if self._watch.warned and sudden is None:
            return self._follow()
        onset, departure = self._scores.departures.dated(self._now)
        if sudden is not None:
            onset = self._scores.breaks.onset(sudden)
            self._watch.settling_until = self._now + TUNING.settling
        self._open(onset, departure)
        return self._confirm(onset, departure)

    def _follow(self) -> None:
        """Each quarter while a shift stands."""
        self.remark = _AWAITS_CHANGE.format(format_month(self._watch.last_warning))
        is_strong = self._margins[0] >= TUNING.confirming
        is_sudden = self._now < self._watch.settling_until
        if is_sudden or (self._now + 1) % (QUARTER if is_strong else YEAR) == 0:
            onset, departure = self._scores.departures.dated(self._now)
            if (self._now + 1) % YEAR == 0 or (is_sudden and (self._now + 1) % QUARTER == 0):
                self._open(onset, departure)
            self._confirm(onset, departure)

    def _open(self, onset: Onset, departure: Departure) -> None:
        watch, (cause, lag) = self._watch, departure.part.link
        # The evidence for one shift goes on growing, and must not raise it again.
        if onset.quantile(0.2) > watch.last_warning:
            watch.last_warning, parent = self._now, self._year.past.names[cause]
            interval = onset.interval(of_warning=True)
            self._raise("mechanism", onset.estimate, interval, parent=parent, lag=lag)
        watch.warned, self.needs_refit = Warned(departure.part, onset.estimate), True
        watch.fitted = self._now + 1

    def _confirm(self, onset: Onset, departure: Departure) -> None:
        watch, now, names = self._watch, self._now, self._year.past.names
        if self._margins[0] < TUNING.confirming:
            return
        span, scale = range(onset.estimate, now + 1), self._scores.forecast.scale
        if not (found := confirm(self._year, watch, scale, departure, span, self._margins[0])):
            return
        facts = {
            "month": format_month(now),
            "since": format_month(watch.last_warning),
            "variable": names[watch.target],
            "rule": "spans",
            "onset": format_month(onset.estimate),
            "onset_interval": [format_month(month) for month in onset.interval()],
            "periods": found.periods,
            "mechanism": found.mechanism,
            "method_version": METHOD_VERSION,
        }
        for kind, before, after, cause, lag, former_lag in found.differences:
            link = {"parent": None if cause is None else names[cause], "lag": lag}
            own = {"kind": kind, "from": before, "to": after, "former_lag": former_lag}
            if not self._is_known(onset.interval(), link["parent"]):
                watch.changes.append(Change.model_validate(facts | link | own))
        watch.began, watch.warned, watch.extras = onset.estimate, None, ()
        watch.fitted = watch.earliest = watch.earliest_break = watch.discovered = now + 1
        adopt(self._year, watch, found.structure, now)
        self.needs_refit, self.remark = True, ""

    def _raise(
        self, kind: ShiftKind, onset: int, interval: tuple[int, int], **details: object
    ) -> None:
        if self._is_known(interval, details.get("parent")):
            self.remark = _IS_KNOWN
        else:
            self._watch.shifts.append(
                shift(self._year, self._watch, kind, self._now, onset, interval, **details)
            )

    def _is_known(self, interval: tuple[int, int], parent: object) -> bool:
        """Whether it may have begun at a known break of the series, or of the parent concerned."""
        past = self._year.past
        concerned = (past.names[self._watch.target], parent)
        # The months just after a known break are not scored, so an onset is placed among them.
        return any(
            name in concerned and interval[0] <= month + YEAR and month <= interval[1]
            for name, month in past.known_breaks
        )


def shift(
    year: Year,
    watch: Watch,
    kind: ShiftKind,
    now: int,
    onset: int,
    interval: tuple[int, int],
    **details: object,
) -> Shift:
    dates = {"month": format_month(now), "onset": format_month(onset)}
    fields = {"kind": kind, "variable": year.past.names[watch.target], **dates, **details}
    return Shift.model_validate(fields | {"onset_interval": tuple(map(format_month, interval))})


def adopt(year: Year, watch: Watch, structure: Structure, now: int) -> None:
    links = tuple(Link(variable=year.past.names[cause], lag=lag) for cause, lag in structure.links)
    state = ConfirmedState(month=format_month(now), omega=structure.omega, links=links)
    if not watch.states or (watch.states[-1].omega, watch.states[-1].links) != (state.omega, links):
        watch.states.append(state)
    watch.structure = structure
