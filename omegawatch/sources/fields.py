"""The raw files of one field, for those who need its cells and not a box mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from omegawatch.progress import Progress, silent
from omegawatch.readers.selection import Selection
from omegawatch.sources import archive, ncep
from omegawatch.sources.config import Source
from omegawatch.sources.ingest import fetch
from omegawatch.sources.intake import Intake


@dataclass(frozen=True)
class FieldFiles:
    # Local files, cached downloads and addresses of Zarr stores. An address may hold a credential.
    paths: Sequence[Path | str]
    # What to read them with.
    selection: Selection
    # For a feed whose files overlap: the months for which each file counts.
    months: Mapping[Path, Sequence[int]]
    provenance: Sequence[Mapping[str, Any]]
    credit: str


def narrowed(source: Source, selection: Selection) -> Source:
    """`source` with this one series in place of its own."""
    return type(source).parse(source.model_dump(exclude_unset=True) | {"series": [selection]})


def fetch_field(
    source: Source,
    selection: Selection,
    *,
    folder: Path,
    progress: Progress = silent,
    today: date | None = None,
) -> FieldFiles:
    """Fetch into the cache in the product's `folder`, whose lock the caller holds.

    `selection` is spelt as a series of `source` would be. The series store is left alone.
    """
    only = narrowed(source, selection)
    (selection,) = only.series
    delivery = fetch(
        only, Intake(folder / "cache", today or datetime.now(UTC).date(), progress, {})
    )
    if source.kind == "ncep-r1":
        selection = ncep.in_file(selection)
    elif source.kind in ("era5", "core"):
        selection = archive.in_file(selection)
    months = {Path(path): held for path, held in delivery.raw.items() if held is not None}
    return FieldFiles(list(delivery.raw), selection, months, delivery.files, delivery.credit)
