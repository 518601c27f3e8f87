"""The status in Prometheus's text format."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from prometheus_client import CollectorRegistry, Gauge, generate_latest

# Each gauge's meaning, and its label beside `product`.
_GAUGES = {
    "healthy": ("1 unless a run failed, a feed is stale or an alert is undelivered", None),
    "as_of_timestamp_seconds": ("Start of the latest month that has a result", None),
    "last_success_timestamp_seconds": ("When a monthly run last succeeded", None),
    "undelivered_alerts": ("Deliveries that will be tried again", None),
    "omega": ("Period in the latest result", "series"),
    "confirmed_omega": ("Period in the last confirmed state", "series"),
    "p_value": ("P-value against no periodicity", "series"),
    "confirmed_changes": ("Confirmed changes in the history", "series"),
    "feed_stale": ("1 if the feed is overdue", "feed"),
}


def prometheus_text(status: Mapping[str, Any]) -> str:
    registry = CollectorRegistry()
    gauges = {
        name: Gauge(
            f"omegawatch_{name}", meaning, ["product", *filter(None, [label])], registry=registry
        )
        for name, (meaning, label) in _GAUGES.items()
    }
    for product in status["products"]:
        for name, value, *labels in _samples(product):
            if value is not None:
                gauges[name].labels(product["name"], *labels).set(value)
    return generate_latest(registry).decode()


def _samples(product: Mapping[str, Any]) -> Iterator[tuple[Any, ...]]:
    yield "healthy", not product["problems"]
    yield "undelivered_alerts", product["undelivered_alerts"]
    if product["as_of"]:
        start = datetime.strptime(product["as_of"], "%Y-%m").replace(tzinfo=UTC)
        yield "as_of_timestamp_seconds", start.timestamp()
    if product["last_success"]:
        success = datetime.fromisoformat(product["last_success"])
        yield "last_success_timestamp_seconds", success.timestamp()
    for series in product["omega"]:
        for name in ("omega", "confirmed_omega", "p_value"):
            yield name, product[name].get(series), series
        yield "confirmed_changes", sum(c["variable"] == series for c in product["changes"]), series
    for feed in product["feeds"]:
        yield "feed_stale", feed["stale"], feed["name"]
