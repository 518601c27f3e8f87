"""The evidence for each period in a span, and whether two spans have different ones."""

from collections.abc import Sequence

import numpy as np

from omegawatch.arrays import Bools, Floats, Ints
from omegawatch.comparison.patterns import YEAR, Pattern, log_sum, patterns_up_to
from omegawatch.comparison.spans import Span
from omegawatch.model.terms import LinkKey

# No month counts for more than this many standard deviations, so none can carry a cycle alone.
CLIP = 3.0
# A pattern may lie in so many links. Each after the first has this prior chance.
_MOST_LINKS, _FURTHER_LINK = 4, 0.3
# Multiples of a pattern's prior variance, with their shares. A few months can show a large one.
_SIZES, _SIZE_SHARES = np.array([1.0, 8.0])[:, None, None], np.log([[0.8], [0.2]])
# How a yearly cycle's prior is divided between the wave and twelve free values.
_WAVE_SHARE = 0.75


def period_evidence(
    spans: Sequence[Span], links: Sequence[LinkKey], shares: Floats, is_parent: Bools, longest: int
) -> Floats:
    """For ω = 1, 2, …: the log Bayes factor of one such cycle in these spans against none.

    `shares` is the prior chance of each link, and `is_parent` marks those that the spans have
    fitted a steady effect for.
    """
    time = np.concatenate([span.time for span in spans])
    # Each fitted term has taken its share of the errors' variance.
    errors = np.concatenate([_tamed(one.errors) * np.sqrt(one.df / one.samples) for one in spans])
    causes = np.vstack([_tamed(span.causes(links)) for span in spans])
    evidence = np.zeros(longest)
    for pattern in patterns_up_to(longest)[0][1:]:
        found = _evidence(pattern, time, errors, causes, np.log(shares), is_parent)
        if pattern.is_wave:
            found = np.log([_WAVE_SHARE, 1 - _WAVE_SHARE]) + np.array([found, evidence[YEAR - 1]])
        evidence[pattern.period - 1] = np.logaddexp.reduce(found, axis=None)
    return evidence


def period_posterior(evidence: Floats) -> Floats:
    """The log probability of each period, from its evidence."""
    patterns, log_shares = patterns_up_to(len(evidence))
    shares = np.bincount([pattern.period - 1 for pattern in patterns], np.exp(log_shares))
    posterior = evidence + np.log(shares)
    return np.asarray(posterior - log_sum(posterior))


def _evidence(
    pattern: Pattern, time: Ints, errors: Floats, causes: Floats, priors: Floats, is_parent: Bools
) -> float | Floats:
    """Links take the pattern one at a time, each on what the earlier ones left."""
    basis = pattern.basis(time)
    spread = 1 + _SIZES * pattern.variance * ((basis**2).T @ causes**2)
    shrunk, costs = _SIZES * pattern.variance / spread, np.log(spread).sum(1) / 2 - _SIZE_SHARES
    if not pattern.is_wave:
        # A parent's mean strength is fitted already, so one of its phases' values costs nothing.
        costs -= is_parent * np.log(spread.mean(1)) / 2
    total, priors, whole = 0.0, priors.copy(), errors @ errors + 1e-300
    for taken in range(min(_MOST_LINKS, len(priors))):
        scores = (basis.T * errors) @ causes
        shares = (scores**2 * shrunk).sum(1) * whole / (errors @ errors + 1e-300) / len(errors)
        # The errors' variance includes the cycle, so a fit's χ² understates its likelihood ratio.
        factors = priors - costs - len(errors) / 2 * np.log1p(-np.minimum(shares, 0.99))
        gain = float(log_sum(factors))
        total += (
            np.logaddexp(np.log1p(-_FURTHER_LINK), np.log(_FURTHER_LINK) + gain) if taken else gain
        )
        if gain < 0:
            break
        size, link = np.unravel_index(factors.argmax(), factors.shape)
        errors = errors - causes[:, link] * (basis @ (scores[:, link] * shrunk[size, :, link]))
        priors[link] = -np.inf
    return total


def _tamed(values: Floats) -> Floats:
    def standardised(raw: Floats) -> Floats:
        return np.asarray(raw / (np.sqrt(np.mean(raw**2, axis=0)) + 1e-300))

    return standardised(standardised(values).clip(-CLIP, CLIP))
