"""The search for the clearest periodic departure from the null model, at one period.

A departure is a set of terms, each a link times a shape. Every possible set owns a share of alpha,
and the shares sum to at most 1. So p / share is a valid p-value for whichever set the search ends
on, however it got there (weighted Bonferroni).
"""

from math import log
from typing import NamedTuple

import numpy as np

from omegawatch.discovery.arrays import Floats
from omegawatch.discovery.evidence.design import NEGLIGIBLE
from omegawatch.discovery.evidence.shapes import shapes_of
from omegawatch.discovery.evidence.tails import surprise

# Sets of k terms share (1 − _MORE_TERMS)·_MORE_TERMS^(k − 1) between them.
_MORE_TERMS = 1 / 3
_MOST_TERMS = 40
# Keeps solves stable where links are collinear or a shape is already in the model.
_RIDGE = 1e-9


class _Term(NamedTuple):
    link: int
    basis: Floats
    gain: float
    log_share: float


def departure_evidence(
    products: Floats, link_log_shares: Floats, *, df: int, inflation: float
) -> float:
    """log(share / p) of the best departure found.

    `products` holds each phase's cross products of the links and, last, the series. `df` is what
    the null model leaves, and `inflation` divides the test statistic.
    """
    fit = _Fit(products)
    null_rss = fit.rss
    spent, log_share, best = 0, log((1 - _MORE_TERMS) / _MORE_TERMS), -np.inf

    def evidence_with(term: _Term) -> float:
        used = spent + term.basis.shape[1]
        if 2 * used > df:
            return -np.inf
        ratio = null_rss / max(fit.rss - term.gain, fit.floor)
        # Bartlett's factor makes the likelihood ratio's χ² tail match the exact F test.
        statistic = (df - used / 2 - 1) * log(ratio) / inflation
        return surprise(statistic, used) + log_share + term.log_share

    for size in range(1, _MOST_TERMS + 1):
        # A set of k terms can be reached in k! orders, and owns the shares of them all.
        log_share += log(size * _MORE_TERMS)
        terms = fit.best_terms(link_log_shares, 2 * inflation * fit.rss / (df - spent))
        evidence, term = max(((evidence_with(t), t) for t in terms), key=lambda pair: pair[0])
        if evidence <= best:
            break
        best, spent, log_share = evidence, spent + term.basis.shape[1], log_share + term.log_share
        # If the best term does not pay for itself, a lesser one will not either.
        if evidence < 0 or size == _MOST_TERMS:
            break
        fit.add(term)
    return float(best)


class _Fit:
    """Least squares over one coefficient a (link, phase), with the fitted terms projected out."""

    def __init__(self, products: Floats) -> None:
        omega, links = len(products), products.shape[1] - 1
        self.shapes = shapes_of(omega)
        # (link, link, phase)
        self.gram = products[:, :-1, :-1].transpose(1, 2, 0).copy()
        pooled = products.sum(0)
        self.ridge = _RIDGE * (pooled.diagonal().max() + 1)
        self.floor = NEGLIGIBLE * (pooled.diagonal().max() + 1)
        self.rss = float(pooled[-1, -1]) + self.floor
        # For each link: its phases' products with the residuals, and with each other.
        self.scores = products[:, :-1, -1].T.copy()
        self.information = (self.gram.diagonal().T + self.ridge)[:, :, None] * np.eye(omega)
        # Each fitted orthonormal direction's product with every (link, phase).
        self.fitted = np.empty((0, links, omega))
        self._project_out(
            pooled[:-1, :-1] + omega * self.ridge * np.eye(links), self.gram, pooled[:-1, -1]
        )

    def best_terms(self, link_log_shares: Floats, gain_per_nat: float) -> list[_Term]:
        """The most promising step, and the most promising link for each curve."""
        shapes = self.shapes
        sizes = self.information.reshape(len(self.scores), -1) @ shapes.step_squares
        gains = (self.scores @ shapes.steps.T) ** 2 / np.maximum(sizes, self.ridge)
        shares = link_log_shares[:, None] + shapes.step_log_shares
        link, step = divmod(int((gains / gain_per_nat + shares).argmax()), len(shapes.steps))
        terms = [
            _Term(
                link, shapes.steps[step, :, None], gains.item(link, step), shares.item(link, step)
            )
        ]
        nested = self._harmonic_gains()
        best_links = (nested / gain_per_nat + link_log_shares[:, None]).argmax(0).tolist()
        for df, log_share in shapes.curves:
            link = best_links[df - 1]
            log_share += link_log_shares.item(link)
            terms.append(
                _Term(link, shapes.harmonics[:, :df], nested.item(link, df - 1), log_share)
            )
        return terms

    def _harmonic_gains(self) -> Floats:
        """Each link's gain from its first 1, 2, … harmonic columns, by one Cholesky factor."""
        basis = self.shapes.harmonics
        bordered = np.empty_like(self.information)
        bordered[:, :-1, :-1] = basis.T @ self.information @ basis
        bordered[:, -1, :-1] = bordered[:, :-1, -1] = self.scores @ basis
        # The corner only has to keep the matrix positive definite.
        bordered[:, -1, -1] = 1e300
        gains: Floats = (np.linalg.cholesky(bordered)[:, -1, :-1] ** 2).cumsum(1)
        return gains

    def add(self, term: _Term) -> None:
        link, basis = term.link, term.basis
        shared = (self.fitted[:, link] @ basis).T @ self.fitted.reshape(len(self.fitted), -1)
        overlap = basis.T[:, None, :] * self.gram[link] - shared.reshape(-1, *self.scores.shape)
        information = basis.T @ self.information[link] @ basis
        # A second ridge keeps what remains of this shape above zero.
        information.flat[:: len(information) + 1] += self.ridge
        self._project_out(information, overlap, self.scores[link] @ basis)

    def _project_out(self, information: Floats, overlap: Floats, scores: Floats) -> None:
        is_scalar = len(information) == 1
        whiten = information**-0.5 if is_scalar else np.linalg.inv(np.linalg.cholesky(information))
        flat = whiten @ overlap.reshape(len(overlap), -1)
        steps, directions = whiten @ scores, flat.reshape(overlap.shape)
        self.rss = max(self.rss - float(steps @ steps), self.floor)
        self.scores -= (steps @ flat).reshape(self.scores.shape)
        self.information -= directions.transpose(1, 2, 0).copy() @ directions.transpose(1, 0, 2)
        self.fitted = np.concatenate([self.fitted, directions])
