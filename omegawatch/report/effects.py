"""Each parent's coefficient in the series' own units, as rows of a table."""

from dataclasses import dataclass

from omegawatch.climate.anomaly_options import Units
from omegawatch.discovery.result import Result
from omegawatch.report.influences import (
    MOST_PHASES_SHOWN_APART,
    Influence,
    influences_on,
    is_by_evidence,
)
from omegawatch.report.numbers import amount, estimate
from omegawatch.report.timing import Timing


@dataclass(frozen=True)
class EffectRow:
    # The mean over the cycle, with its 95% interval.
    coefficient: str
    units: str
    # How it varies with the phase; empty for a series without a cycle.
    variation: str


def effect_units(units: Units | None, target: str, parent: str) -> str:
    above, below = ((units or {}).get(name) for name in (target, parent))
    return f"{above} per {below}" if above and below and parent != target else ""


def has_effects(result: Result) -> bool:
    return is_by_evidence(result) and any(
        one.effect for name in result.variables for one in influences_on(result, name)
    )


def effect_row(
    result: Result, name: str, influence: Influence, units: Units | None = None
) -> EffectRow | None:
    if influence.effect is None:
        return None
    return EffectRow(
        estimate(influence.effect.coefficient, influence.effect.interval),
        effect_units(units, name, influence.variable),
        _variation(influence, result.variables[name].omega, Timing(result)),
    )


def _variation(influence: Influence, omega: int, timing: Timing) -> str:
    if omega == 1 or not (effect := influence.effect):
        return ""
    size = max(abs(effect.lowest), abs(effect.highest))
    low, high = amount(effect.lowest, size), amount(effect.highest, size)
    if low == high:
        return "constant"
    # Without proof that it varies, its peak would be the peak of its noise.
    has_peak = influence.carries_period and omega > MOST_PHASES_SHOWN_APART
    peak = f", peak {timing.phase(effect.peak_phase, omega)}" if has_peak else ""
    return f"{low} to {high}{peak}"
