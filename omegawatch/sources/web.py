"""HTTP for the feeds: small answers, byte ranges, and large files with resume."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from email.utils import parsedate_to_datetime
from functools import cached_property
from pathlib import Path

import httpx

from omegawatch.sources.addresses import Address
from omegawatch.sources.encoding import FORMAT
from omegawatch.sources.retries import FetchAttemptError, RetryPolicy
from omegawatch.state.files import read_document, write_document

_MB = 1_000_000
# Indexes, listings and single GRIB records are held in memory.
_LARGEST_ANSWER = 64 * _MB
_WEB_PAGE = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>\s*|<!--.*?-->\s*)*<(?:!doctype html|html|head|body|h1)",
    re.IGNORECASE | re.DOTALL,
)
_SNIFFED_BYTES = 1024


class Web:
    """The requests of one source. Each is retried, and fails with a `FeedError`.

    A *tag* is the ETag or else the Last-Modified date of a file, or "" if the server gives none.
    """

    def __init__(self, retry_policy: RetryPolicy) -> None:
        self.retry_policy = retry_policy

    def close(self) -> None:
        if "_client" in vars(self):
            self._client.close()

    def text(self, address: Address, *, page: bool = False) -> str | None:
        """A short text, or None if there is no such file. Only a `page` may be HTML."""

        def attempt() -> str | None:
            with self._request("GET", address, {}, expected=(200, 404)) as response:
                if response.status_code == 404:
                    return None
                body = b"".join(self._chunks(response, _LARGEST_ANSWER))
            if not page:
                _refuse_web_page(body)
            return body.decode(errors="replace")

        return self.retry_policy.retry(address, attempt)

    def tag(self, address: Address) -> str:
        def attempt() -> str:
            with self._request("HEAD", address, {}, expected=(200, 404, 405, 501)) as response:
                return _tag(response) if response.status_code == 200 else ""

        return self.retry_policy.retry(address, attempt)

    def size(self, address: Address, most: int) -> int:
        """A file's size, from its first bytes. One that is not told is counted, to past `most`."""

        def attempt() -> int:
            headers = {"Range": f"bytes=0-{_SNIFFED_BYTES - 1}"}
            with self._request("GET", address, headers, expected=(200, 206)) as response:
                chunks = response.iter_bytes()
                _refuse_web_page(first := next(chunks, b""))
                if (size := _whole_size(response)) is not None:
                    return size
                size = len(first) if response.status_code == 200 else most + 1
                while size <= most and (chunk := next(chunks, b"")):
                    size += len(chunk)
                return size

        return self.retry_policy.retry(address, attempt)

    def part(self, address: Address, first: int, last: int | None) -> tuple[bytes, str] | None:
        """The bytes `first` to `last`, or to the end, and the file's tag; None if it is absent."""

        def attempt() -> tuple[bytes, str] | None:
            headers = {"Range": f"bytes={first}-{'' if last is None else last}"}
            with self._request("GET", address, headers, expected=(200, 206, 404)) as response:
                if response.status_code == 404:
                    return None
                if _range_start(response) != first:
                    _refuse_web_page(next(response.iter_bytes(), b""))
                    raise FetchAttemptError("the server does not serve byte ranges", lasting=True)
                return b"".join(self._chunks(response, _LARGEST_ANSWER)), _tag(response)

        return self.retry_policy.retry(address, attempt)

    def save(
        self, address: Address, partial: Path, *, unless: str = "", size: int | None = None
    ) -> str | None:
        """Fill `partial` with a whole file, going on from what an earlier try or run left there.

        Returns the file's tag, or None if that is still `unless` and nothing was sent.
        """
        return self.retry_policy.retry(address, lambda: self._save(address, partial, unless, size))

    def _save(self, address: Address, partial: Path, unless: str, size: int | None) -> str | None:
        note = partial.with_suffix(".json")
        begun = read_document(note, FORMAT)["tag"] if note.exists() else ""
        held = partial.stat().st_size if begun and partial.exists() else 0
        headers = {"Range": f"bytes={held}-", "If-Range": begun} if held else _if_changed(unless)
        with self._request("GET", address, headers, expected=(200, 206, 304, 416)) as response:
            if response.status_code == 304 and unless:
                return None
            resumed = held > 0 and _range_start(response) == held and _tag(response) == begun
            if not resumed:
                partial.unlink(missing_ok=True)
                if response.status_code != 200:
                    raise FetchAttemptError(
                        "the server would not resume the transfer", advanced=held > 0
                    )
                write_document(note, FORMAT, {"tag": _tag_for_resuming(response)})
            self._append(response, partial, address, resumed=resumed)
        note.unlink()
        _check_whole(partial, size or _whole_size(response))
        return _tag(response)

    def _append(
        self, response: httpx.Response, partial: Path, address: Address, *, resumed: bool
    ) -> None:
        limit, total = self.retry_policy.limits.max_download_mb * _MB, _whole_size(response)
        too_large = FetchAttemptError(
            f"it is larger than max_download_mb = {limit / _MB:g}; raise that", lasting=True
        )
        if total is not None and total > limit:
            raise too_large
        with partial.open("ab") as file:
            held = file.tell()
            try:
                for chunk in response.iter_bytes():
                    if file.tell() + len(chunk) > limit:
                        raise too_large
                    file.write(chunk)
                    self.retry_policy.progress(f"Downloading {address.shown}", file.tell(), total)
                    self.retry_policy.check_deadline()
            except httpx.TransportError as error:
                reason = f"the transfer broke off after {file.tell():,} bytes ({_describe(error)})"
                raise FetchAttemptError(reason, advanced=resumed and file.tell() > held) from None

    def _chunks(self, response: httpx.Response, limit: int) -> Iterator[bytes]:
        received = 0
        for chunk in response.iter_bytes():
            received += len(chunk)
            if received > limit:
                raise FetchAttemptError(
                    f"the answer is larger than {limit // _MB} MB", lasting=True
                )
            self.retry_policy.check_deadline()
            yield chunk

    @contextmanager
    def _request(
        self, method: str, address: Address, headers: Mapping[str, str], expected: tuple[int, ...]
    ) -> Iterator[httpx.Response]:
        try:
            with self._client.stream(
                method, address.actual, headers=headers, timeout=self.retry_policy.timeout
            ) as response:
                if response.status_code not in expected:
                    raise FetchAttemptError.of_status(response.status_code, response.headers)
                yield response
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects) as error:
            raise FetchAttemptError(_describe(error), lasting=True) from None
        except httpx.HTTPError as error:
            raise FetchAttemptError(_describe(error)) from None

    @cached_property
    def _client(self) -> httpx.Client:
        # Byte offsets count only in a body that is not compressed on the way.
        headers = {"User-Agent": "omegawatch", "Accept-Encoding": "identity"}
        return httpx.Client(headers=headers, follow_redirects=True)


def _describe(error: Exception) -> str:
    if isinstance(error, httpx.TimeoutException):
        return "the server did not answer in time"
    if isinstance(error, httpx.RemoteProtocolError):
        return "the server closed the connection"
    if isinstance(error, httpx.ConnectError):
        return f"no connection: {error}"
    return str(error) or type(error).__name__


def _tag(response: httpx.Response) -> str:
    if etag := response.headers.get("etag"):
        return str(etag)
    # Dates count whole seconds, so a file written just now may change again under the same one.
    modified = str(response.headers.get("last-modified", ""))
    try:
        age = parsedate_to_datetime(response.headers.get("date", "")) - parsedate_to_datetime(
            modified
        )
    except (TypeError, ValueError):
        return ""
    return modified if age.total_seconds() > 1 else ""


def _is_compressed(response: httpx.Response) -> bool:
    return bool(response.headers.get("content-encoding", "identity") != "identity")


def _tag_for_resuming(response: httpx.Response) -> str:
    """Only a strong tag promises that two parts belong to the same bytes."""
    tag = _tag(response)
    return "" if tag.startswith("W/") or _is_compressed(response) else tag


def _if_changed(tag: str) -> dict[str, str]:
    if not tag:
        return {}
    return {"If-Modified-Since" if tag.endswith(" GMT") else "If-None-Match": tag}


def _range_start(response: httpx.Response) -> int | None:
    match = re.match(r"bytes (\d+)-", response.headers.get("content-range", ""))
    return int(match[1]) if match and response.status_code == 206 else None


def _whole_size(response: httpx.Response) -> int | None:
    header = "content-range" if response.status_code == 206 else "content-length"
    size = response.headers.get(header, "").rpartition("/")[2]
    return int(size) if size.isdecimal() and not _is_compressed(response) else None


def _check_whole(partial: Path, size: int | None) -> None:
    received = partial.stat().st_size
    try:
        with partial.open("rb") as file:
            _refuse_web_page(file.read(_SNIFFED_BYTES))
        if not received:
            raise FetchAttemptError("the server sent an empty file")
        if size is not None and received != size:
            raise FetchAttemptError(f"the server sent {received:,} bytes of {size:,}")
    except FetchAttemptError:
        partial.unlink()
        raise


def _refuse_web_page(body: bytes) -> None:
    if _WEB_PAGE.match(body[:_SNIFFED_BYTES]):
        raise FetchAttemptError("the server sent a web page in place of data")
