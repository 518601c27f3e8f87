"""What the linear and the discrete analysis of one series hand to the rule."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Effect:
    # Counted from the first column of `Lagged` that has lag 1.
    link: int
    strength: float
    p_value: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class PhaseFit:
    samples: int
    effects: tuple[Effect, ...]


@dataclass(frozen=True)
class Examination:
    # For each testable period above 1: −log of a p-value that allows for the search within it.
    evidence: dict[int, float]
    # Fits the parents of each phase of a period.
    fit: Callable[[int], list[PhaseFit]]


def too_few_samples(samples: int) -> Examination:
    """For a series with too few samples to say anything."""
    return Examination({}, lambda omega: [PhaseFit(samples, ())])
