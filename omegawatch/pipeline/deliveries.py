"""What a delivery does to the results already logged, where that is more than a revision."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omegawatch.climate.series import Series
from omegawatch.errors import InputError
from omegawatch.sources.ingest import Ingested
from omegawatch.sources.store import SeriesStore, values_by_month

# Two reanalyses of one region agree far better than this from month to month.
_LEAST_CORRELATION = 0.5
_FEWEST_MONTHS = 24
_MOST_FILES_NAMED = 3


def withdrawal_warning(months: Sequence[str]) -> str:
    if len(months) == 1:
        return f"The source has withdrawn {months[0]}; its result is superseded until it is back."
    return (
        f"The source has withdrawn {months[0]} to {months[-1]}; "
        "their results are superseded until they are back."
    )


def takeover_warnings(
    product: str, store: SeriesStore, earlier_version: str, ingested: Ingested
) -> list[str]:
    """A warning if the delivery has nothing to do with the one that was analysed last."""
    try:
        earlier = {series.name: series for series in store.load(earlier_version)}
        files = _files(store.provenance(earlier_version))
    except InputError:
        return []
    shared = [series for series in ingested.series if series.name in earlier]
    unrelated = [one.name for one in shared if _are_unrelated(earlier[one.name], one)]
    if shared and not unrelated:
        return []
    who = (
        "These data are" if len(unrelated) == len(shared) else f"{', '.join(unrelated)}: these are"
    )
    where = f" (from {files})" if files else ""
    return [
        f"{who} unrelated to those that the product {product} last analysed{where}, and take "
        "the place of its results. Nothing is lost: run the earlier data again to bring their "
        "results back, and give these a product of their own with --name."
    ]


def _are_unrelated(earlier: Series, later: Series) -> bool:
    old, new = values_by_month(earlier), values_by_month(later)
    # Changes over a year hold no annual cycle and no trend, which unrelated series may share.
    months = [m for m in old.keys() & new.keys() if m - 12 in old and m - 12 in new]
    if len(months) < _FEWEST_MONTHS:
        return not old.keys() & new.keys()
    changes = np.array([[values[m] - values[m - 12] for m in months] for values in (old, new)])
    if not np.ptp(changes, axis=1).all():
        return False
    # Ranks, so that one fill value does not make a series look like another.
    return bool(np.asarray(np.corrcoef(changes.argsort().argsort()))[0, 1] < _LEAST_CORRELATION)


def _files(provenance: Mapping[str, Any]) -> str:
    files = [file for source in provenance.get("sources", ()) for file in source["files"]]
    names = [name for file in files if (name := file.get("file") or file.get("address"))]
    return ", ".join(names[:_MOST_FILES_NAMED]) + (" and more" * (len(names) > _MOST_FILES_NAMED))
