"""Tables and grids that the user names: local files, globs, Zarr stores and addresses."""

import html
import re
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from omegawatch.climate.series import Series
from omegawatch.errors import FeedError, InputError
from omegawatch.readers.reading import expand_paths, read_series
from omegawatch.sources import local
from omegawatch.sources.addresses import Address, is_address
from omegawatch.sources.config import FilesSource
from omegawatch.sources.downloads import Download
from omegawatch.sources.intake import Delivery, Intake, meaning
from omegawatch.sources.probe import Probe, are_small, read_briefly
from omegawatch.sources.retries import FetchAttemptError
from omegawatch.sources.verification import verify_downloads
from omegawatch.sources.web import Web

# Some indices are a whole month behind the reanalyses.
_REMOTE_STALE_AFTER_DAYS = 45
_MOST_PROBED = 12
_LINK = re.compile(r"""href\s*=\s*["']?([^"'\s>?#]+)""", re.IGNORECASE)

# A local file, a remote file's copy, or a remote Zarr store, which is read in place.
_Input = Path | Download | Address


def fetch(source: FilesSource, intake: Intake) -> Delivery:
    with intake.web(source) as web:
        inputs = [one for path in source.paths for one in _inputs(path, web, intake.cache)]
        files = [_describe(one, intake.cache) for one in inputs]
        downloads = [one for one in inputs if isinstance(one, Download)]
        has_stores = any(isinstance(one, Address) for one in inputs)

        def read() -> list[Series]:
            found = _read_any(source, inputs, web, intake)
            if source.is_remote:
                intake.require_record_kept(source, found)
            return found

        with verify_downloads(downloads, options_known_good=intake.knows(source)):
            # A remote store has no one checksum, so the chunks under its boxes are always read.
            content = [(one.get("file") or one["address"], one.get("sha256")) for one in files]
            series = read() if has_stores else intake.read_once(meaning(source), content, read)
    raw = dict.fromkeys(map(_location, inputs))
    return Delivery(series, files, source.credit, raw, _stale_after_days(source), source.ended)


def probe(source: FilesSource, intake: Intake) -> Probe:
    """Reads what is local or small, for as long as a person would wait."""
    names = [one.name for one in source.series if one.name]
    with intake.web(source) as web:
        addresses = [Address.from_template(path) for path in source.paths if is_address(path)]
        groups = [_matches(one, web) for one in addresses if not _is_store(one)]
        # Of a pattern's many files, the last ones stand for the rest.
        asked = [one for group in groups for one in group[-_MOST_PROBED:]]
        if not are_small(asked, web) or len(asked) < sum(map(len, groups)):
            return Probe("served, but too large to look into here", series_names=names)
        inputs = [one for path in source.paths for one in _inputs(path, web, intake.cache)]
        downloads = [one for one in inputs if isinstance(one, Download)]
        with verify_downloads(downloads, options_known_good=False):
            series = read_briefly(
                lambda p: _read_any(source, inputs, web, replace(intake, progress=p))
            )
    if series is None:
        detail = "opens, but is too large to read to its newest month here"
        return Probe(detail, series_names=names)
    return Probe.of_series(series, None if source.ended else _stale_after_days(source))


def _stale_after_days(source: FilesSource) -> int | None:
    if source.stale_after_days is None and source.is_remote:
        return _REMOTE_STALE_AFTER_DAYS
    return source.stale_after_days


def _is_store(address: Address) -> bool:
    return re.search(r"(/|\.zarr([-_.]?v?\d+)?)$", address.path) is not None


def _inputs(path: str, web: Web, cache: Path) -> Sequence[_Input]:
    if not is_address(path):
        return [Path(match) for match in expand_paths([path])]
    address = Address.from_template(path)
    if _is_store(address):
        return [address]
    downloads = [Download(one, cache) for one in _matches(address, web)]
    for download in downloads:
        download.refresh(web)
    return downloads


def _matches(pattern: Address, web: Web) -> list[Address]:
    """The files that match among the links of the folder's own page."""
    if "*" not in pattern.path:
        return [pattern]
    folder, wanted = pattern.parent(), pattern.path.rpartition("/")[2]
    if "*" in folder.path:
        raise InputError(f"{pattern.shown}: only the file name of an address may be a pattern")
    links = _LINK.findall(web.text(folder, page=True) or "")
    names = {unquote(html.unescape(link)).rpartition("/")[2] for link in links}
    matches = sorted(name for name in names - {"", ".", ".."} if fnmatchcase(name, wanted))
    if not matches:
        raise FeedError(f"{folder.shown} lists no file that matches {wanted}")
    return [folder.child(name) for name in matches]


def _describe(one: _Input, cache: Path) -> dict[str, Any]:
    if isinstance(one, Path):
        return local.describe(one, cache)
    return one.provenance if isinstance(one, Download) else {"address": one.shown}


def _location(one: _Input) -> Path | str:
    if isinstance(one, Address):
        return one.actual
    return one.path if isinstance(one, Download) else one


def _read(source: FilesSource, inputs: Sequence[_Input], intake: Intake) -> list[Series]:
    locations = [_location(one) for one in inputs]
    return read_series(locations, source.series, table=source.table, progress=intake.progress)


def _read_any(
    source: FilesSource, inputs: Sequence[_Input], web: Web, intake: Intake
) -> list[Series]:
    stores = [one for one in inputs if isinstance(one, Address)]
    if not stores:
        return _read(source, inputs, intake)
    address = replace(stores[0], secrets=tuple(each for one in stores for each in one.secrets))

    def attempt() -> list[Series]:
        try:
            return _read(source, inputs, intake)
        except FeedError as error:
            failure: Exception = FetchAttemptError(str(error))
        except InputError as error:
            failure = InputError(address.scrub(str(error)))
        # Outside the handler: the libraries' errors hold the address with its credentials.
        raise failure

    return [
        replace(one, origin=address.scrub(one.origin), notes=tuple(map(address.scrub, one.notes)))
        for one in web.retry_policy.retry(address, attempt)
    ]


def name_of(source: FilesSource) -> str:
    path = source.paths[0]
    first = Path(path.partition("?")[0] if is_address(path) else path).name
    others = len(source.paths) - 1
    return f"{first} and {others} more" if others else first
