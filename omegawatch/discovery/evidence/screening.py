"""Which of many candidate links deserve a closer look, and each link's share of alpha."""

import numpy as np

from omegawatch.discovery.arrays import Floats, Ints
from omegawatch.discovery.evidence.design import NEGLIGIBLE, Design, weighted_sums
from omegawatch.discovery.evidence.null_model import NullModel
from omegawatch.discovery.evidence.shapes import waves


def link_shares(lags: Ints, parents: list[int]) -> Floats:
    """Half goes to the null model's parents, half to all links in proportion to 1 / lag.

    Under the null, whether a link has a steady effect says nothing of its periodic part, so
    favouring the parents costs no validity.
    """
    shares: Floats = 1 / lags / (1 / lags).sum()
    shares[parents] += 1 / max(len(parents), 1)
    shares /= shares.sum()
    return shares


def shortlist(
    design: Design, null_model: NullModel, weights: Floats, omegas: list[int], extra: int
) -> Ints:
    """The null model's parents, and the `extra` links that best fit its residuals by phase."""
    links = design.past.shape[1]
    if links <= len(null_model.parents) + extra:
        return np.arange(links)
    variance = weights @ null_model.residuals**2 / np.count_nonzero(weights) + NEGLIGIBLE
    scores = weighted_sums(design.past, weights * null_model.residuals / np.sqrt(variance), omegas)
    sizes = weighted_sums(design.past_squared, weights, omegas)
    promise = np.max([_promise(scores[omega], sizes[omega]) for omega in omegas], axis=0)
    promise += np.log(link_shares(design.lags, null_model.parents))
    promise[null_model.parents] = np.inf
    return np.sort(np.argsort(-promise, kind="stable")[: len(null_model.parents) + extra])


def _promise(scores: Floats, sizes: Floats) -> Floats:
    """Roughly −log p of each link's best shape: one phase, a wave, or all phases."""
    omega = len(scores)
    squares = scores**2 / (sizes + NEGLIGIBLE)
    total = np.maximum(squares.sum(0), omega)
    promise: Floats = np.maximum(
        squares.max(0) / 2 - np.log(omega), (total - omega - omega * np.log(total / omega)) / 2
    )
    if omega > 2:
        wave = ((waves(omega, 1).T @ scores) ** 2).sum(0) / (sizes.sum(0) + NEGLIGIBLE)
        promise = np.maximum(promise, wave)
    return promise
