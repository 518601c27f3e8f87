"""What `omegawatch check` verifies. Nothing here changes a home or a product's state."""

import os
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any, Literal

from omegawatch.climate.months import format_month
from omegawatch.config.maps import MapDefinition
from omegawatch.config.product import Product
from omegawatch.errors import InputError, OmegawatchError, ServiceError, describe_error
from omegawatch.monitoring.alerts import Alert
from omegawatch.monitoring.channels import channels_of
from omegawatch.monitoring.outbox import Channel
from omegawatch.runtime.prefect_choice import choose_server, require_access
from omegawatch.sources.addresses import redact
from omegawatch.sources.config import Source
from omegawatch.sources.fields import narrowed
from omegawatch.sources.ingest import probe, source_name
from omegawatch.sources.status import FeedStatus
from omegawatch.state.home import Home
from omegawatch.tracking.probe import probe_mlflow

_DASK_SECONDS = 5


@dataclass(frozen=True)
class Check:
    """The outcome for one thing that a run needs."""

    kind: Literal["configuration", "source", "map", "dask", "alert", "home", "prefect", "mlflow"]
    name: str
    product: str | None = None
    message: str = ""
    warnings: Sequence[str] = ()
    last_month: str | None = None
    series: Sequence[str] = ()
    skipped: bool = False
    error: Exception | None = None

    @property
    def status(self) -> Literal["ok", "warning", "failed", "skipped"]:
        if self.error:
            return "failed"
        return "skipped" if self.skipped else "warning" if self.warnings else "ok"

    def failed(self, error: Exception) -> "Check":
        return replace(self, message=redact(describe_error(error)), error=error)

    def to_dict(self) -> dict[str, Any]:
        shown = ("kind", "name", "product", "status", "message", "warnings", "last_month", "series")
        return {key: getattr(self, key) for key in shown}


def product_checks(product: Product, today: date, *, send_alerts: bool) -> Iterator[Check]:
    """Each check goes ahead whatever the others found."""
    configuration = Check("configuration", "Configuration", product.name)
    yield _attempt(configuration, partial(_configuration, product))
    names: Counter[str] = Counter()
    for source in product.source:
        check = Check("source", f"Source {source_name(source)}", product.name)
        check = _attempt(check, partial(_source, source, today))
        names.update(check.series)
        yield check
    if doubled := [name for name, count in names.items() if count > 1]:
        problem = f"two sources give a series named {doubled[0]!r}; give one another name"
        yield configuration.failed(InputError(problem))
    for one in product.map:
        yield _attempt(
            Check("map", f"Map {one.name}", product.name), partial(_map, product, one, today)
        )
    if product.dask.address:
        yield _attempt(Check("dask", "Dask", product.name), partial(_dask, product.dask.address))
    channels = channels_of(product.alerts, lambda alert: None)
    for name, channel in channels.named.items():
        check = Check("alert", name, product.name)
        if name == "Prefect":
            continue
        if send_alerts:
            yield _attempt(check, partial(_send_test, channel))
        else:
            yield replace(check, message="--alerts sends it a test message", skipped=True)


def service_checks(home: Home, *, embedded: bool) -> Iterator[Check]:
    yield _attempt(Check("home", "Home"), partial(_home, home))
    yield _attempt(Check("prefect", "Prefect"), partial(_prefect, embedded))
    yield _attempt(Check("mlflow", "MLflow"), lambda one: replace(one, message=probe_mlflow(home)))


def _attempt(check: Check, verify: Callable[[Check], Check]) -> Check:
    try:
        return verify(check)
    except (OmegawatchError, OSError) as error:
        return check.failed(error)


def _configuration(product: Product, check: Check) -> Check:
    """Beyond loading: the parts that only a deployment or a run would stumble over."""
    if not product.source:
        raise InputError("the product has no source; add a [[source]] table")
    if product.schedule.model_fields_set:
        from omegawatch.runtime.schedules import schedule_of

        schedule_of(product)
    if suites := (*product.contract.suites, *product.contract.anomaly_suites):
        from omegawatch.data_contracts.runner import read_suite

        for path in suites:
            read_suite(path)
    return replace(check, message="valid")


def _source(source: Source, today: date, check: Check) -> Check:
    found = probe(source, today)
    check = replace(check, message=found.detail, warnings=found.warnings, series=found.series_names)
    if found.last_month is None:
        return check
    last = format_month(found.last_month)
    days = found.stale_after_days
    status = FeedStatus(name=check.name, kind=source.kind, last_month=last, stale_after_days=days)
    warnings = list(found.warnings)
    if status.is_stale(today):
        warnings.append(f"The feed is stale: {status.expected_month(today)} should be out by now.")
    message = f"{found.detail}; newest month {last}"
    return replace(check, message=message, warnings=warnings, last_month=last)


def _map(product: Product, definition: MapDefinition, today: date, check: Check) -> Check:
    check = _source(narrowed(definition.origin(product.source), definition.selection), today, check)
    # The probe takes a box mean, and what it says of the box is nothing to a map.
    return replace(check, warnings=[one for one in check.warnings if "the box" not in one])


def _dask(address: str, check: Check) -> Check:
    try:
        import prefect_dask  # noqa: F401
        from distributed import Client
    except ImportError:
        raise InputError("dask.address needs the extra `dask`") from None
    try:
        with Client(address, timeout=_DASK_SECONDS, set_as_default=False) as client:
            workers = len(client.nthreads())
    except (OSError, ValueError):
        raise ServiceError(f"{address} cannot be reached; check dask.address") from None
    warnings = [] if workers else ["The scheduler has no workers."]
    return replace(check, message=f"{address}, workers: {workers}", warnings=warnings)


def _send_test(channel: Channel, check: Check) -> Check:
    channel.send(
        Alert(
            id=uuid.uuid4().hex[:16],
            kind="test",
            product=str(check.product),
            title="Test alert",
            message="`omegawatch check --alerts` sent this. Nothing has happened to the product.",
        )
    )
    return replace(check, message="a test message was delivered")


def _home(home: Home, check: Check) -> Check:
    nearest = next(folder for folder in (home.root, *home.root.parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError(f"cannot write in {nearest}; give --home another folder")
    new = "" if nearest == home.root else ", which the first run creates"
    return replace(check, message=f"{home.root}{new}")


def _prefect(embedded: bool, check: Check) -> Check:
    server = choose_server(embedded=embedded)
    if server.is_from_environment:
        require_access(server, briefly=True)
    started = "" if server.api else ", which each run starts for itself"
    warnings = [server.warning] if server.warning else []
    return replace(check, message=server.description + started, warnings=warnings)
