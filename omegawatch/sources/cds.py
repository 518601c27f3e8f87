"""The Copernicus Climate Data Store, through its own client but with our bounds on waiting."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import requests
from ecmwf.datastores import Client, Remote
from ecmwf.datastores.config import read_config
from ecmwf.datastores.processing import LinkError, ProcessingFailedError

from omegawatch.climate.months import month_number
from omegawatch.errors import FeedError, InputError
from omegawatch.sources.addresses import Address
from omegawatch.sources.retries import FetchAttemptError, RetryPolicy

T = TypeVar("T")

_CDS_URL = "https://cds.climate.copernicus.eu/api"
# Each client's prefix for _URL and _KEY, the variable that moves its file, and that file.
_CLIENTS = (
    ("ECMWF_DATASTORES", "ECMWF_DATASTORES_RC_FILE", "~/.ecmwfdatastoresrc"),
    ("CDSAPI", "CDSAPI_RC", "~/.cdsapirc"),
)


class NotYetAvailable(Exception):
    """None of the months asked for is published."""


class NoData(Exception):
    """The archive behind the CDS lacks months whose release date has passed."""


class QueueFull(Exception):
    """The account has too many jobs waiting, so this one must be submitted again later."""


class TooCostly(Exception):
    """The request must be split."""


class JobLost(Exception):
    """The job failed or has expired, so it is no use waiting for it."""


class Cds:
    """Jobs on one data set. Every call is retried, and no error holds the key."""

    def __init__(self, dataset: str, url: str | None, retry_policy: RetryPolicy) -> None:
        self._dataset, self._retry_policy = dataset, retry_policy
        address, self._key, self._key_place = _find_account(url)
        self.address = replace(address, secrets=(*address.secrets, self._key))
        self._jobs: dict[str, Remote] = {}
        self._session = requests.Session()

    def close(self) -> None:
        self._session.close()

    def submit(self, request: dict[str, Any]) -> str:
        job = self._call(lambda: self._client.submit(self._dataset, request))
        self._jobs[job.request_id] = job
        return job.request_id

    def result(self, job_id: str) -> tuple[Address, int] | None:
        """The address and size of a job's file, or None while the job waits or runs."""

        def ask() -> tuple[Address, int] | None:
            if job_id not in self._jobs:
                self._jobs[job_id] = self._client.get_remote(job_id)
            if not self._jobs[job_id].results_ready:
                return None
            results = self._jobs[job_id].get_results()
            # The link alone gives access to the file.
            link = replace(Address.of(results.location), shown=f"the result of CDS job {job_id}")
            return link, results.content_length

        return self._call(ask, about_job=True)

    def dismiss(self, job_id: str) -> None:
        """Give up a submitted job's place in the queue, if the server lets us."""
        with suppress(FeedError, InputError, JobLost):
            self._call(self._jobs[job_id].delete, about_job=True)

    def newest_month(self) -> int | None:
        """Where the catalogue says that the data set ends; None if it does not say."""
        with suppress(FeedError, InputError):
            if end := self._call(lambda: self._client.get_collection(self._dataset).end_datetime):
                return month_number(end.year, end.month)
        return None

    def require_variables(self, names: Iterable[str]) -> None:
        """The CDS may take a job with a wrong name, and fail it only after its wait."""
        known: list[str] = []
        with suppress(FeedError, LookupError, TypeError):  # Without the list, the job must tell.
            inputs = self._call(lambda: self._client.get_process(self._dataset).json)["inputs"]
            known = list(inputs["variable"]["schema"]["items"]["enum"])
        for name in (one for one in names if known and one not in known):
            near = get_close_matches(name, known, 3, 0.5)
            raise InputError(
                f"the CDS has no variable {name!r} in {self._dataset}; give its long name, such as "
                f"{' or '.join(map(repr, near or ['2m_temperature']))}"
            )

    def _call(self, action: Callable[[], T], *, about_job: bool = False) -> T:
        def attempt() -> T:
            try:
                return action()
            except requests.HTTPError as error:
                failure = self._refusal(error.response, about_job=about_job)
            except ProcessingFailedError as error:
                reason = self.address.scrub(str(error))
                failure = self._known_refusal(reason) or JobLost(reason)
            except (ValueError, LookupError, AssertionError, LinkError):
                # The client asserts the shape of an answer, and looks its keys up unchecked.
                failure = FetchAttemptError(
                    "the server sent a web page or other text in place of an answer"
                )
            except requests.Timeout:
                failure = FetchAttemptError("the server did not answer in time")
            except requests.RequestException as error:
                failure = FetchAttemptError(f"the connection failed ({type(error).__name__})")
            # Outside the handler: the client's errors carry the request, and so the key.
            raise failure

        return self._retry_policy.retry(self.address, attempt)

    def _refusal(self, response: Any, *, about_job: bool) -> Exception:
        status, reason = response.status_code, self.address.scrub(_explanation(response))
        if known := self._known_refusal(reason):
            return known
        reason = reason[:500]
        if status == 401:
            return InputError(
                f"{self.address.shown} does not accept the key in {self._key_place}; "
                "copy the API token from your CDS profile page"
            )
        if about_job and status in (400, 404, 410):
            return JobLost(reason or f"the server answered {status}")
        if status in (400, 422):
            return InputError(f"the CDS refused the request ({reason}); check variable and box")
        return FetchAttemptError.of_status(status, response.headers, reason)

    def _known_refusal(self, reason: str) -> Exception | None:
        words = reason.lower()
        if "licences not accepted" in words:
            return InputError(
                "your CDS account has not accepted this data set's licence; accept it at the foot "
                f"of https://cds.climate.copernicus.eu/datasets/{self._dataset}?tab=download"
            )
        if "cost limits exceeded" in words:
            return TooCostly()
        if "available yet" in words:
            return NotYetAvailable()
        # The last is also its answer to a request for only an unpublished month.
        if re.search("mars returned no data|marsnodataerror|produced a valid combination", words):
            return NoData()
        if "queued requests" in words:
            return QueueFull()
        return None

    @cached_property
    def _client(self) -> Client:
        # Making a client asks the server for its notices, and warns if that fails.
        with warnings.catch_warnings(action="ignore"):
            return Client(
                url=self.address.actual.rstrip("/"),
                key=self._key,
                timeout=self._retry_policy.timeout,
                progress=False,
                maximum_tries=1,
                session=self._session,
                log_callback=lambda *_, **__: None,
            )


def _explanation(response: requests.Response) -> str:
    try:
        problem = response.json()
    except ValueError:
        return ""
    keys = ("title", "detail", "traceback") if isinstance(problem, dict) else ()
    return ": ".join(" ".join(str(problem[key]).split()) for key in keys if problem.get(key))[:2000]


def _find_account(configured_url: str | None) -> tuple[Address, str, str]:
    """The address, the key, and where the key was found."""
    prefix, place, found = _find_key()
    key = found["key"]
    if not (key.isascii() and key.isprintable()) or ":" in key or " " in key:
        raise InputError(
            f"the key in {place} is not an API token (keys of the form UID:KEY no longer work); "
            "copy the token from your CDS profile page"
        )
    for variable in (f"{prefix}_URL", *(f"{client[0]}_URL" for client in _CLIENTS)):
        if os.environ.get(variable, "").strip():
            return Address.configured(_CDS_URL, override=variable), key, place
    if configured_url:
        return Address.from_template(configured_url), key, place
    return Address.of(found.get("url") or _CDS_URL), key, place


def _find_key() -> tuple[str, str, Mapping[str, str]]:
    for prefix, _, _ in _CLIENTS:
        if key := os.environ.get(f"{prefix}_KEY", "").strip():
            return prefix, f"{prefix}_KEY", {"key": key}
    for prefix, variable, default in _CLIENTS:
        path = Path(os.environ.get(variable) or default).expanduser()
        if path.is_file() and (found := _read_rc_file(path)).get("key"):
            return prefix, str(path), found
    raise InputError(
        "ERA5 needs the API token of a free account at https://cds.climate.copernicus.eu; "
        "set CDSAPI_KEY to it, or write 'key: TOKEN' in ~/.cdsapirc"
    )


def _read_rc_file(path: Path) -> dict[str, str]:
    try:
        entries = read_config(str(path))
    except ValueError:
        entries = None
    if entries is None:
        raise InputError(f"cannot read {path}; it should be plain text with a line 'key: TOKEN'")
    return {name.strip("\ufeff "): value.strip("'\"") for name, value in entries.items()}
