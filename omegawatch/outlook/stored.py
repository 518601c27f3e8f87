"""A mechanism as JSON. Its covariance is most of it, and is stored as a compact factor."""

import base64
from dataclasses import replace
from typing import Self

import numpy as np

from omegawatch.arrays import Floats
from omegawatch.frozen import Frozen
from omegawatch.model.dynamics import root_of
from omegawatch.model.mechanism import Mechanism
from omegawatch.model.noise import Noise
from omegawatch.model.terms import CONSTANT, Shape, Term


class StoredTerm(Frozen):
    # None for the mean.
    variable: str | None
    lag: int
    # A harmonic of 0 is steady, with one coefficient. Any other has those of a cosine and a sine.
    period: int
    harmonic: int
    coefficients: tuple[float, ...]
    prior_variance: float


class StoredMechanism(Frozen):
    # The terms describe departures from it.
    mean: float
    terms: tuple[StoredTerm, ...]
    noise: float
    # For each period, the factor on `noise` in each phase.
    noise_levels: dict[int, tuple[float, ...]]
    # The lower triangle, row by row, of the Cholesky factor of the coefficients' covariance, in
    # prior standard deviations: little-endian float32 in Base64. None if they are exact.
    covariance_factor: str | None

    @classmethod
    def of(cls, mechanism: Mechanism, prior: Floats, mean: float, names: tuple[str, ...]) -> Self:
        terms, first, noise = [], 0, mechanism.noise or Noise()
        for link, shape, _ in mechanism.terms:
            terms.append(
                StoredTerm(
                    variable=None if link == CONSTANT else names[link[0]],
                    lag=link[1],
                    period=shape.period,
                    harmonic=shape.harmonic,
                    coefficients=mechanism.coefficients[first : first + shape.size].tolist(),
                    prior_variance=prior[first],
                )
            )
            first += shape.size
        return cls(
            mean=mean,
            terms=tuple(terms),
            noise=noise.scale,
            noise_levels={period: level.tolist() for period, level in noise.levels.items()},
            covariance_factor=_packed(mechanism.covariance, prior),
        )

    @property
    def prior(self) -> Floats:
        return np.array([term.prior_variance for term in self.terms for _ in term.coefficients])

    def mechanism(self, names: tuple[str, ...]) -> Mechanism:
        terms = tuple(
            Term(
                CONSTANT if one.variable is None else (names.index(one.variable), one.lag),
                Shape(one.period, one.harmonic),
            )
            for one in self.terms
        )
        coefficients = np.array([value for term in self.terms for value in term.coefficients])
        levels = {period: np.array(level) for period, level in self.noise_levels.items()}
        covariance = _unpacked(self.covariance_factor, self.prior)
        return Mechanism(terms, coefficients, covariance, Noise(self.noise, levels))


def as_stored(mechanism: Mechanism, prior: Floats) -> Mechanism:
    """Rounded as storing rounds it, so that a model that is read back gives the same answers."""
    return replace(mechanism, covariance=_unpacked(_packed(mechanism.covariance, prior), prior))


def _packed(covariance: Floats | None, prior: Floats) -> str | None:
    if covariance is None:
        return None
    factor = root_of(covariance) / np.sqrt(prior)[:, None]
    return base64.b64encode(factor[np.tri(len(prior), dtype=bool)].astype("<f4")).decode()


def _unpacked(text: str | None, prior: Floats) -> Floats | None:
    if text is None:
        return None
    factor = np.zeros((len(prior), len(prior)))
    factor[np.tri(len(prior), dtype=bool)] = np.frombuffer(base64.b64decode(text), "<f4")
    factor *= np.sqrt(prior)[:, None]
    return factor @ factor.T
