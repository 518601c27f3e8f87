"""The frame around a flow: one run of a product at a time, and its outcome always recorded."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from prefect import get_run_logger
from prefect.runtime import flow_run

from omegawatch.config.product import Product
from omegawatch.config.request import Request
from omegawatch.errors import ContractError, InputError, OmegawatchError
from omegawatch.monitoring.alerts import failure_alert
from omegawatch.monitoring.channels import channels_of
from omegawatch.monitoring.mending import set_damaged_aside
from omegawatch.monitoring.outbox import Channels, Outbox
from omegawatch.monitoring.outcome import (
    reads_own_alerts,
    record_failed_start,
    record_failure,
    record_success,
)
from omegawatch.monitoring.standing import mark_report
from omegawatch.monitoring.state import LastRun, lock_file, read_state, state_of, update_state
from omegawatch.progress import logged
from omegawatch.runtime.cluster import Cluster
from omegawatch.runtime.prefect_api import announce, close_dead_run, name_flow_run, product_slot
from omegawatch.state.home import Home
from omegawatch.state.locks import locked
from omegawatch.tracking.history import Command


@dataclass(frozen=True, eq=False)
class RunContext:
    product: Product
    home: Home
    command: Command
    cluster: Cluster
    channels: Channels
    # Filled as the run goes, for whoever started it.
    warnings: list[str] = field(default_factory=list)
    logged_months: list[str] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        return self.home.product_folder(self.product.name)

    def queue_rejection(self, message: str) -> None:
        """For earlier months that broke the contract in a run that goes on."""
        self.warnings.append(message)
        state = state_of(self.folder, self.product.name)
        alert = failure_alert(state, ContractError(message), message)
        Outbox(self.folder).add([alert], self.channels)

    def save_state(self, **changes: object) -> None:
        update_state(self.folder, self.product.name, **changes)


@contextmanager
def open_run(request: Request, home: str | None, command: Command) -> Iterator[RunContext]:
    found = Home.at(home).create()
    try:
        product = request.load()
    except InputError as error:
        if command == "run" and request.config:
            record_failed_start(found, request, announce, error)
        raise
    name_flow_run(product.name)
    are_all = reads_own_alerts(found, product.name, request)
    channels = channels_of(product.alerts, announce, are_all=are_all)
    run = RunContext(product, found, command, Cluster(product.dask.address), channels)
    with ExitStack() as stack:
        other = f"another run of {product.name}"
        stack.enter_context(locked(lock_file(run.folder), waiting_for=other, progress=logged))
        run.warnings.extend(set_damaged_aside(run.folder))
        _clear_up_after_dead_run(run)
        # A backfill is started by a person, who sees how it ends; it sends nothing.
        if command == "run":
            stack.enter_context(_outcome_recorded(run))
        stack.enter_context(_marked_open(run, request))
        stack.enter_context(product_slot(product.name))
        stack.callback(run.cluster.close)
        yield run


def _clear_up_after_dead_run(run: RunContext) -> None:
    state = read_state(run.folder)
    if state and state.open_prefect_run:
        close_dead_run(state.open_prefect_run)
    if state and state.last_run and state.last_run.outcome == "running" and run.command == "run":
        began = f"{state.last_run.time:%Y-%m-%d %H:%M} UTC"
        error = OmegawatchError(f"The run that began at {began} was killed; this one takes over.")
        record_failure(run.folder, run.product.name, run.channels, error)


@contextmanager
def _outcome_recorded(run: RunContext) -> Iterator[None]:
    try:
        run.save_state(last_run=LastRun.now("running"))
        yield
    except Exception as error:
        # A warning, such as that these are unrelated data, may be what explains the failure.
        for warning in run.warnings:
            error.add_note(warning)
        record_failure(run.folder, run.product.name, run.channels, error)
        raise
    except BaseException:
        run.save_state(last_run=LastRun.now("interrupted"))
        mark_report(run.folder, run.product.name)
        raise
    record_success(run.folder, run.product.name)
    for warning in run.warnings:
        get_run_logger().warning("%s", warning)


@contextmanager
def _marked_open(run: RunContext, request: Request) -> Iterator[None]:
    config = {"config": request.config} if request.config else {}
    run.save_state(open_prefect_run=str(flow_run.id), **config)
    try:
        yield
    finally:
        # A full disk must not hide the error that it has already caused.
        with suppress(OSError):
            run.save_state(open_prefect_run=None)
