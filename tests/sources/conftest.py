import os

import pytest

from tests.support.loopback import FileServer


@pytest.fixture(autouse=True)
def no_real_account(monkeypatch, tmp_path):
    """No test may find the keys or mirrors of the person who runs it."""
    for name in list(os.environ):
        if name.startswith(("CDSAPI_", "ECMWF_DATASTORES_", "OMEGAWATCH_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "product"


@pytest.fixture
def server():
    with FileServer() as running:
        yield running
