"""Real servers on loopback, and a receiver for alerts."""

import json
import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx
import pytest

from omegawatch.runtime.processes import HOST, python_child, wait_until_serving
from tests.support.loopback import Answer, FileServer


class Receiver(FileServer):
    def answer(self, request):
        return Answer(200, b"{}")

    def alerts(self, path="hook"):
        arrived = [one for one in self.requests if one.path == path and one.status == 200]
        return [json.loads(request.body) for request in arrived]

    def kinds(self):
        return [alert["kind"] for alert in self.alerts()]


@contextmanager
def prefect_server(api, folder):
    port, log = urlsplit(api).port, folder / "server.log"
    arguments = ["-m", "prefect", "server", "start", "--host", HOST, "--port", str(port), "--no-ui"]
    environment = {
        "PREFECT_HOME": str(folder),
        "PREFECT_API_URL": api,
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
    }
    with python_child(arguments, environment=environment, log=log) as child:
        wait_until_serving(child, port, "/api/health", name="Prefect", log=log)
        yield child


def prefect_query(api, path, **body):
    return httpx.post(f"{api}/{path}", json=body, timeout=60).raise_for_status().json()


def task_runs(api, flow_run_id):
    return prefect_query(api, "task_runs/filter", flow_runs={"id": {"any_": [flow_run_id]}})


def require(found, what):
    """Skips on a machine that lacks something; CI must have it."""
    if not found:
        (pytest.fail if os.environ.get("REQUIRE_SERVICES") else pytest.skip)(
            f"{what} is not available"
        )
    return found


@contextmanager
def browser_page():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    chromium = require(next(filter(None, map(shutil.which, names)), None), "Chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield browser.new_page(viewport={"width": 1400, "height": 900})
        browser.close()
