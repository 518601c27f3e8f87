"""One series of one record, fitted on the shared terms."""

from dataclasses import dataclass, replace
from math import pi, sqrt
from typing import Self

import numpy as np

from omegawatch.arrays import Floats
from omegawatch.comparison.contrasts import Curve
from omegawatch.comparison.spans import Span
from omegawatch.comparison.terms import Terms
from omegawatch.discovery.problem import Problem
from omegawatch.errors import InputError
from omegawatch.model.mechanism import Mechanism
from omegawatch.model.regression import Equation, Regression, regress
from omegawatch.model.terms import CONSTANT, Term, wave

# The rows that must be left over for each coefficient.
_SPARE_ROWS = 2
# Loud and quiet spells last, so errors are summed over so many rows before their sums scatter.
_SPELL = 12


@dataclass(frozen=True, eq=False)
class Fitted:
    # The terms of its links alone, and the mean over the rows of their products over the noise's.
    mechanism: Mechanism
    information: Floats
    # The standard deviation of normal errors of the same mean size, which tails disturb less.
    noise: float
    # The variance of its logarithm.
    noise_variance: float
    # The noise in each phase of the cycle, over its mean.
    noise_cycle: Curve

    @classmethod
    def of(cls, problem: Problem, target: int, terms: Terms, cycle: int) -> Self:
        observed = problem.observed
        is_target = observed.axis.position >= problem.settings.lag_bound
        is_target &= True if observed.mask is None else observed.mask[:, target]
        values, scale = np.ascontiguousarray(observed.values.T), np.where(is_target, 1, np.nan)
        span = Span.on(values, observed.axis, cycle, target, terms.links, scale)
        fit = span.regression(terms.shapes) if span else None
        if span is None or fit is None or fit.df < _SPARE_ROWS * fit.rank or not fit.squared_error:
            raise InputError(
                f"{problem.names[target]} has too few usable steps to be compared, or no noise"
            )
        own, whole = slice(sum(one.shape.size for one in span.mean), None), fit.mechanism()
        linked = whole.terms[len(span.mean) :], whole.coefficients[own], fit.covariance[own, own]
        information = fit.normal_equations[0][own, own] / fit.samples
        return cls(Mechanism(*linked, df=fit.df), information, *_noise(fit, span, terms.cycle))

    def per_noise(self, target: int, every: "list[Fitted]") -> Self:
        """With every series in units of its own noise, which is known only so well."""
        terms, coefficients = self.mechanism.terms, self.mechanism.coefficients
        causes = np.array([term.link[0] for term in terms for _ in range(term.shape.size)], np.intp)
        scale = np.array([one.noise for one in every])[causes] / self.noise
        moves = (np.eye(len(every))[causes] - np.eye(len(every))[target]) * coefficients[:, None]
        covariance = self.mechanism.covariance + moves * [k.noise_variance for k in every] @ moves.T
        scaled = replace(
            self.mechanism,
            coefficients=coefficients * scale,
            covariance=covariance * np.outer(scale, scale),
        )
        information = self.information / np.outer(scale, scale)
        return replace(self, mechanism=scaled, information=information, noise=1.0)


def _noise(fit: Regression, span: Span, cycle: int) -> tuple[float, float, Curve]:
    errors = fit.residuals
    # With skewed noise, a chance error of the fitted mean moves the sizes too.
    sizes = np.abs(errors) - np.nanmean(np.sign(errors)) * errors
    sizes *= sqrt(pi / 2 * fit.samples / fit.df)
    terms = (Term(CONSTANT), *[Term(CONSTANT, wave(cycle))] * (cycle > 1))
    (found,) = regress(sizes[None], span.clock, [Equation(0, terms, np.ones(len(sizes)))])
    curve = Curve.of(found.mechanism(), [CONSTANT], cycle)
    level, left = curve.mean(), np.nan_to_num(found.residuals)
    spells = np.convolve(left, np.ones(_SPELL))
    lasting = max(float(spells @ spells / _SPELL / (left @ left)), 1)
    noise = float(level.values[0])
    # Each phase over the mean, to first order.
    change = (np.eye(cycle) - curve.values[:, None] / noise / cycle) / noise
    # Sizes have a long tail, so a few of them make most of their variance (Satterthwaite).
    df = float((left @ left) ** 2 / np.sum(left**4))
    relative = Curve(curve.values / noise, change @ curve.covariance @ change.T, df)
    return noise, lasting * float(level.covariance[0, 0]) / noise**2, relative
