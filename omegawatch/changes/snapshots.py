"""What change detection keeps of each result, and how it states a change."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from omegawatch.discovery.result import Result, SeriesResult

Kind = Literal["omega", "parent_gained", "parent_lost", "sign"]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, populate_by_name=True, serialize_by_alias=True)


class LinkState(_Frozen):
    variable: str
    lag: int
    # Mean over the phases in which the link is a parent.
    strength: float
    # The least over those phases.
    p_value: float


class SeriesState(_Frozen):
    omega: int
    p_value: float | None
    # The evidence rule's score of ω = 1, 2, …; None where there is none.
    scores: tuple[float | None, ...]
    links: tuple[LinkState, ...]


class Snapshot(_Frozen):
    """The little that change detection needs of one month's result."""

    month: str
    length: int
    series: dict[str, SeriesState]


class Change(_Frozen):
    kind: Kind
    # The month that confirmed it; for a pending change, the latest month.
    month: str
    # The first month of the stretch of results that showed it.
    since: str
    variable: str
    # Periods for "omega"; strengths for the other kinds, None where the link is absent.
    before: int | float | None = Field(alias="from")
    after: int | float | None = Field(alias="to")
    parent: str | None = None
    lag: int | None = None


def snapshot_of(result: Result, month: str) -> Snapshot:
    states = {name: _state_of(series) for name, series in result.variables.items()}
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


def _state_of(series: SeriesResult) -> SeriesState:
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
    return SeriesState(omega=series.omega, p_value=series.p_value, scores=scores, links=links)
