"""The evidence rule on one record: what may be a parent, and each series' verdict."""

import functools
import threading
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from omegawatch.arrays import Bools, Floats
from omegawatch.discovery.evidence.choice import Choice, conclude, find_linear
from omegawatch.discovery.evidence.cycles import Cycles, cycles_of
from omegawatch.discovery.evidence.design import Design, Targets
from omegawatch.discovery.evidence.discrete import DiscreteExamination
from omegawatch.discovery.evidence.doubts import lag_bound, notes_on, short_record
from omegawatch.discovery.evidence.linear import batch_size
from omegawatch.discovery.evidence.mechanism import Structure, fit_all
from omegawatch.discovery.evidence.phasing import FEWEST_SAMPLES, Phasing
from omegawatch.discovery.evidence.preparation import normal_scores, prepare_series
from omegawatch.discovery.evidence.verdict import Weighing, described
from omegawatch.discovery.inputs.settings import Family
from omegawatch.discovery.inputs.time_axis import TimeAxis
from omegawatch.discovery.result import Drift
from omegawatch.model.regression import Regression
from omegawatch.model.terms import LinkKey

# With more undirected links than this, only some of their directions are tried.
_MOST_UNDIRECTED = 3
# A task that asks for one series computes its whole batch, so a batch stays small.
_MOST_TARGETS = 16


class _Fit(NamedTuple):
    structure: Structure
    on_parents: Regression
    with_cycles: Regression

    @property
    def r_squared(self) -> float | None:
        if self.on_parents.samples < FEWEST_SAMPLES:
            return None
        return self.on_parents.r_squared if self.structure.links else 0.0


class EvidenceRule:
    """Weighs the periods of each series of one record. It draws no random numbers.

    Args:
        values: (time, series), with NaN at gaps.
        periods: The candidate periods.
        mask: As `values`, whether each may be a target.
        forbidden: By [cause, target, lag from 0], the links that are never parents.
        required: Likewise, the links that are parents wherever they can be estimated.
        same_step: By [cause, target], the directed links at lag 0, which may be parents.
        undirected: The pairs of series that are linked at lag 0 in an unknown direction. A period
            or a parent then has to hold whichever way those links point.
    """

    def __init__(
        self,
        values: Floats,
        *,
        axis: TimeAxis,
        names: Sequence[str],
        tau_max: int,
        periods: Iterable[int],
        alpha: float,
        family: Family,
        mask: Bools | None = None,
        forbidden: Bools | None = None,
        required: Bools | None = None,
        same_step: Bools | None = None,
        undirected: Bools | None = None,
    ) -> None:
        self.names, self._mask = tuple(names), mask
        self.phasing = Phasing(axis, periods, None if mask is None else np.asarray(mask.any(1)))
        self._values, self._tau_max, self._alpha, self._family = values, tau_max, alpha, family
        count = len(self.names)
        allowed = np.ones((count, count, tau_max + 1), dtype=bool)
        allowed[..., 0] = False if same_step is None else same_step
        if forbidden is not None:
            allowed &= ~forbidden
        required = np.zeros_like(allowed) if required is None else required
        # By (target, column)
        self._allowed, self._required = (
            mask.transpose(1, 2, 0).reshape(count, -1) for mask in (allowed | required, required)
        )
        self._undirected = (
            np.zeros((count, count), dtype=bool) if undirected is None else undirected
        )
        self._batch = min(batch_size(self.phasing, count * tau_max), _MOST_TARGETS)
        self._choices: dict[int, Choice] = {}
        self._fits: dict[int, _Fit] = {}
        self._lock = threading.RLock()

    def choose(self, target: int) -> Choice:
        """One series' period and parents."""
        # The batches are fixed, so not even rounding depends on the order of the calls.
        with self._lock:
            if target not in self._choices:
                targets = self._batch_of(target)
                rows = np.ones((len(targets), len(self._values)), dtype=bool)
                choices = self._choose(targets, rows, in_full=True)
                self._choices.update(zip(targets, choices, strict=True))
            return self._choices[target]

    def choose_from(self, target: int, draws: Iterable[Bools]) -> Iterable[Choice]:
        """One series' period and parents in each of several sets of rows."""
        waiting = iter(draws)
        while some := [rows for _, rows in zip(range(self._batch), waiting, strict=False)]:
            yield from self._choose([target] * len(some), np.array(some), in_full=False)

    def weigh(self, target: int) -> Weighing:
        """The choice for one series, with its mechanism, its cycles and the reasons for doubt."""
        choice, count = self.choose(target), len(self.names)
        omega, parents = choice.omega, choice.parents.by_phase(choice.omega)
        by_period: dict[int, float | None] = {1: 0.0}
        for period, score in zip(self.phasing.periods, choice.scores.tolist(), strict=True):
            by_period[period] = None if np.isnan(score) else score
        doubts = [short_record(by_period, omega, int(choice.parents.samples.sum()), self.phasing)]
        if choice.remainder:
            longest = int(parents.links.max(initial=0)) // count
            doubts.append(lag_bound(choice.remainder, longest, self._tau_max, self._alpha))
        fit = self._fit(target)
        # Normal scores have no units.
        mechanism = fit.on_parents.mechanism() if fit and self._family == "linear" else None
        phases, effects = described(parents, mechanism, self.names)
        wild = int(self._design.series.wild[target]) if fit else 0
        return Weighing(
            omega=omega,
            p_value=choice.p_value,
            scores=by_period,
            phases=phases,
            effects=effects,
            cycles=self._cycles(fit, parents.keys(count)),
            scale_only=parents.scale_only,
            drift=() if choice.restored else self._drift(target),
            doubts=tuple(filter(None, doubts)),
            r_squared=fit.r_squared if fit else None,
            notes=notes_on(by_period, omega, parents, wild, self.phasing),
        )

    def cycles_given(self, target: int, links: Sequence[LinkKey], omega: int) -> Cycles:
        """For the parents and the period that another rule chose."""
        fit = self._fit(target)
        return self._cycles(
            fit and self._fitted([fit.structure.with_links(links, omega)])[0], links
        )

    def residuals(self) -> Floats:
        """(time, series): what each series' parents leave, standardised; NaN where unknown."""
        found = np.full(self._values.shape, np.nan)
        for target in range(len(self.names)):
            if remainder := self.choose(target).remainder:
                found[:, target] = remainder.residuals
        return found

    def without_drift(self) -> Floats:
        """(time, series): standardised, less their cycles and drift. Symbols stay as they are."""
        if self._family == "discrete":
            return self._values
        series = self._design.series
        return np.ascontiguousarray(np.where(series.seen, series.values, np.nan).T)

    def __getstate__(self) -> dict[str, Any]:
        local = ("_lock", "_design", "_choices", "_fits")
        return {key: kept for key, kept in vars(self).items() if key not in local}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock(), _choices={}, _fits={})

    @functools.cached_property
    def _design(self) -> Design:
        values = np.ascontiguousarray(self._values.T, dtype=float)
        is_robust = self._family == "robust"
        series = prepare_series(
            normal_scores(values) if is_robust else values, self.phasing, tame=not is_robust
        )
        return Design(series, np.arange(len(values))[None], self.phasing, self._tau_max)

    def _choose(self, targets: Sequence[int], rows: Bools, *, in_full: bool) -> list[Choice]:
        rows = rows if self._mask is None else rows & self._mask.T[list(targets)]
        readings = [self._readings(target) for target in targets]
        sizes = np.array([len(own) for own in readings])
        columns = np.repeat(targets, sizes)
        batch = Targets(
            columns, np.concatenate(readings), self._required[columns], rows.repeat(sizes, 0)
        )
        if self._family == "discrete":
            symbols = DiscreteExamination(
                self._values, batch, self.phasing, self._tau_max, self._alpha
            )
            return conclude(symbols, sizes, self.phasing, self._alpha, in_full=in_full)
        return find_linear(self._design, batch, sizes, self._alpha, in_full=in_full)

    def _readings(self, target: int) -> Bools:
        """The allowed links for each way that the undirected ones may point; first, all away."""
        others = np.flatnonzero(self._undirected[:, target]).tolist()
        many = len(others)
        sizes = range(many + 1) if many <= _MOST_UNDIRECTED else (0, 1, many)
        causes = [list(some) for size in sizes for some in combinations(others, size)]
        readings = np.tile(self._allowed[target], (len(causes), 1))
        for reading, some in zip(readings, causes, strict=True):
            reading[some] = True
        return readings

    def _batch_of(self, target: int) -> range:
        first = target - target % self._batch
        return range(first, min(first + self._batch, len(self.names)))

    def _fit(self, target: int) -> _Fit | None:
        if self._family == "discrete":
            return None
        with self._lock:
            if target not in self._fits:
                targets = self._batch_of(target)
                structures = [self.choose(one).structure(self._design, 0, one) for one in targets]
                # Only the latest batch is kept, since a fit holds copies of its rows.
                self._fits = dict(zip(targets, self._fitted(structures), strict=True))
            return self._fits[target]

    def _fitted(self, structures: Sequence[Structure]) -> list[_Fit]:
        fits = fit_all(
            [
                (one.design, equation)
                for one in structures
                for equation in (one.equation(), one.with_cycles(self._own_past(one)))
            ]
        )
        return list(map(_Fit, structures, fits[::2], fits[1::2]))

    def _own_past(self, structure: Structure) -> list[LinkKey]:
        """The shortest lag of itself that a series may depend on, if none is among its links."""
        target = structure.target
        if any(cause == target for cause, _ in structure.links):
            return []
        lags = np.flatnonzero(self._allowed[target, target :: len(self.names)])
        return [(target, lag) for lag in lags[:1].tolist()]

    def _cycles(self, fit: _Fit | None, parents: Sequence[LinkKey]) -> Cycles:
        if fit is None:
            return Cycles()
        found = cycles_of(fit.with_cycles, fit.structure, parents, self.names, self._alpha)
        return found if self._family == "linear" else replace(found, entries=())

    def _drift(self, target: int) -> tuple[Drift, ...]:
        if self._family == "discrete":
            return ()
        found = self._design.series.drift[target]
        if self._family == "linear":
            return found
        # A normal score stands for about one standard deviation of the series.
        unit = float(np.nanstd(self._values[:, target]))
        return tuple(part.model_copy(update={"size": part.size * unit}) for part in found)
