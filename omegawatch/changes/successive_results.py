"""When one series' results have differed clearly enough, for long enough, to confirm a change.

Consecutive runs share nearly all their data, so a chance finding repeats for years. Each change
must therefore cross a band of evidence far wider than the one that decides a single result.
"""

from dataclasses import dataclass
from math import log, sqrt

from omegawatch.changes.events import ChangeKind
from omegawatch.changes.snapshots import LinkState, SeriesState

# Scores are natural logs. A period comes at p ≤ alpha / 4.5, and goes at p ≥ 55 · alpha.
FIRM_SCORE = 1.5
SCORE_MARGIN = 4.0
# Between two periods that both have high scores, the search alone moves the difference.
SCORE_MARGIN_SHARE = 0.05
# Months of clear results in a row: for a new period, and for every other change.
NEW_PERIOD_MONTHS, OTHER_MONTHS = 3, 12
# −log of the p-value from which a link is beyond doubt: six standard errors.
FIRM_LINK = 20.0
# Adjacent lags of a persistent series stand in for each other, so beside one it takes more.
FIRM_LINK_BESIDE_ANOTHER = 80.0
# Standard errors from zero at which a link's mean strength has a definite sign.
FIRM_SIGN = 4.0
# With no scores only repetition is left, and it must last until this share of the data is new.
RENEWED_SHARE, RENEWED_LEAST_MONTHS = 0.5, 24

_Link = tuple[str, int]


@dataclass
class Difference:
    """A way in which results have differed from the confirmed state, unbroken since some time."""

    kind: ChangeKind
    since: int
    link: _Link | None
    before: int | float | None = None
    after: int | float | None = None
    # The month from which every result has shown it clearly.
    clear_since: int | None = None

    def lasts(self, clear: bool, month: int, months: int) -> bool:
        """Note whether this month shows it clearly; say whether `months` in a row now have."""
        if not clear:
            self.clear_since = None
            return False
        if self.clear_since is None:
            self.clear_since = month
        return month - self.clear_since + 1 >= months


@dataclass
class _Known:
    """A link's confirmed state."""

    present: bool
    # The record's length when the link was last seen to be absent.
    absent_at: int
    # Its strongest showing while present, and its last strength of definite sign.
    peak: float = 0.0
    signed_strength: float | None = None
    strength: float | None = None


class SeriesWatch:
    """One series' confirmed period and links, and the differences that await confirmation."""

    def __init__(self, first: SeriesState, length: int) -> None:
        self._open: dict[tuple[ChangeKind, _Link | int], Difference] = {}
        self._earlier = self._open
        self._links: dict[_Link, _Known] = {}
        self._length = length
        self._adopt(first, length)

    @property
    def pending(self) -> list[Difference]:
        return list(self._open.values())

    def distance(self, state: SeriesState) -> int:
        confirmed = {key for key, known in self._links.items() if known.present}
        return len(confirmed ^ {(link.variable, link.lag) for link in state.links})

    def see(self, state: SeriesState, month: int, length: int) -> list[Difference]:
        """Take in the next result, and return the changes that it confirms."""
        self._earlier, self._open = self._open, {}
        confirmed = self._see_period(state, month, length)
        # A new period brings new parents with it; they are one change, not several.
        on_hold = state.p_value is not None and any(one.clear_since for one in self.pending)
        confirmed += self._see_links(state, month, length, on_hold)
        self._length = length
        return confirmed

    def _see_links(
        self, state: SeriesState, month: int, length: int, on_hold: bool
    ) -> list[Difference]:
        confirmed = []
        links = {(link.variable, link.lag): link for link in state.links}
        ever_seen = links.keys() | self._links.keys()
        for key in sorted(ever_seen):
            name, lag = key
            beside = (name, lag - 1) in ever_seen or (name, lag + 1) in ever_seen
            firm = FIRM_LINK_BESIDE_ANOTHER if beside else FIRM_LINK
            known = self._links.setdefault(key, _Known(False, self._length))
            found = self._see_link(key, links.get(key), firm, month, length)
            if found and not on_hold:
                confirmed.append(found)
                del self._open[found.kind, key]
                self._links[key] = _updated(known, links.get(key), length)
        return confirmed

    def _adopt(self, state: SeriesState, length: int) -> None:
        self.omega = state.omega
        self._period_is_firm = _is_firm(state, state.omega)
        self._links = {
            (link.variable, link.lag): _updated(_Known(False, length), link, length)
            for link in state.links
        }
        self._open = {}

    def _difference(self, kind: ChangeKind, what: _Link | int, month: int) -> Difference:
        link = None if isinstance(what, int) else what
        found = self._earlier.get((kind, what)) or Difference(kind, month, link)
        self._open[kind, what] = found
        return found

    def _see_period(self, state: SeriesState, month: int, length: int) -> list[Difference]:
        self._period_is_firm |= _is_firm(state, self.omega)
        if state.omega == self.omega:
            return []
        found = self._difference("omega", state.omega, month)
        found.before, found.after = self.omega, state.omega
        if state.p_value is None:
            clear, months = True, max(RENEWED_LEAST_MONTHS, int(RENEWED_SHARE * length))
        else:
            clear = _clearly_replaces(state, self.omega)
            months = NEW_PERIOD_MONTHS if state.omega > 1 else OTHER_MONTHS
        if not found.lasts(clear, month, months):
            return []
        # A period that was never more than a hint has not ended; it was never there.
        was_hint = state.omega == 1 and not self._period_is_firm
        self._adopt(state, length)
        return [] if was_hint else [found]

    def _see_link(
        self, key: _Link, link: LinkState | None, firm: float, month: int, length: int
    ) -> Difference | None:
        """The link's difference from its confirmed state, if that has lasted long enough."""
        known = self._links[key]
        if link is None:
            known.absent_at = length
            return self._see_absence(key, firm, month) if known.present else None
        strength = _signed_strength(link, length)
        flipped = strength is not None and strength * (known.signed_strength or 0) < 0
        if not flipped and (known.present or length >= 2 * known.absent_at):
            # A link that took twice the data to show was there all along.
            self._links[key] = _updated(known, link, length)
            return None
        found = self._difference("sign" if flipped else "parent_gained", key, month)
        found.before, found.after = known.signed_strength if flipped else None, link.strength
        # A longer record makes any link more significant; ask if the shorter one would have.
        clear = flipped or _surprise(link) * known.absent_at / length >= firm
        return found if found.lasts(clear, month, OTHER_MONTHS) else None

    def _see_absence(self, key: _Link, firm: float, month: int) -> Difference | None:
        known = self._links[key]
        found = self._difference("parent_lost", key, month)
        found.before = known.signed_strength or known.strength
        if not found.lasts(True, month, OTHER_MONTHS):
            return None
        if known.peak < firm:
            known.present, known.peak = False, 0.0
            del self._open["parent_lost", key]
            return None
        return found


def _updated(known: _Known, link: LinkState | None, length: int) -> _Known:
    if link is None:
        return _Known(False, length, signed_strength=known.signed_strength)
    return _Known(
        present=True,
        absent_at=known.absent_at,
        peak=max(known.peak, _surprise(link)),
        signed_strength=_signed_strength(link, length) or known.signed_strength,
        strength=link.strength,
    )


def _surprise(link: LinkState) -> float:
    return -log(max(link.p_value, 1e-300))


def _signed_strength(link: LinkState, length: int) -> float | None:
    definite = _surprise(link) >= FIRM_LINK and abs(link.strength) * sqrt(length) >= FIRM_SIGN
    return link.strength if definite else None


def _is_firm(state: SeriesState, omega: int) -> bool:
    return state.p_value is None or (state.scores[omega - 1] or 0) >= FIRM_SCORE


def _clearly_replaces(state: SeriesState, old: int) -> bool:
    """Whether the result's period clearly beats the old one, no period, and its own divisors."""
    score = state.scores[state.omega - 1]
    if score is None or (state.omega == 1 and state.scores[old - 1] is None):
        return False
    if state.omega > 1 and score < FIRM_SCORE:
        return False
    rivals = {old, *(omega for omega in range(2, state.omega) if state.omega % omega == 0)} - {1}
    margin = max(SCORE_MARGIN, SCORE_MARGIN_SHARE * score)
    return all(score - (state.scores[omega - 1] or 0) >= margin for omega in rivals)
