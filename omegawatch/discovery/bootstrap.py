"""How often the evidence rule's period and links recur when the record is resampled."""

from collections import Counter

import numpy as np

from omegawatch.discovery.evidence import EvidenceRule
from omegawatch.discovery.evidence.design import YEAR
from omegawatch.discovery.result import LinkShare, Stability


def stability(rule: EvidenceRule, target: int, *, draws: int, seed: int) -> Stability:
    """Draw blocks of 12 target rows with replacement, and weigh the series again on each draw.

    A row keeps its time and its own past, so phases and lags are never broken. A block drawn
    twice counts once: copies would pass for independent evidence and make noise look periodic.
    A draw thus holds about 63% of the record, and the shares err on the low side.
    """
    rng = np.random.default_rng([seed, target])
    block = np.arange(rule.rows) // YEAR
    blocks = -(-rule.rows // YEAR)
    omegas: Counter[int] = Counter()
    links: Counter[tuple[str, int]] = Counter()
    for _ in range(draws):
        verdict = rule.weigh(target, np.isin(block, rng.integers(blocks, size=blocks)))
        omegas[verdict.omega] += 1
        links.update({(p.variable, p.lag) for phase in verdict.phases for p in phase.parents})
    commonest_first = sorted(links.items(), key=lambda item: (-item[1], item[0]))
    return Stability(
        draws=draws,
        omega={omega: count / draws for omega, count in sorted(omegas.items())},
        links=tuple(
            LinkShare(variable=variable, lag=lag, share=count / draws)
            for (variable, lag), count in commonest_first
        ),
    )
