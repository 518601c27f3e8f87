"""Every version of a product's series, and what changed between them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from omegawatch.climate.months import format_month
from omegawatch.climate.series import Series
from omegawatch.errors import InputError
from omegawatch.sources.encoding import FORMAT, decode_series, digest, encode_series, timestamp
from omegawatch.sources.status import Revision
from omegawatch.state.files import read_document, write_document

# Summing a box in another order moves its mean by less than this; no provider's revision does.
_ROUNDING = 1e-12


class SeriesStore:
    """The versions under a product's state `folder`. A writer must hold that folder's lock.

    A version's file is written first and never changed. It takes effect, together with its
    revisions, in one atomic write of the index, so an interruption loses or doubles nothing.
    """

    def __init__(self, folder: Path | str) -> None:
        self._root = Path(folder) / "store"

    def versions(self) -> tuple[str, ...]:
        """Each version once, ordered by when it last became current: the current one is last."""
        newest_first = (entry["version"] for entry in reversed(self._index()["history"]))
        return tuple(dict.fromkeys(newest_first))[::-1]

    def load(self, version: str) -> tuple[Series, ...]:
        """The series of `version`, or of the one version that starts so, bit for bit."""
        return tuple(map(decode_series, self._document(version)["series"]))

    def provenance(self, version: str) -> dict[str, Any]:
        """The files that `version` was first made from."""
        return dict(self._document(version)["provenance"])

    def revisions(self) -> tuple[Revision, ...]:
        return tuple(Revision(**revision) for revision in self._index()["revisions"])

    def current(self) -> dict[str, Series]:
        """The series of the current version, each under its definition."""
        index = self._index()
        if not index["history"]:
            return {}
        series = self.load(index["history"][-1]["version"])
        return dict(zip(index["definitions"], series, strict=True))

    def commit(self, defined: Mapping[str, Series], provenance: Mapping[str, Any]) -> str:
        """Make these series current, and return their version.

        Each stands under a digest of its definition. A changed value is a revision only where
        the definition is the same as before.
        """
        index = self._index()
        encoded = [encode_series(series) for series in defined.values()]
        version = digest(encoded)
        if not self._path(version).exists():
            content = {"series": encoded, "provenance": provenance}
            write_document(self._path(version), FORMAT, content)
        history, seen = index["history"], timestamp()
        if history and history[-1]["version"] == version and index["definitions"] == list(defined):
            return version
        revisions = [
            Revision(series=before.name, month=month, old=old, new=new, seen=seen, version=version)
            for definition, before in self.current().items()
            if definition in defined
            for month, old, new in _changes(before, defined[definition])
        ]
        content = {
            "history": [*history, {"version": version, "stored": seen}],
            "definitions": list(defined),
            "revisions": index["revisions"] + [revision.model_dump() for revision in revisions],
        }
        write_document(self._root / "index.json", FORMAT, content)
        return version

    def prune(self, kept: Collection[str], before: datetime, *, dry_run: bool) -> list[str]:
        """Remove other versions that were replaced before that time. Revisions stay on record."""
        index = self._index()
        history, needed = index["history"], set(kept)
        for entry, following in zip_longest(history, history[1:]):
            if following is None or datetime.fromisoformat(following["stored"]) >= before:
                needed.add(entry["version"])
        gone = [version for version in self.versions() if version not in needed]
        if gone and not dry_run:
            index["history"] = [entry for entry in history if entry["version"] in needed]
            write_document(self._root / "index.json", FORMAT, index)
        # After the index, so that it never names a file that has gone.
        for path in () if dry_run or not history else self._root.glob("versions/*.json"):
            if path.stem not in needed:
                path.unlink()
        return gone

    def _index(self) -> dict[str, Any]:
        path = self._root / "index.json"
        if not path.exists():
            return {"history": [], "definitions": [], "revisions": []}
        return read_document(path, FORMAT)

    def _path(self, version: str) -> Path:
        return self._root / "versions" / f"{version}.json"

    def _document(self, prefix: str) -> dict[str, Any]:
        matches = [version for version in self.versions() if version.startswith(prefix)]
        if not matches:
            raise InputError(f"{self._root} holds no version {prefix!r}")
        if len(matches) > 1:
            raise InputError(f"{len(matches)} versions start with {prefix!r}; give more digits")
        path = self._path(matches[0])
        if not path.exists():
            raise InputError(f"{path} is missing; restore it from a backup")
        document = read_document(path, FORMAT)
        if digest(document.get("series")) != matches[0]:
            raise InputError(f"{path} does not match its checksum; restore it from a backup")
        return document


def values_by_month(series: Series) -> dict[int, float]:
    """The months that have a value. Of a doubled month, which the contract reports, the first."""
    known = np.isfinite(series.values)
    months, values = series.months[known].tolist(), series.values[known].tolist()
    return dict(zip(reversed(months), reversed(values), strict=True))


def as_stored(series: Series, stored: Series | None) -> Series:
    """A box mean that differs from the stored one only by rounding keeps the stored digits.

    Another release, machine or chunking sums in another order. That must recompute no month.
    """
    if stored is None or series.coverage is None or not (old := values_by_month(stored)):
        return series
    was = np.array([old.get(month, np.nan) for month in series.months.tolist()])
    size = np.maximum(abs(was), np.median(np.abs(list(old.values()))))
    is_same = abs(series.values - was) <= _ROUNDING * size
    return replace(series, values=np.where(is_same, was, series.values))


def _changes(before: Series, after: Series) -> Iterator[tuple[str, float | None, float | None]]:
    """Values that changed, vanished or filled a gap. A record that grows is not revised."""
    old, new = values_by_month(before), values_by_month(after)
    if not old:
        return
    for month in range(min(old), max(old) + 1):
        was, now = old.get(month), new.get(month)
        if was is None or now is None:
            if was != now:
                yield format_month(month), was, now
        elif abs(now - was) > _ROUNDING * abs(was):
            yield format_month(month), was, now
