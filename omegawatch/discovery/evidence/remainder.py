"""What the parents leave unexplained, and whether lags beyond `tau_max` would explain it."""

from collections.abc import Sequence

import numpy as np

from omegawatch.arrays import Bools, Floats, Ints
from omegawatch.discovery.evidence.design import LOOK_BEYOND, NO_LINK, Batch
from omegawatch.discovery.evidence.examination import PhaseParents, Remainder
from omegawatch.discovery.evidence.linear import LinearExamination
from omegawatch.discovery.evidence.matrices import add_to_diagonals, whiteners
from omegawatch.discovery.evidence.phasing import NEGLIGIBLE
from omegawatch.discovery.evidence.shapes import stacked
from omegawatch.discovery.evidence.tails import surprise

_VALUES_AT_ONCE = 1_000_000


def residuals_of(batch: Batch, fits: Sequence[PhaseParents], omega: Ints) -> tuple[Floats, Bools]:
    """What each target's parents leave, and the rows at which that is known; elsewhere it is 0."""
    design, links = batch.design, _links(fits)
    columns, seen = design.columns(batch.record, links), design.seen(batch.record, links)
    residuals, rows = batch.values.copy(), batch.usable.copy()
    for target, (fit, period) in enumerate(zip(fits, omega.tolist(), strict=True)):
        folding, own = design.phasing.folding(period), slice(len(fit.links))
        if fit.slopes is not None:
            slopes = folding.spread_out(fit.slopes.T)
            residuals[target] -= (slopes * columns[target, own]).sum(0)
            if design.has_gaps:
                rows[target] &= (seen[target, own] | (slopes == 0)).all(0)
    return residuals * rows, rows


def _links(fits: Sequence[PhaseParents]) -> Ints:
    return stacked([fit.links.astype(float) for fit in fits], NO_LINK).astype(np.intp)


def remainders(
    examination: LinearExamination, fits: Sequence[PhaseParents], omega: Ints
) -> list[Remainder]:
    """For targets of one record."""
    batch = examination.batch
    residuals, rows = residuals_of(batch, fits, omega)
    columns = batch.design.columns(batch.record, _links(fits))
    lags, p_values = _longer_lags(
        examination, columns, residuals, examination.null_model.tamed * rows
    )
    standard = residuals * np.sqrt(examination.null_model.weights)
    standard /= (
        np.sqrt(np.vecdot(standard, standard) / np.maximum(rows.sum(1), 1))[:, None] + NEGLIGIBLE
    )
    return [
        Remainder(
            residuals=np.where(rows[target], standard[target], np.nan),
            longer_lag=int(lags[target]),
            longer_p_value=float(p_values[target]),
        )
        for target in range(len(fits))
    ]


def _longer_lags(
    examination: LinearExamination, parents: Floats, residuals: Floats, weights: Floats
) -> tuple[Ints, Floats]:
    """The lag of each target's best link beyond the bound, given its parents, and its p-value."""
    batch, design = examination.batch, examination.batch.design
    root, count = np.sqrt(weights), np.maximum(np.count_nonzero(weights, axis=1), 1)[:, None]
    known = np.concatenate([parents, np.ones_like(residuals[:, None])], axis=1) * root[:, None]
    gram = known @ known.mT
    add_to_diagonals(gram, 1e-9 * (gram.max((1, 2))[:, None] + 1))
    basis = whiteners(gram) @ known
    noise = residuals * root
    noise -= (np.vecdot(basis, noise[:, None])[:, None] @ basis)[:, 0]
    df = np.maximum(
        count - design.series.spent[batch.own, None] - parents.any(2).sum(1)[:, None], 1
    )
    noise /= (
        np.sqrt(np.vecdot(noise, noise) * examination.inflation)[:, None] / np.sqrt(df) + NEGLIGIBLE
    )
    probes = np.concatenate([basis, noise[:, None]], axis=1) * root[:, None]
    sizing = np.vstack([weights, weights * noise**2 * examination.null_model.skewed[:, None]])

    first = design.count * (design.tau_max + 1)
    beyond = np.arange(first, first + design.count * LOOK_BEYOND)
    found = []
    pieces = min(1 + len(beyond) * weights.shape[1] // _VALUES_AT_ONCE, len(beyond))
    for links in np.array_split(beyond, pieces):
        columns = design.columns(batch.record[:1], links[None])[0].T
        along = (probes.reshape(-1, len(columns)) @ columns).reshape(len(probes), -1, len(links))
        sizes, robust = np.split(sizing @ np.square(columns, out=columns), 2)
        sizes += NEGLIGIBLE
        z = along[:, -1] / np.sqrt(np.maximum(sizes - (along[:, :-1] ** 2).sum(1), 1e-6 * sizes))
        found.append(z**2 / np.maximum(robust / sizes, 1))
    # A cause that is ruled out at the bound is ruled out beyond it.
    allowed = np.tile(batch.allowed[:, -design.count :], LOOK_BEYOND)
    statistics = np.hstack(found) * allowed
    p_values = np.exp(-surprise(statistics.max(1), 1)) * np.maximum(allowed.sum(1), 1)
    return beyond[statistics.argmax(1)] // design.count, np.minimum(p_values, 1)
