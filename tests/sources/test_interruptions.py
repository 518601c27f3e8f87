"""A run that dies or finds the disk full at any write must not spoil the next one."""

import errno
import itertools
import os
import pickle
import shutil
import signal
import subprocess
import sys
from datetime import date

import pytest

from omegawatch.sources.ingest import ingest
from omegawatch.sources.store import SeriesStore
from tests.sources.helpers import files_source, preset, table
from tests.support.core import CoreStandIn
from tests.support.era5 import Era5StandIn

TODAY = date(2025, 5, 20)
BOX = [-5, 5, -150, -120]

# Kills itself just before the given one of its atomic moves.
DYING_RUN = """
import itertools, os, pickle, signal, sys
from omegawatch.sources.ingest import ingest
sources, folder, today, fatal = pickle.load(sys.stdin.buffer)
move, moves = os.replace, itertools.count()
def move_or_die(*paths):
    if next(moves) == fatal:
        os.kill(os.getpid(), signal.SIGKILL)
    move(*paths)
os.replace = move_or_die
ingest(sources, folder=folder, today=today)
"""


@pytest.fixture(params=["table", "core", "era5"])
def revised(request, server, folder, monkeypatch):
    """Sources that were ingested into `folder`, and have since been revised and extended."""
    if request.param == "table":
        sources = [files_source(server.put("a.csv", table()))]
        ingest(sources, folder=folder)
        server.put("a.csv", table(49, changed={"2003-12": 5}))
        yield sources
        return
    stand_in, path, variable = {
        "core": (CoreStandIn, "", "flx:TMP:2 m above ground"),
        "era5": (Era5StandIn, "/api", "2m_temperature"),
    }[request.param]
    monkeypatch.setenv("CDSAPI_KEY", Era5StandIn.key)
    with stand_in("2025-01", "2025-03") as feed:
        series = [{"name": "T", "variable": variable, "box": BOX}]
        sources = preset(request.param, url=feed.url + path, start="2025-01", series=series)
        ingest(sources, folder=folder, today=TODAY)
        feed.revise("2025-03")
        feed.publish()
        yield sources


def outcome(sources, folder):
    got = ingest(sources, folder=folder, today=TODAY)
    assert not list(folder.rglob("*.partial"))
    revisions = [one.model_dump(exclude={"seen"}) for one in got.revisions]
    return got.version, revisions, SeriesStore(folder).versions()


def check_every_step(sources, folder, interrupted_at):
    clean = outcome(sources, shutil.copytree(folder, folder.with_name("clean")))
    assert len(clean[1]) == 1
    for step in itertools.count():
        copy = shutil.copytree(folder, folder.with_name(f"step-{step}"))
        if not interrupted_at(step, copy):
            break
        assert outcome(sources, copy) == clean
    assert step >= 5


def test_a_full_disk_at_any_write_is_told_as_such(revised, folder, monkeypatch):
    def interrupted_at(fatal, copy):
        writes = itertools.count()

        def sync(_):
            if next(writes) >= fatal:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", sync)
            try:
                ingest(revised, folder=copy, today=TODAY)
            except OSError as error:
                assert error.errno == errno.ENOSPC
                return True
        return False

    check_every_step(revised, folder, interrupted_at)


@pytest.mark.slow
def test_sigkill_before_any_move_loses_and_doubles_nothing(revised, folder):
    def interrupted_at(fatal, copy):
        arguments = pickle.dumps((revised, copy, TODAY, fatal))
        run = subprocess.run([sys.executable, "-c", DYING_RUN], input=arguments, check=False)
        assert run.returncode in (0, -signal.SIGKILL)
        return run.returncode != 0

    check_every_step(revised, folder, interrupted_at)


def test_a_disk_that_fills_during_a_download_is_not_retried(server, folder):
    resource = pytest.importorskip("resource")
    sources = [files_source(server.put("a.csv", table(1200)))]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        with pytest.raises(OSError, match="File too large"):
            ingest(sources, folder=folder)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(ingest(sources, folder=folder).series[0].months) == 1200
    assert [request.status for request in server.requests] == [200, 206]
