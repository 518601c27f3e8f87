"""The sentences and labels for one result, which the terminal and the report share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from omegawatch.climate.months import MONTH_NAMES, phase_label
from omegawatch.discovery.result import Parent, Result

NAMES_IN_A_SENTENCE = 6
MOST_PHASES_SHOWN_APART = 6
SIGNED_TESTS = ("parcorr", "robust_parcorr")


@dataclass(frozen=True)
class Influence:
    """One parent over the phases of a group."""

    variable: str
    lag: int
    phases: tuple[Parent, ...]
    has_sign: bool

    @property
    def label(self) -> str:
        return f"{self.variable}, lag {self.lag}"

    @property
    def strength(self) -> float:
        return sum(parent.strength for parent in self.phases) / len(self.phases)

    @property
    def changes_sign(self) -> bool:
        """Beyond doubt: a weak link's estimates scatter around zero without changing sign."""
        spans = [parent.interval or (parent.strength, parent.strength) for parent in self.phases]
        return any(low > 0 for low, _ in spans) and any(high < 0 for _, high in spans)

    @property
    def strength_text(self) -> str:
        strengths = [parent.strength for parent in self.phases]
        ends = (min(strengths), max(strengths))
        return " to ".join(dict.fromkeys(strength_text(end, self.has_sign) for end in ends))


@dataclass(frozen=True)
class PhaseGroup:
    """The phases that have the same parents."""

    label: str
    influences: tuple[Influence, ...]


def has_signs(result: Result) -> bool:
    """Other tests measure how strong a dependence is, but not its direction."""
    return result.settings["test"] in SIGNED_TESTS


def strength_text(strength: float, has_sign: bool) -> str:
    return signed(strength) if has_sign else f"{strength:.2f}"


def phase_groups(result: Result, name: str) -> list[PhaseGroup]:
    series, calendar = result.variables[name], bool(result.first_month)
    groups: dict[frozenset[tuple[str, int]], list[int]] = {}
    for phase in series.phases:
        links = frozenset((parent.variable, parent.lag) for parent in phase.parents)
        groups.setdefault(links, []).append(phase.phase)
    together = list(groups.values())
    if len(together) == 1 and series.omega <= MOST_PHASES_SHOWN_APART:
        # The period lies in the strengths alone, which one range would hide.
        together = [[phase] for phase in together[0]]
    return [
        PhaseGroup(
            _phases_label(phases, series.omega, calendar),
            _influences(
                [parent for phase in phases for parent in series.phases[phase].parents],
                has_signs(result),
            ),
        )
        for phases in together
    ]


def headline(result: Result) -> str:
    by_period: dict[int, list[str]] = {}
    for name, omega in result.omega.items():
        by_period.setdefault(omega, []).append(name)
    steady = by_period.pop(1, [])
    if not by_period:
        who = steady[0] if len(steady) == 1 else f"any of the {len(steady)} series"
        return f"No repeating cycle was found in what drives {who}."
    unit = "months" if result.first_month else "steps"
    periodic = sum(map(len, by_period.values()))
    if periodic > NAMES_IN_A_SENTENCE:
        periods = joined([str(omega) for omega in sorted(by_period)], "or")
        total = len(result.variables)
        return f"What drives {periodic} of the {total} series repeats, every {periods} {unit}."
    clauses = [
        f"what drives {joined(names)} repeats every {omega} {unit}"
        for omega, names in sorted(by_period.items(), reverse=True)
    ]
    if steady:
        few = len(steady) <= NAMES_IN_A_SENTENCE
        clauses.append(
            f"no cycle was found for {joined(steady) if few else f'the other {len(steady)}'}"
        )
    return "W" + "; ".join(clauses)[1:] + "."


def series_notes(result: Result) -> list[str]:
    """Each note once, after the series that it concerns."""
    names: dict[str, list[str]] = {}
    for name, series in result.variables.items():
        for note in series.notes:
            names.setdefault(note, []).append(name)
    return [
        note if len(who) == len(result.variables) else f"{', '.join(who)}: {note}"
        for note, who in names.items()
    ]


def p_value_text(p_value: float | None) -> str:
    if p_value is None:
        return "–"
    return "<0.0001" if p_value < 1e-4 else f"{p_value:.2g}"


def signed(number: float, digits: int = 2) -> str:
    return f"{number:+.{digits}f}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]


def as_markdown(text: str) -> str:
    """`text` as Markdown that shows exactly that text."""
    return re.sub(r"[!-/:-@\[-`{-~]", lambda match: "\\" + match[0], text)


def _influences(parents: Sequence[Parent], has_sign: bool) -> tuple[Influence, ...]:
    links: dict[tuple[str, int], list[Parent]] = {}
    for parent in parents:
        links.setdefault((parent.variable, parent.lag), []).append(parent)
    found = (
        Influence(variable, lag, tuple(seen), has_sign) for (variable, lag), seen in links.items()
    )
    return tuple(sorted(found, key=lambda influence: -abs(influence.strength)))


def _phases_label(phases: Sequence[int], omega: int, calendar: bool) -> str:
    if len(phases) == omega:
        return phase_label(0, 1, calendar=calendar)
    if not calendar or 12 % omega:
        return f"phase{'s' if len(phases) > 1 else ''} {', '.join(map(str, phases))}"
    months = {month for month in range(12) if month % omega in phases}
    stretches = []
    for first in sorted(month for month in months if (month - 1) % 12 not in months):
        last = first
        while (last + 1) % 12 in months:
            last = (last + 1) % 12
        stretches.append("–".join(dict.fromkeys((MONTH_NAMES[first], MONTH_NAMES[last]))))
    return " ".join(stretches)
