"""The terms on which two records are compared, chosen so as to favour neither.

A link that chance has made strong in one record would look different in the other. So terms come
from both records pooled, and from a single one only where they are beyond doubt.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from omegawatch.discovery.evidence import EvidenceRule
from omegawatch.discovery.inputs.knowledge import link_masks
from omegawatch.discovery.inputs.observations import Observations
from omegawatch.discovery.problem import Problem
from omegawatch.model.terms import STEADY, LinkKey, Shape, each_phase, wave

# The p-value at which one record alone may put a link or a period forward.
_PLAIN = 1e-5
# A longer period is compared by its first waves, and so many lags of a series' own always count.
_MOST_PHASES, _HARMONICS, _OWN_LAGS = 12, 2, 3


@dataclass(frozen=True, eq=False)
class Terms:
    """Of one series."""

    links: Sequence[LinkKey]
    # Those among them whose effects may vary.
    varying: Sequence[LinkKey]
    # The cycle that is always asked about, or 1; and the other periods.
    cycle: int
    periods: Sequence[int]
    # In each record.
    omega: tuple[int, int]

    @property
    def causes(self) -> dict[int, list[LinkKey]]:
        return {cause: [one for one in self.links if one[0] == cause] for cause, _ in self.links}

    @property
    def shapes(self) -> dict[LinkKey, list[Shape]]:
        periodic = [wave(self.cycle)] * (self.cycle > 1)
        for period in self.periods:
            is_short = period <= _MOST_PHASES
            periodic += (
                each_phase(period)[1:]
                if is_short
                else [wave(period, k + 1) for k in range(_HARMONICS)]
            )
        periodic = list(dict.fromkeys(periodic))
        return {link: [STEADY, *periodic * (link in self.varying)] for link in self.links}


def terms_of(problems: Sequence[Problem], cycle: int) -> Iterator[Terms]:
    """For each series in turn."""
    count, settings = len(problems[0].names), problems[0].settings
    allowed = ~link_masks(settings, problems[0].names).forbidden
    rules = [one.evidence or one.rule("robust") for one in (*problems, _pooled(problems))]
    for target in range(count):
        *each, pooled = (rule.choose(target) for rule in rules)
        parents = {
            *pooled.parents.keys(count),
            *chain(*(_plain_links(one, target) for one in rules[:2])),
        }
        own = [(target, lag) for lag in range(1, min(settings.lag_bound, _OWN_LAGS) + 1)]
        own = [link for link in own if allowed[target, target, link[1]]]
        periods = {pooled.omega, *(one.omega for one in each if one.p_value <= _PLAIN)}
        periods = {one for one in periods if is_covered(problems, one, 1)}
        varying = sorted(parents | set(own[:1]))
        omega = each[0].omega, each[1].omega
        yield Terms(sorted({*parents, *own}), varying, cycle, sorted(periods - {1, cycle}), omega)


def is_covered(problems: Sequence[Problem], period: int, share: float) -> bool:
    """Whether the masks leave every series targets in that share of the phases."""
    return all(
        len(np.unique(one.observed.axis.phases(period)[rows])) >= share * period
        for one in problems
        if one.observed.mask is not None
        for rows in one.observed.mask.T
    )


def _plain_links(rule: EvidenceRule, target: int) -> list[LinkKey]:
    """Those that are plain in some phase, or through their cause's cycle."""
    parents = rule.choose(target).parents
    p_values = np.where(parents.active, np.nan_to_num(parents.strengths[-1], nan=1), 1).min(0)
    cycles = rule.weigh(target).cycles.entries if rule.choose(target).omega > 1 else ()
    swinging = {rule.names.index(one.variable) for one in cycles if one.p_value <= _PLAIN}
    links = zip(parents.keys(len(rule.names)), p_values, strict=True)
    return [link for link, p_value in links if p_value <= _PLAIN or link[0] in swinging]


def _pooled(problems: Sequence[Problem]) -> Problem:
    """Each in its own standard deviations, in an order that does not depend on theirs."""
    records = [
        replace(record, values=(record.values - centre) / np.nanstd(one.observed.values, axis=0))
        for one in problems
        for centre in [np.nanmean(one.observed.values, axis=0)]
        for record in one.observed.records
    ]
    records.sort(key=lambda one: (len(one.values), np.nansum(one.values**3).round(6)))
    settings = problems[0].settings
    return Problem(Observations.of(records, problems[0].names, (), settings.lag_bound), settings)
