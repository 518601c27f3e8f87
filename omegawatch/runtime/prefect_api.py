"""What we ask of the Prefect server beyond running flows."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

import httpx
from prefect import get_client
from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitCreate
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId, FlowRunFilterTags
from prefect.client.schemas.objects import TaskRun
from prefect.concurrency.sync import concurrency
from prefect.events import emit_event
from prefect.events.worker import EventsWorker
from prefect.exceptions import ObjectAlreadyExists, PrefectException
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.settings import get_current_settings
from prefect.states import Crashed

from omegawatch.errors import ServiceError
from omegawatch.monitoring.alerts import Alert
from omegawatch.monitoring.outbox import DeliveryError
from omegawatch.progress import logged
from omegawatch.report.wording import as_markdown
from omegawatch.state.home import slug

LEASE_SECONDS = 60  # Prefect's least; a killed run frees its product after this long
_DIED = "The process ended without reporting; a later run found it dead."


@contextmanager
def product_slot(product: str) -> Iterator[None]:
    """Keeps out runs of this product on workers that do not share our home folder."""
    if os.environ.get("OMEGAWATCH_EMBEDDED_PREFECT") or not get_current_settings().api.url:
        yield
        return
    name = f"omegawatch-{slug(product)}"
    with get_client(sync_client=True) as client:
        try:
            client.create_global_concurrency_limit(GlobalConcurrencyLimitCreate(name=name, limit=1))
        except (ObjectAlreadyExists, httpx.HTTPStatusError):
            if client.read_global_concurrency_limit_by_name(name).active_slots:
                logged(f"Waiting for another run of {product}", 0, None)
    with concurrency(name, lease_duration=LEASE_SECONDS, strict=True):
        yield


def announce(alert: Alert) -> None:
    """The alert channel that is always on: an artifact to read, an event to automate on."""
    product = slug(alert.product)
    text = f"## {as_markdown(alert.title)}\n\n" + "\n\n".join(
        as_markdown(line.strip()) for line in alert.message.splitlines()
    )
    try:
        create_markdown_artifact(text, key=f"omegawatch-{product}-alerts")
    except (httpx.HTTPError, PrefectException) as error:
        raise DeliveryError(f"the request failed ({type(error).__name__})") from None
    emit_event(
        f"omegawatch.{alert.kind}",
        {
            "prefect.resource.id": f"omegawatch.product.{product}",
            "prefect.resource.name": alert.product,
        },
        payload=alert.model_dump(mode="json"),
    )


def name_flow_run(name: str) -> None:
    """The month is known only once the data have been read."""
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(UUID(str(flow_run.id)), name)


def close_dead_run(flow_run_id: str) -> None:
    _close(FlowRunFilter(id=FlowRunFilterId(any_=[UUID(flow_run_id)])))


def close_tagged_runs(tag: str) -> None:
    _close(_tagged(tag))


def wait_until_recorded(tag: str, seconds: float) -> None:
    """Task states reach the server as events; give it time to store them before it stops."""
    deadline = time.monotonic() + seconds
    with get_client(sync_client=True) as client:
        if client.api_healthcheck() is not None:
            raise ServiceError("the Prefect server has gone")
        EventsWorker.drain_all(timeout=seconds)
        APILogWorker.drain_all(timeout=seconds)
        seen = None
        while time.monotonic() < deadline:
            task_runs = _task_runs(client, _tagged(tag))
            if seen == len(task_runs) and not any(map(_is_open, task_runs)):
                return
            seen = len(task_runs)
            time.sleep(0.15)


def _tagged(tag: str) -> FlowRunFilter:
    return FlowRunFilter(tags=FlowRunFilterTags(all_=[tag]))


def _close(flow_runs: FlowRunFilter) -> None:
    with get_client(sync_client=True) as client:
        for task_run in filter(_is_open, _task_runs(client, flow_runs)):
            client.set_task_run_state(task_run.id, Crashed(message=_DIED), force=True)
        for run in client.read_flow_runs(flow_run_filter=flow_runs):
            if not (run.state and run.state.is_final()):
                client.set_flow_run_state(run.id, Crashed(message=_DIED), force=True)


def _task_runs(client: SyncPrefectClient, flow_runs: FlowRunFilter) -> list[TaskRun]:
    found: list[TaskRun] = []
    while page := client.read_task_runs(flow_run_filter=flow_runs, offset=len(found)):
        found += page
    return found


def _is_open(task_run: TaskRun) -> bool:
    return not (task_run.state and task_run.state.is_final())
