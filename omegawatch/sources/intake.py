"""What every feed is given, and what it hands back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import date
from importlib import metadata
from pathlib import Path
from typing import Any

from omegawatch.climate.months import format_month
from omegawatch.climate.series import Series
from omegawatch.errors import FeedError
from omegawatch.progress import Progress
from omegawatch.sources.config import (
    CoreSource,
    Era5Source,
    FilesSource,
    NcepSource,
    Source,
    Transfer,
)
from omegawatch.sources.encoding import FORMAT, decode_series, digest, encode_series, short_digest
from omegawatch.sources.retries import RetryPolicy
from omegawatch.sources.store import values_by_month
from omegawatch.sources.web import Web
from omegawatch.state.files import read_document, write_document

# Where raw files now lie, each with the months for which it counts if files may overlap.
RawFiles = Mapping[Path | str, Sequence[int] | None]


@dataclass(frozen=True)
class Delivery:
    """A source's series, the files they came from, and how the feed is to be watched."""

    series: Sequence[Series]
    files: Sequence[Mapping[str, Any]]
    credit: str
    raw: RawFiles
    stale_after_days: int | None = None
    ended: bool = False


@dataclass(frozen=True)
class Intake:
    # Holds nothing that cannot be fetched or read again.
    cache: Path
    today: date
    progress: Progress
    # The store's current series, by `definition`.
    stored: Mapping[str, Series]
    # A new release may read the same file better, so its readings start afresh.
    release: str = field(default_factory=lambda: metadata.version("omegawatch"))

    @contextmanager
    def web(self, source: Transfer) -> Iterator[Web]:
        with closing(Web(RetryPolicy(source, self.progress))) as web:
            yield web

    def knows(self, source: Source) -> bool:
        """Whether this source has been read before, so that its options are known to work."""
        return self._reading(meaning(source)).exists()

    def read_once(
        self, what: object, content: object, read: Callable[[], Sequence[Series]]
    ) -> Sequence[Series]:
        """The result of `read`, which is called unless `what` was last read from `content`."""
        path = self._reading(what)
        fingerprint = digest(what, content, self.release)
        if path.exists() and (kept := read_document(path, FORMAT))["fingerprint"] == fingerprint:
            return [decode_series(series) for series in kept["series"]]
        series = read()
        encoded = [encode_series(one) for one in series]
        write_document(path, FORMAT, {"fingerprint": fingerprint, "series": encoded})
        return series

    def require_record_kept(
        self, source: FilesSource | NcepSource | Era5Source | CoreSource, series: Sequence[Series]
    ) -> None:
        """Refuse a download that has lost more months than a provider would withdraw."""
        for one in series:
            before = self.stored.get(definition(source, one.name))
            held = values_by_month(before) if before else {}
            lost = sorted(held.keys() - values_by_month(one).keys())
            if len(lost) > source.max_lost_months:
                raise FeedError(
                    f"the download of {one.name!r} lacks {len(lost)} of the {len(held)} months "
                    f"held so far, from {format_month(lost[0])} to {format_month(lost[-1])}, and "
                    "was not used; if the provider has withdrawn them, raise max_lost_months"
                )

    def _reading(self, what: object) -> Path:
        return self.cache / "readings" / f"{short_digest(what)}.json"


def meaning(source: Source, name: str | None = None) -> dict[str, Any]:
    """The keys that decide a source's values, or only those of its series `name`.

    A feed's `url` is not among them: a mirror serves the same series.
    """
    keys: dict[str, Any] = {"kind": source.kind}
    keys["series"] = [
        selection.model_dump(mode="json", exclude_defaults=True)
        for selection in source.series
        if name is None or selection.name in (name, None)
    ]
    if isinstance(source, FilesSource):
        keys["paths"] = source.paths
        keys["table"] = source.table.model_dump(mode="json", exclude_defaults=True)
    if isinstance(source, Era5Source | CoreSource):
        keys["start"] = source.start
    return keys


def definition(source: Source, name: str) -> str:
    """Two series with one definition are the same series, fetched at different times."""
    return short_digest(meaning(source, name), name)
