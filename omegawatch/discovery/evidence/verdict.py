"""A series' verdict, and its parents in the terms of a result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import TypeAdapter

from omegawatch.arrays import Floats, Ints
from omegawatch.discovery.evidence.cycles import Cycles
from omegawatch.discovery.evidence.examination import PhaseParents
from omegawatch.discovery.evidence.phasing import FEWEST_SAMPLES
from omegawatch.discovery.result import Doubt, Drift, Effect, Link, Phase
from omegawatch.model.cycles import reach
from omegawatch.model.mechanism import Mechanism

_PHASES = TypeAdapter(tuple[Phase, ...])


@dataclass(frozen=True)
class Weighing:
    """The fields are those of `SeriesResult`."""

    omega: int
    # Against "no periodicity", allowing for the search over periods, links and shapes.
    p_value: float
    # log(alpha / p) of each period, so `omega` has the highest; ω = 1 scores 0. None: untestable.
    scores: dict[int, float | None]
    phases: tuple[Phase, ...]
    effects: tuple[Effect, ...]
    cycles: Cycles
    scale_only: bool
    drift: tuple[Drift, ...]
    doubts: tuple[Doubt, ...]
    # None for discrete series.
    r_squared: float | None
    notes: tuple[str, ...]

    @property
    def carriers(self) -> tuple[Link, ...]:
        return self.cycles.carriers


def described(
    parents: PhaseParents, mechanism: Mechanism | None, names: Sequence[str]
) -> tuple[tuple[Phase, ...], tuple[Effect, ...]]:
    """Each phase's parents and each parent's effect, strongest first.

    `parents` has an entry for each phase. Without a mechanism there are no coefficients.
    """
    links = parents.keys(len(names))
    named = [{"variable": names[series], "lag": lag} for series, lag in links]
    if mechanism is None or not links:
        return _phases(parents, named, None), ()
    loadings = mechanism.loadings(links, len(parents.samples))
    decided = parents.samples >= FEWEST_SAMPLES
    mean = loadings[:, decided].mean(1, keepdims=True)
    values, errors = mechanism.estimate(np.concatenate([loadings, mean], axis=1))
    # (value and its interval's ends, phase and then the mean, link)
    estimates = values.T + np.array([0, -1, 1])[:, None, None] * reach(mechanism.df) * errors.T
    order = np.argsort(-(parents.strengths[0] ** 2 * parents.active).sum(0), kind="stable")
    phases = np.flatnonzero(decided)
    curves, means = estimates[0, phases].T.tolist(), estimates[:, -1].T.tolist()
    effects = tuple(_effect(named[link], curves[link], means[link], phases) for link in order)
    return _phases(parents, named, estimates[:, :-1]), effects


def _phases(
    found: PhaseParents, named: Sequence[dict[str, object]], estimates: Floats | None
) -> tuple[Phase, ...]:
    phases, links = found.active.nonzero()
    order = np.argsort(-np.abs(found.strengths[0, phases, links]), kind="stable")
    phases, links = phases[order], links[order]
    strengths = found.strengths[:, phases, links].T.tolist()
    slopes = None if estimates is None else estimates[:, phases, links].T.tolist()
    parents: list[list[dict[str, object]]] = [[] for _ in found.samples]
    for index, (phase, link) in enumerate(zip(phases.tolist(), links.tolist(), strict=True)):
        strength, low, high, p_value = strengths[index]
        fields = {**named[link], "strength": strength, "p_value": p_value, "interval": (low, high)}
        if slopes:
            fields["coefficient"], *fields["coefficient_interval"] = slopes[index]
        parents[phase].append(fields)
    # In one call, since a year of days has over a thousand parents.
    return _PHASES.validate_python(
        {"phase": phase, "samples": samples, "parents": parents[phase]}
        for phase, samples in enumerate(found.samples.tolist())
    )


def _effect(link: dict[str, object], curve: list[float], mean: list[float], phases: Ints) -> Effect:
    peak = int(phases[curve.index(max(curve, key=abs))])
    extremes = {"lowest": min(curve), "highest": max(curve), "peak_phase": peak}
    return Effect.model_validate(link | extremes | {"coefficient": mean[0], "interval": mean[1:]})
