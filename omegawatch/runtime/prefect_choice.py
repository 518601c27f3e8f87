"""Which Prefect server a command uses, and whether that server lets us in."""

import os
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from omegawatch.errors import InputError, ServiceError
from omegawatch.sources.addresses import redact

CHOICE_VARIABLE = "OMEGAWATCH_PREFECT"
_BRIEF_SECONDS = 5


@dataclass(frozen=True)
class Server:
    """A Prefect server. One without an `api` is the embedded one."""

    api: str | None = None
    # Where its address was set.
    origin: str = ""
    ui: str = ""
    # Why the server that Prefect's settings name is not used.
    warning: str = ""

    @property
    def description(self) -> str:
        if self.api:
            return f"{redact(self.api)}, from {self.origin}"
        return "the embedded server"

    @property
    def is_from_environment(self) -> bool:
        return self.origin == "PREFECT_API_URL"


def choose_server(*, embedded: bool = False) -> Server:
    """The configured server, or the embedded one if it is forced or a profile's does not answer.

    A server in PREFECT_API_URL was named for this very command, so nothing stands in for it.
    """
    if embedded or embedded_is_forced():
        return Server()
    try:
        server = configured_server()
        if server.api and not server.is_from_environment:
            require_access(server, briefly=True)
    except ServiceError as error:
        return Server(
            warning=f"{error}. The embedded server is used instead; "
            f"--embedded or {CHOICE_VARIABLE}=embedded goes straight to it."
        )
    return server


def embedded_is_forced() -> bool:
    choice = os.environ.get(CHOICE_VARIABLE, "").strip()
    if choice.lower() not in ("", "auto", "embedded"):
        raise InputError(f"{CHOICE_VARIABLE} is {choice!r}; set it to embedded or auto")
    return choice.lower() == "embedded"


def configured_server() -> Server:
    """The server that Prefect's own commands would use here. It is not contacted."""
    if api := os.environ.get("PREFECT_API_URL"):
        return Server(api, "PREFECT_API_URL", redact(api).rstrip("/").removesuffix("/api"))
    files = _settings_files()
    if not _may_have_profile() and not files:
        # Importing Prefect takes seconds, in which the embedded server can already start.
        return Server()
    try:
        from prefect.context import get_settings_context
    except ValueError as error:
        # Only its first line: the others may quote a credential.
        reason = redact(str(error)).partition("\n")[0]
        places = " and ".join([*files, "its active profile"])
        raise InputError(f"Prefect cannot load its settings ({reason}); check {places}") from None

    context = get_settings_context()
    if not (api := context.settings.api.url):
        return Server()
    profile = f"the Prefect profile {context.profile.name!r}"
    origin = next((name for name, text in files.items() if api in text), profile)
    return Server(api, origin, redact(context.settings.ui_url or api))


def require_access(server: Server, *, briefly: bool = False) -> None:
    """Reads from the server: its health check would answer without a credential too."""
    from prefect import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0} if briefly else {}),
            get_client({"timeout": _BRIEF_SECONDS} if briefly else None, sync_client=True) as api,
        ):
            api.read_flows(limit=1)
    except Exception as error:
        where = f"Prefect at {redact(str(server.api))}"
        if refusal := refusal_of(error):
            raise ServiceError(f"{where} {refusal}") from None
        status = _status_of(error)
        reason = f"HTTP {status}" if status else type(error).__name__
        raise ServiceError(f"{where} cannot be reached ({reason}); check {server.origin}") from None


def refusal_of(error: BaseException) -> str | None:
    """If the server turned us away: that, and which credential to set."""
    from prefect.settings import get_current_settings

    status = _status_of(error)
    if status not in (401, 403):
        return None
    settings = get_current_settings()
    if (settings.api.url or "").startswith(settings.cloud.api_url):
        given, advice = settings.api.key, "set PREFECT_API_KEY, or run `prefect cloud login`"
    else:
        given = settings.api.auth_string or settings.api.key
        advice = (
            "set PREFECT_API_AUTH_STRING to its user:password, "
            "or PREFECT_API_KEY if it takes a token"
        )
    problem = "does not accept the credential" if given else "asks for a credential"
    return f"{problem} (HTTP {status}); {advice}"


def _status_of(error: BaseException | None) -> int | None:
    from httpx import HTTPStatusError

    while error is not None and not isinstance(error, HTTPStatusError):
        error = error.__cause__
    return error.response.status_code if error else None


def _settings_files() -> dict[str, str]:
    """The files of this folder that hold Prefect settings, in Prefect's order of precedence."""
    found = {}
    for name, sign in {
        ".env": "prefect_",
        "prefect.toml": "",
        "pyproject.toml": "tool.prefect",
    }.items():
        with suppress(OSError):
            if Path(name).is_file() and sign in (text := _text_of(name)).lower():
                found[name] = text
    return found


def _text_of(name: str) -> str:
    return Path(name).read_text("utf-8", errors="replace")


def _may_have_profile() -> bool:
    folder = os.environ.get("PREFECT_HOME") or "~/.prefect"
    path = Path(os.environ.get("PREFECT_PROFILES_PATH") or f"{folder}/profiles.toml").expanduser()
    try:
        # Before Prefect does: an import that fails cannot be tried again with other settings.
        tomllib.loads(path.read_text("utf-8"))
    except FileNotFoundError:
        return bool(os.environ.get("PREFECT_PROFILE"))
    except (OSError, ValueError):
        raise ServiceError(f"Prefect's profiles in {path} cannot be read; mend that file") from None
    return True
