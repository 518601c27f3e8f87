"""Bounded retries with back-off, under one deadline for a whole source."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import TypeVar

from omegawatch.errors import FeedError
from omegawatch.progress import Progress
from omegawatch.sources.addresses import Address
from omegawatch.sources.config import Transfer

T = TypeVar("T")

_LONGEST_BACK_OFF = 120
_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
# These write whole addresses and response headers to the log.
_TALKATIVE_LOGGERS = (
    "httpx",
    "httpcore.http11",
    "httpcore.http2",
    "httpcore.proxy",
    "urllib3.connectionpool",
    "urllib3.util.retry",
    "fsspec.http",
)


class FetchAttemptError(Exception):
    """One try failed. Its text may hold a credential, so it never leaves `RetryPolicy.retry`."""

    def __init__(
        self, reason: str, *, lasting: bool = False, wait: float = 0, advanced: bool = False
    ) -> None:
        super().__init__(reason)
        self.lasting = lasting  # another try would fail in the same way
        self.wait = wait  # what the server asked for, in seconds
        self.advanced = advanced  # bytes arrived that the next try will keep

    @classmethod
    def of_status(
        cls, status: int, headers: Mapping[str, str], detail: str = ""
    ) -> "FetchAttemptError":
        phrase = next((known.phrase for known in HTTPStatus if known == status), "")
        reason = f"the server answered {status} {phrase}".rstrip()
        if not detail and status in (401, 403, 404):
            detail = "check the address" + (" and any credential" if status != 404 else "")
        return cls(
            f"{reason}; {detail}" if detail else reason,
            lasting=status not in _PASSING_STATUSES,
            wait=_seconds(headers.get("retry-after", "")),
        )


class RetryPolicy:
    """The tries and the time that one source may use, counted from now."""

    def __init__(self, limits: Transfer, progress: Progress) -> None:
        self.limits = limits
        self.progress = progress
        self._deadline = time.monotonic() + limits.deadline_seconds

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def timeout(self) -> float:
        """For the next request."""
        return max(min(self.limits.timeout_seconds, self.seconds_left), 0.001)

    def check_deadline(self) -> None:
        if self.seconds_left <= 0:
            raise FetchAttemptError(f"it did not finish {self._in_time}", lasting=True)

    def retry(self, address: Address, attempt: Callable[[], T]) -> T:
        """Call `attempt` until it raises no `FetchAttemptError`; give up with a `FeedError`."""
        failures = 0
        while True:
            try:
                self.check_deadline()
                with quiet_transport():
                    return attempt()
            except FetchAttemptError as caught:
                failure = caught
            # Outside the handler, so that the error is chained to nothing that holds the address.
            failures += not failure.advanced
            back_off = self.limits.retry_seconds * 2 ** max(failures - 1, 0)
            wait = max(min(back_off, _LONGEST_BACK_OFF), failure.wait)
            problem = f"could not fetch {address.shown}: {address.scrub(str(failure))}"
            if failure.lasting:
                raise FeedError(problem)
            if failures >= self.limits.tries:
                raise FeedError(f"{problem} (try {failures} of {failures}); run again later")
            if wait >= self.seconds_left:
                raise FeedError(f"{problem}, and another try would not end {self._in_time}")
            self.progress(f"Trying {address.shown} again in {wait:g} s", 0, None)
            time.sleep(wait)

    @property
    def _in_time(self) -> str:
        limit = self.limits.deadline_seconds
        return f"within deadline_seconds = {limit:g}; the next run goes on from here"


@contextmanager
def quiet_transport() -> Iterator[None]:
    """Drop what the HTTP libraries log for our requests, and leave other threads' alone."""
    # fsspec works in a thread of its own.
    ours = threading.get_ident()

    def is_foreign(record: logging.LogRecord) -> bool:
        return record.thread != ours and not record.name.startswith("fsspec")

    loggers = [logging.getLogger(name) for name in _TALKATIVE_LOGGERS]
    for logger in loggers:
        logger.addFilter(is_foreign)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_foreign)


def _seconds(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0
