"""The ways in which one link's strength can vary over a cycle, each with its share of alpha."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from omegawatch.discovery.arrays import Floats

# Fixed before any data are seen. Shapes that a short period lacks pass their share to the rest.
_ONE_PHASE, _SEASON, _WAVE, _TWO_WAVES, _FREE = 0.3, 0.1, 0.45, 0.05, 0.1
# In a longer cycle seasons begin and end on a coarser grid, which bounds time and memory.
_FINEST_SEASONS = 16


@dataclass(frozen=True, eq=False)
class Shapes:
    # One row a step: 1 over a run of phases, 0 elsewhere.
    steps: Floats
    step_log_shares: Floats
    # Each step's outer product with itself, flattened into a column.
    step_squares: Floats
    # The cycle's harmonics in rising order. A curve is the first so many, with its log share.
    harmonics: Floats
    curves: tuple[tuple[int, float], ...]


@lru_cache(maxsize=_FINEST_SEASONS)
def shapes_of(omega: int) -> Shapes:
    """Departures from a constant strength; a run and its complement are the same departure."""
    singles = runs(omega, range(1, 2))[: 1 if omega == 2 else omega]
    stride = -(-omega // _FINEST_SEASONS)
    seasons = runs(omega, range(2 * stride, omega // 2 + 1, stride), stride)
    curves = [
        (df, share)
        for df, share, shortest in ((2, _WAVE, 4), (4, _TWO_WAVES, 7), (omega - 1, _FREE, 3))
        if omega >= shortest
    ]
    step_shares = np.concatenate(
        [
            np.full(len(kind), share) / len(kind)
            for kind, share in ((singles, _ONE_PHASE), (seasons, _SEASON))
        ]
    )
    total = step_shares.sum() + sum(share for _, share in curves)
    steps = np.vstack([singles, seasons])
    return Shapes(
        steps=steps,
        step_log_shares=np.log(step_shares / total),
        step_squares=np.einsum("sk,sl->kls", steps, steps).reshape(omega**2, -1),
        harmonics=waves(omega, omega // 2)[:, : omega - 1],
        curves=tuple((df, float(np.log(share / total))) for df, share in curves),
    )


def runs(omega: int, lengths: range, stride: int = 1) -> Floats:
    """A 0/1 row for each run of phases of these lengths, from every `stride`-th phase."""
    since_first = (np.arange(omega) - np.arange(0, omega, stride)[:, None]) % omega
    return (since_first < np.array(lengths)[:, None, None]).reshape(-1, omega).astype(float)


@cache
def waves(omega: int, harmonics: int) -> Floats:
    """A cosine and a sine column for each of the cycle's first harmonics."""
    angles = 2 * np.pi / omega * np.outer(np.arange(omega), np.arange(1, harmonics + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(omega, -1)
