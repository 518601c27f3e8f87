"""Runs the command as a process of its own."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass

import psutil

COMMAND = [sys.executable, "-P", "-m", "omegawatch"]
PATIENCE = 300  # seconds; only a hang should ever reach it


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def expecting(self, status):
        assert status is None or self.status == status, self.err
        assert "Traceback" not in self.err, self.err
        return self


def without_own_settings(environment):
    own = ("PREFECT_", "MLFLOW_", "OMEGAWATCH_", "CDSAPI_", "ECMWF_")
    return {name: value for name, value in environment.items() if not name.startswith(own)}


def start(*arguments, command=COMMAND, env=None, cwd=None):
    """With no server in `env`, the command starts its own."""
    own_profile = {"PREFECT_HOME": os.environ["PREFECT_HOME"]}  # not the developer's
    return subprocess.Popen(
        [*command, *map(str, arguments)],
        env=without_own_settings(os.environ) | own_profile | (env or {}),
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background has Ctrl-C switched off, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def finish(process, status=0):
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return Finished(process.returncode, out, err).expecting(status)


def run(*arguments, status=0, **options):
    return finish(start(*arguments, **options), status)


def read_until(stream, text):
    seen = []
    for line in stream:
        if text in line:
            return line
        seen.append(line)
    raise AssertionError(f"{text!r} never came: {''.join(seen)}")


def eventually(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.25)
    return value


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def have_ended(processes):
    def has_ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))
