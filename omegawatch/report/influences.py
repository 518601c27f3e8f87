"""A series' parents, gathered by link and by phase for showing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from omegawatch.discovery.result import Effect, Parent, Result, UndirectedLink
from omegawatch.report.numbers import strength_text
from omegawatch.report.timing import Timing

CARRIER_MARK = "◆"
MOST_PHASES_SHOWN_APART = 6
# Beyond this many sets of parents, a list by link is easier to read than one by phase.
MOST_GROUPS = 6
LONGEST_PERIOD_GROUPED = 12
SIGNED_TESTS = ("parcorr", "robust_parcorr")


@dataclass(frozen=True)
class Influence:
    """One parent over some phases."""

    variable: str
    lag: int
    by_phase: Mapping[int, Parent]
    has_sign: bool
    carries_period: bool = False
    # Over the whole cycle, whichever phases are gathered here.
    effect: Effect | None = None

    @property
    def label(self) -> str:
        return f"{self.variable}, lag {self.lag}"

    @property
    def mark(self) -> str:
        return f" {CARRIER_MARK}" if self.carries_period else ""

    @property
    def strength(self) -> float:
        return sum(parent.strength for parent in self.by_phase.values()) / len(self.by_phase)

    @property
    def magnitude(self) -> float:
        """Unlike `strength`, it stays large for a link that changes sign."""
        return sum(abs(parent.strength) for parent in self.by_phase.values()) / len(self.by_phase)

    @property
    def changes_sign(self) -> bool:
        """Beyond doubt: a weak link's estimates scatter around zero without changing sign."""
        spans = [one.interval or (one.strength, one.strength) for one in self.by_phase.values()]
        return any(low > 0 for low, _ in spans) and any(high < 0 for _, high in spans)

    @property
    def strength_text(self) -> str:
        strengths = [parent.strength for parent in self.by_phase.values()]
        ends = (min(strengths), max(strengths))
        return " to ".join(dict.fromkeys(strength_text(end, self.has_sign) for end in ends))

    @property
    def style(self) -> str:
        """Its class in charts.css."""
        if not self.has_sign:
            return "unsigned"
        return "mixed" if self.changes_sign else "positive" if self.strength > 0 else "negative"


@dataclass(frozen=True)
class PhaseGroup:
    """Phases, and the parents that act in them."""

    label: str
    influences: tuple[Influence, ...]


def has_signs(result: Result) -> bool:
    """Other tests measure how strong a dependence is, but not its direction."""
    return result.settings["test"] in SIGNED_TESTS


def is_by_evidence(result: Result) -> bool:
    """Effects, carriers, drift and doubts describe the evidence rule's answer, and no other."""
    return result.rule == "evidence"


def series_names(result: Result) -> tuple[str, ...]:
    """The targets, and the series that may only be their parents."""
    return result.series or tuple(result.variables)


def influences_on(
    result: Result, name: str, phases: Iterable[int] | None = None
) -> tuple[Influence, ...]:
    """Each parent of `name` in these phases, or in all; the strongest first."""
    series = result.variables[name]
    links: dict[tuple[str, int], dict[int, Parent]] = {}
    for phase in range(series.omega) if phases is None else phases:
        for parent in series.phases[phase].parents:
            links.setdefault((parent.variable, parent.lag), {})[phase] = parent
    carriers, effects = set(), {}
    if is_by_evidence(result):
        carriers = {(link.variable, link.lag) for link in series.carriers if series.omega > 1}
        effects = {(effect.variable, effect.lag): effect for effect in series.effects}
    found = (
        Influence(*link, by_phase, has_signs(result), link in carriers, effects.get(link))
        for link, by_phase in links.items()
    )
    return tuple(sorted(found, key=lambda influence: -influence.magnitude))


def phase_groups(result: Result, name: str) -> list[PhaseGroup]:
    """The phases that share their parents or, if those are many, the parents that share phases."""
    series, timing = result.variables[name], Timing(result)
    groups: dict[frozenset[tuple[str, int]], list[int]] = {}
    for phase in series.phases:
        links = frozenset((parent.variable, parent.lag) for parent in phase.parents)
        groups.setdefault(links, []).append(phase.phase)
    together = list(groups.values())
    if len(together) > (MOST_GROUPS if series.omega <= LONGEST_PERIOD_GROUPED else 1):
        by_phases: dict[frozenset[int], list[Influence]] = {}
        for influence in influences_on(result, name):
            by_phases.setdefault(frozenset(influence.by_phase), []).append(influence)
        return [
            PhaseGroup(timing.phases(phases, series.omega), tuple(by_phases[phases]))
            for phases in sorted(by_phases, key=len, reverse=True)
        ]
    if len(together) == 1 and series.omega <= MOST_PHASES_SHOWN_APART:
        # The period lies in the strengths alone, which one range would hide.
        together = [[phase] for phase in together[0]]
    return [
        PhaseGroup(timing.phases(set(phases), series.omega), influences_on(result, name, phases))
        for phases in together
    ]


def undirected_pairs(result: Result) -> dict[tuple[str, str], float]:
    return pairs_of({name: series.undirected for name, series in result.variables.items()})


def pairs_of(links: Mapping[str, Iterable[UndirectedLink]]) -> dict[tuple[str, str], float]:
    """Each link without a direction once, with its strength."""
    pairs: dict[tuple[str, str], float] = {}
    for name, of_series in links.items():
        for link in of_series:
            if (link.variable, name) not in pairs:
                pairs[name, link.variable] = link.strength
    return pairs
