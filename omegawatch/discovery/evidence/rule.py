"""From the evidence for each period to a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log
from typing import Literal

import numpy as np

from omegawatch.discovery.arrays import Bools, Floats
from omegawatch.discovery.evidence.design import FEWEST_SAMPLES, YEAR
from omegawatch.discovery.evidence.discrete import DiscreteSeries
from omegawatch.discovery.evidence.examination import PhaseFit
from omegawatch.discovery.evidence.linear import WILD, LinearSeries, normal_scores, wild_values
from omegawatch.discovery.result import Parent, Phase

Family = Literal["linear", "robust", "discrete"]


@dataclass(frozen=True)
class Verdict:
    omega: int
    # Against "no periodicity", allowing for the search over periods, links and shapes.
    p_value: float
    # log(alpha / p) of each period, so `omega` has the highest; ω = 1 scores 0. None: untestable.
    scores: dict[int, float | None]
    phases: tuple[Phase, ...]
    notes: tuple[str, ...]


class EvidenceRule:
    """Weighs the periods of each series of one record. It draws no random numbers.

    `values` is (time, series) with NaN at gaps; row t has phase (start + t) mod ω. `calendar`
    says that the rows are months.
    """

    def __init__(
        self,
        values: Floats,
        *,
        start: int,
        names: Sequence[str],
        tau_max: int,
        omega_max: int,
        alpha: float,
        family: Family,
        calendar: bool,
    ) -> None:
        self.names = tuple(names)
        # The rows that can be a target: all but the first `tau_max`.
        self.rows = max(len(values) - tau_max, 0)
        self._omega_max, self._alpha = omega_max, alpha
        self._wild = np.zeros(len(self.names), dtype=int)
        self._series: DiscreteSeries | LinearSeries
        if family == "discrete":
            self._series = DiscreteSeries(values, start, tau_max)
        elif family == "robust":
            self._series = LinearSeries(normal_scores(values), start, tau_max, calendar)
        else:
            wild = wild_values(values)
            self._wild = wild.sum(0)
            self._series = LinearSeries(np.where(wild, np.nan, values), start, tau_max, calendar)

    def weigh(self, target: int, rows: Bools | None = None) -> Verdict:
        """The verdict on one series, from all `self.rows` target rows or the marked ones."""
        rows = np.ones(self.rows, dtype=bool) if rows is None else rows
        findings = self._series.examine(target, rows, self._omega_max, self._alpha)
        scores = {1: 0.0}
        for omega, share in _period_shares(list(findings.evidence)).items():
            scores[omega] = findings.evidence[omega] + log(share * self._alpha)
        omega = max(scores, key=scores.__getitem__)
        best = max((score for period, score in scores.items() if period > 1), default=-np.inf)
        phases = tuple(self._phase(k, fit) for k, fit in enumerate(findings.fit(omega)))
        every_score = {period: scores.get(period) for period in range(1, self._omega_max + 1)}
        return Verdict(
            omega=omega,
            p_value=exp(min(log(self._alpha) - best, 0)),
            scores=every_score,
            phases=phases,
            notes=self._notes(target, every_score, phases),
        )

    def _phase(self, phase: int, fit: PhaseFit) -> Phase:
        count = len(self.names)
        parents = (
            Parent(
                variable=self.names[effect.link % count],
                lag=effect.link // count + 1,
                strength=effect.strength,
                p_value=effect.p_value,
                interval=effect.interval,
            )
            for effect in sorted(fit.effects, key=lambda effect: -abs(effect.strength))
        )
        return Phase(phase=phase, samples=fit.samples, parents=tuple(parents))

    def _notes(
        self, target: int, scores: dict[int, float | None], phases: tuple[Phase, ...]
    ) -> tuple[str, ...]:
        notes = []
        if untested := [str(omega) for omega, score in scores.items() if score is None]:
            notes.append(
                f"The evidence rule has too few samples to test ω = {', '.join(untested)}."
            )
        if thin := [str(phase.phase) for phase in phases if phase.samples < FEWEST_SAMPLES]:
            notes.append(f"Too few samples leave the parents undecided in phase {', '.join(thin)}.")
        if wild := self._wild[target]:
            notes.append(
                f"The evidence rule took {wild} value{'s' if wild > 1 else ''} more than {WILD} "
                "standard deviations out for a gap."
            )
        return tuple(notes)


def _period_shares(omegas: list[int]) -> dict[int, float]:
    """Half of alpha goes to 12, since even a bare array most often holds months."""
    if YEAR in omegas and len(omegas) > 1:
        return {w: 0.5 if w == YEAR else 0.5 / (len(omegas) - 1) for w in omegas}
    return {omega: 1 / len(omegas) for omega in omegas}
