"""What kind of change a shift of mechanism is, from the spans before and after its onset."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from omegawatch.arrays import Floats
from omegawatch.changes.departures import Departure
from omegawatch.changes.events import ChangeKind, LinkChange
from omegawatch.changes.tuning import TUNING
from omegawatch.changes.watch import Part, Structure, Watch
from omegawatch.changes.year import Year
from omegawatch.comparison.contrasts import Curve, WaveContrast
from omegawatch.comparison.patterns import YEAR, YEARLY_WAVE, Pattern
from omegawatch.comparison.periods import period_evidence, period_posterior
from omegawatch.comparison.spans import Span
from omegawatch.model.mechanism import Mechanism
from omegawatch.model.terms import LinkKey

_FEWEST_REPEATS = 3


class Difference(NamedTuple):
    kind: ChangeKind
    before: float | None
    after: float | None
    cause: int | None = None
    lag: int | None = None
    # For a link that has moved, the lag that it had.
    former_lag: int | None = None


class Confirmation(NamedTuple):
    # None of them, if only strengths have changed.
    differences: list[Difference]
    periods: tuple[int, int]
    mechanism: list[LinkChange]
    # What holds from the onset on.
    structure: Structure


def confirm(
    year: Year, watch: Watch, scale: Floats, departure: Departure, span: range, surplus: float
) -> Confirmation | None:
    """`span` runs from the onset, and `surplus` is the evidence beyond a warning's.

    None if it is too early to say.
    """
    if watch.structure is None or not (found := _Spans.of(year, watch, scale, departure, span)):
        return None
    old, new = watch.structure.omega, found.likeliest_period(len(span))
    earlier = found.evidence(found.before)
    if earlier.max() - earlier[old - 1] > TUNING.overrules:
        old = int(earlier.argmax()) + 1
    is_clear = surplus >= TUNING.surplus
    if new != old and new is not None:
        # A steady departure brings ample evidence of a shift, and chance alone may add a cycle.
        needed = TUNING.periodic_odds * (2 if surplus > departure.periodic_odds else 1)
        if departure.periodic_odds >= needed and found.has_new_period(old, new, earlier, is_clear):
            return found.confirmation([Difference("omega", old, new)], old, new)
    if not is_clear:
        return None
    # A weak new cycle in a link looks like its loss at first.
    may_be_periodic = old == 1 and (new != 1 or departure.periodic_odds > TUNING.steady_odds)
    if may_be_periodic and len(span) < TUNING.insisting:
        return None
    differences, is_pending = found.differences(old)
    # So does a new period in the place of an old one, until that is shown to have stopped.
    if any(one.kind == "parent_lost" for one in differences) and found.hints_at_other_than(old):
        return None
    patience = TUNING.lookback if is_pending else TUNING.settled
    return (
        found.confirmation(differences, old, old) if differences or len(span) >= patience else None
    )


@dataclass(frozen=True, eq=False)
class _Spans:
    year: Year
    watch: Watch
    before: Span
    after: Span
    parents: list[LinkKey]
    # The links that may have a cycle, with their prior shares.
    links: list[LinkKey]
    shares: Floats

    @classmethod
    def of(
        cls, year: Year, watch: Watch, scale: Floats, departure: Departure, span: range
    ) -> "_Spans | None":
        def between(first: int, end: int) -> Span | None:
            own = np.where((year.months >= first) & (year.months < end), scale, np.nan)
            return Span.of(year.anomalies, year.months, watch.target, parents, own)

        own_past = [(watch.target, 1)] * year.past.allows(watch.target, (watch.target, 1))
        links = [*own_past, *(part.link for part in watch.parts), departure.part.link]
        # A parent that has ended is left out, or no later month could be used.
        later = year.anomalies[:, span.start - year.start : span.stop - year.start]
        parents = [link for link in dict.fromkeys(links) if np.isnan(later[link[0]]).mean() < 0.5]
        links, shares = year.past.candidates(watch.target, parents)
        # Left out, a second new parent would look periodic, since every phase shows its effect.
        while (after := between(span.start, span.stop)) and (
            missed := _missed(after, links, parents)
        ):
            parents = [*parents, missed]
        before = between(max(watch.began, year.past.reach(span.start)), span.start)
        return cls(year, watch, before, after, parents, links, shares) if before and after else None

    def evidence(self, *spans: Span) -> Floats:
        is_parent = np.array([link in self.parents for link in self.links])
        longest = self.year.past.settings.omega_max
        return period_evidence(spans, self.links, self.shares, is_parent, longest)

    def likeliest_period(self, months: int) -> int | None:
        """That of the later span, once it is clear. 1 only means that it shows no cycle."""
        posterior = period_posterior(self._later)
        if posterior[0] >= period_posterior(0 * posterior)[0]:
            return 1
        omega = int(posterior.argmax()) + 1
        # A multiple of the true period fits all that the period does, and some chance besides.
        divisors = [posterior[one - 1] for one in range(2, omega) if omega % one == 0]
        is_clear = posterior.max() >= np.log(TUNING.clear_probability)
        is_clear &= posterior.max() - max(divisors, default=-np.inf) >= TUNING.lead_over_divisors
        is_clear &= self.after.samples >= _FEWEST_REPEATS * omega
        return omega if is_clear or months >= TUNING.insisting else None

    def hints_at_other_than(self, omega: int) -> bool:
        """Whether the later span favours a period that `omega` cannot hold."""
        likeliest = int(period_posterior(self._later).argmax()) + 1
        return bool(omega % likeliest and self._later[likeliest - 1] > TUNING.periodic_odds)

    def has_new_period(self, old: int, new: int, earlier: Floats, is_clear: bool) -> bool:
        """Whether `old` and then `new` beats every period that could have held throughout.

        A cycle that was always there, and only now shows, fails this: the earlier span allows it.
        """
        pooled, has_year = self.evidence(self.before, self.after), YEAR in (old, new)
        may_be_yearly = len(pooled) >= YEAR and max(earlier[YEAR - 1], pooled[YEAR - 1]) > 0
        if (has_year or may_be_yearly) and not is_clear:
            return False
        lead = earlier[old - 1] + self._later[new - 1] - pooled.max()
        if lead < TUNING.different_periods[has_year]:
            return False
        if old % new and earlier[new - 1] - earlier[old - 1] > TUNING.shown_before[new == YEAR]:
            return False
        return new % old == 0 or self._has_stopped(old, new)

    def differences(self, omega: int) -> tuple[list[Difference], bool]:
        """Between spans of one period; and whether more months may yet show one."""
        both = self._fit(self.before, omega), self._fit(self.after, omega)
        found, is_pending = self._of_links(both, omega)
        for cause, links in self._by_cause().items() if omega > 1 else ():
            if not any(one.cause == cause for one in found):
                waves = WaveContrast.of(both, links, omega)
                found += self._of_waves(cause, waves)
                is_pending |= waves.p_value <= TUNING.hinted
        return found, is_pending

    def confirmation(self, differences: list[Difference], old: int, new: int) -> Confirmation:
        first, second = self._fit(self.before, old), self._fit(self.after, new)
        past, target, mechanism, kept = self.year.past, self.watch.target, [], set()
        for link in self.parents:
            before, after = Curve.of(first, [link], old), Curve.of(second, [link], new)
            if min(_p_value(before), _p_value(after)) <= TUNING.hinted:
                mechanism.append(_link_change(past.names[link[0]], link[1], before, after))
            if _p_value(after) <= TUNING.hinted:
                kept.add(link)
        # A new period brings new parents with it. Otherwise only a confirmed loss takes one away.
        known = self.watch.structure.links if self.watch.structure else []
        lost = {(one.cause, one.lag) for one in differences if one.kind == "parent_lost"}
        lost |= {(one.cause, one.former_lag) for one in differences}
        kept |= {
            one for one in known if past.requires(target, one) or (old == new and one not in lost)
        }
        parts = {Part(link, one) for link in kept - lost for one in self._patterns(link, new)}
        return Confirmation(
            differences, (old, new), mechanism, Structure(new, tuple(sorted(parts)))
        )

    def _of_links(self, both: Sequence[Mechanism], omega: int) -> tuple[list[Difference], bool]:
        found, faded, is_pending = [], [], False
        for link in self.parents:
            before, after = (Curve.of(one, [link], omega) for one in both)
            if _p_value(after.less(before)) > TUNING.shown:
                continue
            strengths = _strength(before), _strength(after)
            is_new = _p_value(after) <= TUNING.certain and _p_value(before) > TUNING.hinted
            if is_new and not self.year.past.requires(self.watch.target, link):
                found.append(Difference("parent_gained", None, strengths[1], *link))
            elif _p_value(before) <= TUNING.certain and _p_value(after) > TUNING.hinted:
                faded.append((link, before, after))
            elif (
                strengths[0] * strengths[1] < 0
                and max(before.mean().p_value, after.mean().p_value) <= TUNING.shown
            ):
                found.append(Difference("sign", *strengths, *link))
        for (cause, lag), before, after in faded:
            gained = [
                at
                for at, one in enumerate(found)
                if (one.kind, one.cause) == ("parent_gained", cause)
            ]
            if gained:
                found[gained[0]] = found[gained[0]]._replace(former_lag=lag)
            elif not self.year.past.requires(self.watch.target, (cause, lag)):
                # If the cause's other lags have taken its effect over, it has only moved.
                sums = [Curve.of(one, self._by_cause()[cause], omega) for one in both]
                if (
                    self._is_gone(cause, before, after)
                    and sums[1].less(sums[0]).size > before.size / 2
                ):
                    found.append(Difference("parent_lost", _strength(before), None, cause, lag))
                is_pending = True
        return found, is_pending

    def _of_waves(self, cause: int, waves: WaveContrast) -> list[Difference]:
        first, second = waves.first, waves.second
        if waves.p_value > TUNING.certain or second.p_value > TUNING.shown:
            return []
        found = []
        if first.p_value <= TUNING.shown and waves.timing_score >= TUNING.apart:
            found.append(Difference("timing", round(first.peak, 2), round(second.peak, 2), cause))
        # Another unit of either series changes the amplitude too, but not beside their spreads.
        scores = waves.amplitude_score(), waves.amplitude_score(self._unit_ratio(cause))
        if abs(scores[0]) >= TUNING.apart and scores[1] * np.sign(scores[0]) >= TUNING.apart / 2:
            sizes = (float(f"{one.amplitude:.3g}") for one in (first, second))
            found.append(Difference("amplitude", next(sizes), next(sizes), cause))
        return found

    def _has_stopped(self, old: int, new: int) -> bool:
        """Whether every effect that had what only the old period can hold has lost it."""
        # The later span is given both periods, so that the new one cannot pass for the old.
        both = self._fit(self.before, old), self._fit(self.after, old, new)
        for groups in (list(self._by_cause().values()), [[link] for link in self.parents]):
            curves = [
                (own, [Curve.of(one, own, old).beyond(new) for one in both]) for own in groups
            ]
            if had := [(own, pair) for own, pair in curves if pair[0].p_value <= TUNING.certain]:
                return all(self._is_gone(own[0][0], *pair) for own, pair in had)
        return False

    def _is_gone(self, cause: int, before: Curve, after: Curve) -> bool:
        """Shown to be under half of what it was, whatever has become of the units."""
        largest = after.largest_size(TUNING.gone)
        # Squared, since an early onset puts both units in the later span and blurs their ratio.
        return largest < before.size / 2 * min(1, 2 * self._unit_ratio(cause)) ** 2

    def _unit_ratio(self, cause: int) -> float:
        return self.after.unit(cause) / self.before.unit(cause)

    def _by_cause(self) -> dict[int, list[LinkKey]]:
        return {
            cause: [one for one in self.parents if one[0] == cause] for cause, _ in self.parents
        }

    def _patterns(self, link: LinkKey, omega: int) -> list[Pattern]:
        is_smooth = omega == YEAR and Part(link, Pattern(YEAR)) not in self.watch.parts
        return [Pattern(), YEARLY_WAVE] if is_smooth else [Pattern(), Pattern(omega)]

    def _fit(self, span: Span, *periods: int) -> Mechanism:
        patterns = {
            link: {one for own in periods for one in self._patterns(link, own)}
            for link in self.parents
        }
        shapes = {
            link: [shape for one in sorted(own) for shape in one.shapes]
            for link, own in patterns.items()
        }
        return span.regression(shapes).mechanism()

    @cached_property
    def _later(self) -> Floats:
        return self.evidence(self.after)


def _missed(span: Span, links: Sequence[LinkKey], parents: Sequence[LinkKey]) -> LinkKey | None:
    """The link that is no parent, yet clearly has a steady effect beside them."""
    causes, errors = span.causes(links), span.errors
    known = causes[:, [link in parents for link in links]]
    left = causes - known @ np.linalg.lstsq(known, causes)[0]
    sizes = np.vecdot(left.T, left.T)
    is_open = sizes > 1e-6 * np.vecdot(causes.T, causes.T)
    scores = (
        np.where(is_open, (errors @ left) ** 2 / (sizes + 1e-300), 0) * span.df / (errors @ errors)
    )
    return links[int(scores.argmax())] if scores.max() >= ndtri(TUNING.shown / 2) ** 2 else None


def _p_value(curve: Curve) -> float:
    """Against no effect: the better of a test of the mean and one of all phases."""
    return curve.p_value if len(curve.values) == 1 else 2 * min(curve.p_value, curve.mean().p_value)


def _strength(curve: Curve) -> float:
    """The partial correlation over all phases."""
    mean = curve.mean()
    score = mean.values[0] / (mean.errors[0] + 1e-300)
    return round(float(score / np.sqrt(score**2 + curve.df)), 3)


def _link_change(variable: str, lag: int, before: Curve, after: Curve) -> LinkChange:
    sides = {"before": before.values, "before_error": before.errors}
    sides |= {"after": after.values, "after_error": after.errors}
    rounded = {key: [float(f"{one:.4g}") for one in values] for key, values in sides.items()}
    return LinkChange.model_validate({"variable": variable, "lag": lag, **rounded})
