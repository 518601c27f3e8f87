"""What a history keeps of each result."""

from omegawatch.changes.events import Change, ConfirmedState
from omegawatch.climate.months import format_month, parse_month
from omegawatch.discovery.result import Result, SeriesResult, Swing
from omegawatch.frozen import Frozen


class LinkState(Frozen):
    variable: str
    lag: int
    # Mean over the phases in which the link is a parent.
    strength: float
    # The least over those phases.
    p_value: float


class SeriesState(Frozen):
    omega: int
    p_value: float | None
    # The evidence rule's score of ω = 1, 2, …; None where there is none.
    scores: tuple[float | None, ...]
    links: tuple[LinkState, ...]
    cycle_strength: float | None = None
    cycle_strength_interval: tuple[float, float] | None = None
    cycles: tuple[Swing, ...] = ()
    scale_only: bool = False


class Snapshot(Frozen):
    """The little that change detection needs of one month's result."""

    month: str
    length: int
    series: dict[str, SeriesState]

    @property
    def first_month(self) -> str:
        return format_month(parse_month(self.month) - self.length + 1)

    def distance(self, name: str, confirmed: ConfirmedState) -> int:
        found = {(link.variable, link.lag) for link in self.series[name].links}
        return len(found ^ {(link.variable, link.lag) for link in confirmed.links})

    def differences(self, name: str, confirmed: ConfirmedState) -> list[Change]:
        """How this result differs from the confirmed state, as changes that are not confirmed."""
        state = self.series[name]
        found = {(link.variable, link.lag): link.strength for link in state.links}
        known = {(link.variable, link.lag) for link in confirmed.links}
        differences: list[dict[str, object]] = [
            {
                "kind": "parent_gained" if link in found else "parent_lost",
                **dict(zip(("parent", "lag"), link, strict=True)),
                "from": None,
                "to": found.get(link),
            }
            for link in sorted(known ^ found.keys())
        ]
        if state.omega != confirmed.omega:
            differences.insert(0, {"kind": "omega", "from": confirmed.omega, "to": state.omega})
        facts = {"variable": name, "month": self.month, "since": self.month}
        return [Change.model_validate(one | facts) for one in differences]


def snapshot_of(result: Result, month: str) -> Snapshot:
    states = {name: state_of(series) for name, series in result.variables.items()}
    return Snapshot(month=month, length=result.length, series=states)


def shows(snapshot: Snapshot, change: Change) -> bool:
    """Whether a result is on the new side of a change."""
    state = snapshot.series[change.variable]
    if change.kind == "omega":
        return state.omega == change.after
    signs = [
        k.strength > 0 for k in state.links if (k.variable, k.lag) == (change.parent, change.lag)
    ]
    return signs == ([] if change.after is None else [change.after > 0])


def state_of(series: SeriesResult) -> SeriesState:
    found: dict[tuple[str, int], list[tuple[float, float]]] = {}
    for phase in series.phases:
        for parent in phase.parents:
            found.setdefault((parent.variable, parent.lag), []).append(
                (parent.strength, parent.p_value)
            )
    links = tuple(
        LinkState(
            variable=variable,
            lag=lag,
            strength=sum(strength for strength, _ in seen) / len(seen),
            p_value=min(p_value for _, p_value in seen),
        )
        for (variable, lag), seen in found.items()
    )
    scores = tuple(candidate.score for candidate in series.candidates)
    return SeriesState(
        omega=series.omega,
        p_value=series.p_value,
        scores=scores,
        links=links,
        cycle_strength=series.cycle_strength,
        cycle_strength_interval=series.cycle_strength_interval,
        cycles=tuple(Swing.model_validate(one.model_dump()) for one in series.cycles),
        scale_only=series.scale_only,
    )
