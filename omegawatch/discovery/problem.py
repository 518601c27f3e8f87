"""Checked data with their settings, and the evidence rule set up for them."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self

from omegawatch.arrays import Floats
from omegawatch.discovery.evidence import EvidenceRule
from omegawatch.discovery.inputs.knowledge import link_masks
from omegawatch.discovery.inputs.lagged import Lagged
from omegawatch.discovery.inputs.observations import Observations
from omegawatch.discovery.inputs.settings import DiscoverySettings, Family
from omegawatch.discovery.pcmci.algorithm import run_pcmci
from omegawatch.discovery.pcmci.engines.choice import choose_engine
from omegawatch.discovery.pcmci.meter import Meter
from omegawatch.discovery.stationary import StationaryResult
from omegawatch.progress import silent


@dataclass(frozen=True, eq=False)
class Problem:
    observed: Observations
    settings: DiscoverySettings
    # On how the settings were arrived at.
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.observed.names

    @property
    def targets(self) -> tuple[str, ...]:
        """The series whose mechanisms are wanted, in the order of the data."""
        return tuple(name for name in self.names if name in (self.settings.targets or self.names))

    @property
    def periods(self) -> tuple[int, ...]:
        """The evidence rule's candidates besides 1."""
        cycles = self.observed.axis.cycles if self.settings.step else ()
        return tuple(
            sorted({*range(2, self.settings.omega_max + 1), *cycles, *self.settings.periods})
        )

    @functools.cached_property
    def lagged(self) -> Lagged:
        observed = self.observed
        return Lagged(observed.values, observed.axis, self.settings.lag_bound, observed.mask)

    @functools.cached_property
    def evidence(self) -> EvidenceRule | None:
        """None if the rule does not cover the test."""
        family = self.settings.evidence_family
        return None if family is None else self.rule(family, self.same_step)

    def residuals(self) -> Floats:
        """What each series' parents leave of it, or of its ranks where the model is not linear."""
        is_linear = self.settings.evidence_family != "discrete"
        return ((self.evidence if is_linear else None) or self.rule("robust")).residuals()

    @functools.cached_property
    def same_step(self) -> StationaryResult | None:
        """PCMCI+ for the evidence rule: a drift that two series share is no link between them."""
        family = self.settings.evidence_family
        if self.settings.tau_min or family is None:
            return None
        lagged, test = self.lagged, "gsquared"
        if family != "discrete":
            lagged = replace(lagged, values=self.rule(family).without_drift())
            test = "parcorr"
        settings = self.settings.model_copy(update={"test": test, "engine": "auto"})
        engine = choose_engine(lagged, settings, Meter(silent, "", 0))
        return run_pcmci(engine, lagged, self.names, settings)

    def with_tau_max(self, tau_max: int, notes: tuple[str, ...] = ()) -> Self:
        settings = self.settings.model_copy(update={"tau_max": tau_max})
        return type(self)(self.observed.spaced_for(tau_max), settings, notes)

    def rule(self, family: Family, same_step: StationaryResult | None = None) -> EvidenceRule:
        masks = link_masks(self.settings, self.names)
        if same_step is None:
            masks.required[..., 0] = False
        return EvidenceRule(
            self.observed.values,
            axis=self.observed.axis,
            names=self.names,
            tau_max=self.settings.lag_bound,
            periods=self.periods,
            alpha=self.settings.alpha,
            family=family,
            mask=self.observed.mask,
            forbidden=masks.forbidden,
            required=masks.required,
            same_step=None if same_step is None else same_step.directed[..., 0],
            undirected=None if same_step is None else same_step.unoriented | same_step.conflicting,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # The evidence rule is quicker to rebuild than to send.
        return Problem, (self.observed, self.settings, self.notes)
