"""Child processes and loopback servers that cannot outlive the command."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from omegawatch.errors import ServiceError

HOST = "127.0.0.1"
# A first start creates a database, which can take minutes on a busy machine.
START_SECONDS = 300

Child = subprocess.Popen[bytes]


@contextmanager
def python_child(
    arguments: Sequence[str],
    *,
    environment: Mapping[str, str] | None = None,
    log: Path | None = None,
    grace: float = 5,
) -> Iterator[Child]:
    """Runs `python ARGUMENTS`. Its output goes to `log`, or else to our stderr."""
    watcher = [
        sys.executable,
        "-I",
        "-S",
        str(Path(__file__).with_name("exit_with_parent.py")),
        str(grace),
    ]
    with ExitStack() as stack:
        output = stack.enter_context(log.open("wb")) if log else sys.stderr
        child = subprocess.Popen(
            # -P: a user's own mlflow.py or prefect folder must not shadow the library.
            [*watcher, sys.executable, "-P", *arguments],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env={**os.environ, **(environment or {})},
            start_new_session=True,  # Ctrl-C reaches us alone, and we stop it in order
        )
    try:
        yield child
    finally:
        child.communicate(b"stop")


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, preferred))
        except OSError:
            probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def wait_until_serving(child: Child, port: int, path: str, *, name: str, log: Path) -> None:
    deadline = time.monotonic() + START_SECONDS
    while child.poll() is None and time.monotonic() < deadline:
        connection = HTTPConnection(HOST, port, timeout=5)
        with suppress(OSError, HTTPException):
            connection.request("GET", path)
            if connection.getresponse().status == 200:
                connection.close()
                return
        connection.close()
        time.sleep(0.05)
    raise ServiceError(f"{name} did not start; check the free disk space, and see {log}")
