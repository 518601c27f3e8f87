"""Gives a command its Prefect server: the one that was chosen, or one of its own."""

import gc
import importlib
import logging
import os
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from omegawatch.errors import ServiceError
from omegawatch.progress import Progress
from omegawatch.runtime.prefect_choice import (
    Server,
    choose_server,
    configured_server,
    refusal_of,
    require_access,
)
from omegawatch.runtime.processes import HOST, free_port, python_child, wait_until_serving
from omegawatch.sources.addresses import redact
from omegawatch.state.home import Home
from omegawatch.state.locks import is_locked, locked

UI_PORT = 4200
RECORDING_SECONDS = 20

_FOR_ONE_COMMAND = {
    "PREFECT_UI_ENABLED": "false",
    "PREFECT__SERVER_EPHEMERAL": "1",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.2",
}
# Prefect's log goes to its server, for its UI; the terminal gets our own progress and errors.
_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_CLIENT_MAX_RETRIES": "2",
}


def quieten() -> None:
    if not os.environ.get("OMEGAWATCH_DEBUG"):
        os.environ.update(_QUIET | os.environ)
        warnings.simplefilter("ignore")
        logging.raiseExceptions = False  # or Prefect prints each log line that it cannot send


@contextmanager
def prefect_for_command(
    home: Home,
    progress: Progress,
    *,
    embedded: bool = False,
    tell: Callable[[Server], None] = lambda server: None,
) -> Iterator[str]:
    """Yields the tag that this command's flow runs must carry. `tell` hears which server it is."""
    quieten()
    progress("Starting Prefect", 0, None)
    server = choose_server(embedded=embedded)
    tell(server)
    with ExitStack() as stack:
        if server.api:
            require_access(server)
            _import_flows()
        else:
            # The imports take as long as the server's start, so the two overlap.
            stack.enter_context(embedded_server(home, progress, meanwhile=_import_flows))
        stack.enter_context(prefect_errors(home))
        yield stack.enter_context(_accounted_for(home))


@contextmanager
def embedded_server(
    home: Home,
    progress: Progress,
    *,
    lasting: bool = False,
    meanwhile: Callable[[], None] | None = None,
) -> Iterator[str]:
    """Yields the server's address. A `lasting` one also schedules runs and serves the UI."""
    port = free_port(UI_PORT if lasting else 0)
    address = f"http://{HOST}:{port}"
    os.environ.update(
        PREFECT_HOME=str(home.prefect_folder),
        PREFECT_PROFILES_PATH=str(home.prefect_folder / "profiles.toml"),
        PREFECT_API_URL=f"{address}/api",
        OMEGAWATCH_EMBEDDED_PREFECT="1",
        NO_PROXY=",".join(filter(None, [os.environ.get("NO_PROXY"), HOST])),
    )
    if "no_proxy" in os.environ:
        os.environ["no_proxy"] += f",{HOST}"
    os.environ.pop("PREFECT_PROFILE", None)
    if context := sys.modules.get("prefect.context"):
        # Prefect has read its settings already, which it does once.
        context.refresh_global_settings_context()
    for_lasting = {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home.prefect_folder / "ui")}
    environment = {"PREFECT__SERVER_FINAL": "1"} | (for_lasting if lasting else _FOR_ONE_COMMAND)
    application = ["--factory", "prefect.server.api.server:create_app", "--log-level", "error"]
    arguments = ["-m", "uvicorn", *application, "--host", HOST, "--port", str(port)]
    log = home.log_file("prefect")
    with ExitStack() as stack:
        starting = home.root / "prefect.lock"
        with locked(starting, waiting_for="another command to start Prefect", progress=progress):
            whole = home.prefect_folder / "database-is-whole"
            home.prefect_folder.mkdir(exist_ok=True)
            if not whole.exists():
                # The first start was cut short, and its migrations cannot be resumed.
                for leftover in home.prefect_folder.glob("prefect.db*"):
                    leftover.unlink()
            child = stack.enter_context(python_child(arguments, environment=environment, log=log))
            if meanwhile:
                meanwhile()
            wait_until_serving(
                child, port, "/api/health", name="The embedded Prefect server", log=log
            )
            whole.touch()
        yield address


@contextmanager
def prefect_errors(home: Home) -> Iterator[None]:
    """Turns the loss of the Prefect server during a flow into one message."""
    from httpx import HTTPError
    from prefect.exceptions import PrefectException

    try:
        yield
    except (HTTPError, PrefectException, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not isinstance(error.__cause__, HTTPError):
            raise
        if refusal := refusal_of(error):
            raise ServiceError(f"Prefect {refusal}") from None
        if os.environ.get("OMEGAWATCH_EMBEDDED_PREFECT"):
            advice = f"check the free disk space, and see {home.log_file('prefect')}"
        else:
            advice = f"check {configured_server().origin}"
        reason = redact(str(error)).partition("\n")[0] or type(error).__name__
        raise ServiceError(f"Prefect failed during the run ({reason}); {advice}") from error


def _import_flows() -> None:
    if "omegawatch.flows.monthly" in sys.modules:
        return
    # The libraries create so many lasting objects that sweeping them takes seconds.
    gc.disable()
    try:
        importlib.import_module("omegawatch.flows.monthly")
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _accounted_for(home: Home) -> Iterator[str]:
    """No flow run of ours is left looking alive.

    Each command holds a lock named after its tag, so an unheld one marks a command that died.
    """
    from omegawatch.runtime.prefect_api import close_tagged_runs, wait_until_recorded

    folder = home.root / "commands"
    for path in folder.glob("omegawatch-*"):
        if not is_locked(path):
            close_tagged_runs(path.name)
            path.unlink(missing_ok=True)
    tag = f"omegawatch-{uuid.uuid4().hex[:12]}"
    with locked(folder / tag, waiting_for=tag):
        try:
            yield tag
        finally:
            # If the server has gone, the lock file stays and the next command tidies up.
            with suppress(Exception):
                wait_until_recorded(tag, RECORDING_SECONDS)
                close_tagged_runs(tag)
                (folder / tag).unlink()
