"""Coefficients with zero-mean normal priors, whose variances the record itself chooses.

The log of each prior variance is linear in a few numbers that all series share. They are chosen
by marginal likelihood (MacKay 1992), under a normal hyperprior around their usual values.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import minimize

from omegawatch.arrays import Floats
from omegawatch.model.mechanism import Mechanism

# A slope of the log likelihood that is not worth another step of the search.
_TOLERANCE = 0.5
# In standard deviations of the hyperprior. Beyond them a variance would over- or underflow.
_FARTHEST = 8


@dataclass(frozen=True, eq=False)
class Evidence:
    """One series' normal equations, weighted by 1 / noise variance, and the form of its prior."""

    gram: Floats
    moments: Floats
    # The prior variances at the usual numbers, and (coefficient, number) how their logs follow
    # each number's departure, in standard deviations of the hyperprior.
    usual: Floats
    features: Floats

    def posterior(self, departures: Floats) -> "Posterior":
        prior = self.usual * np.exp(self.features @ departures)
        scale = np.sqrt(prior)
        # In units of the prior, no eigenvalue is below 1, however collinear the columns are.
        precision = self.gram * scale * scale[:, None] + np.eye(len(scale))
        factor, _ = dpotrf(precision, lower=True)
        root, _ = dtrtri(factor, lower=True)
        pull = root @ (scale * self.moments)
        log_likelihood = float(pull @ pull / 2 - np.log(factor.diagonal()).sum())
        return Posterior(prior, pull @ root * scale, root * scale, log_likelihood)


class Posterior(NamedTuple):
    prior: Floats
    mean: Floats
    # The covariance is root' root.
    root: Floats
    # Against coefficients of 0.
    log_likelihood: float

    @property
    def variances(self) -> Floats:
        return np.asarray(np.vecdot(self.root.T, self.root.T))

    @property
    def rank(self) -> float:
        """How many of the coefficients the record decides, in effect."""
        return float(np.sum(1 - self.variances / self.prior))


def likeliest_departures(every: Sequence[Evidence]) -> Floats:
    def cost(departures: Floats) -> tuple[float, Floats]:
        total, slope = float(departures @ departures) / 2, departures.copy()
        for one in every:
            found = one.posterior(departures)
            total -= found.log_likelihood
            slope -= ((found.mean**2 + found.variances) / found.prior - 1) @ one.features / 2
        return total, slope

    count = every[0].features.shape[1]
    bounds, options = [(-_FARTHEST, _FARTHEST)] * count, {"gtol": _TOLERANCE, "ftol": 0}
    found = minimize(cost, np.zeros(count), jac=True, bounds=bounds, options=options)
    return np.asarray(found.x)


def loosened(mechanism: Mechanism, prior: Floats, factor: float) -> Mechanism:
    """The posterior that the same record gives under prior variances `factor` times as large."""
    if mechanism.covariance is None or not len(prior):
        return mechanism
    scale = np.sqrt(prior)
    shrunk, axes = np.linalg.eigh(mechanism.covariance / scale / scale[:, None])
    shrunk = shrunk.clip(0, 1)
    gain = 1 / (1 - shrunk * (1 - 1 / factor))
    coefficients = scale * (axes @ (gain * (mechanism.coefficients / scale @ axes)))
    axes = axes * scale[:, None]
    return replace(mechanism, coefficients=coefficients, covariance=axes * shrunk * gain @ axes.T)
