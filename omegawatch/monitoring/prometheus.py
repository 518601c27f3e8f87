"""The status in Prometheus's text format."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, get_args

from prometheus_client import CollectorRegistry, Gauge, generate_latest

from omegawatch.changes.events import ShiftKind
from omegawatch.discovery.result import Swing

_OF_A_CAUSE = ("series", "cause", "period")
_ENDS = {
    "": "",
    "_low": "; lower end of its 95% interval",
    "_high": "; upper end of its 95% interval",
}
_BOUNDED = {
    "cycle_strength": ("Share of a steady model's error that the cycle explains", "series"),
    "cycle_amplitude": ("Swing of a cause's effect around its mean", *_OF_A_CAUSE),
    "cycle_peak": ("Phase at which a cause's effect is highest, January being 0", *_OF_A_CAUSE),
}
# Each gauge's meaning, and its labels beside `product`.
_GAUGES = {
    "healthy": ("1 unless `status --check` finds a problem",),
    "as_of_timestamp_seconds": ("Start of the latest month that has a result",),
    "last_success_timestamp_seconds": ("When a monthly run last succeeded",),
    "last_run_failed": ("1 if the last run failed, was rejected or was interrupted",),
    "status_timestamp_seconds": ("When these gauges were written",),
    "series_late": ("1 for a series that has stopped while others go on", "series"),
    "series_stuck": ("1 for a series that repeats one value", "series"),
    "undelivered_alerts": ("Deliveries that will be tried again",),
    "omega": ("Period in the latest result", "series"),
    "confirmed_omega": ("Period in the last confirmed state", "series"),
    "p_value": ("P-value against no periodicity", "series"),
    "confirmed_changes": ("Confirmed changes in the history", "series"),
    "shifts": ("Shifts in the history", "series", "kind"),
    "shift_evidence": ("Evidence for a shift; 1 raises one", "series"),
    "surprise": ("The latest month's forecast error, in standard deviations", "series"),
    "skill_periodic": ("Variance of unseen months that the periodic model explained", "series"),
    "skill_steady": ("Variance of unseen months that a steady model explained", "series"),
    "feed_stale": ("1 if the feed is overdue", "feed"),
    **{
        name + end: (meaning + note, *labels)
        for name, (meaning, *labels) in _BOUNDED.items()
        for end, note in _ENDS.items()
    },
}
_BY_SERIES = (
    "omega",
    "confirmed_omega",
    "p_value",
    "shift_evidence",
    "surprise",
    "skill_periodic",
    "skill_steady",
)


def prometheus_text(status: Mapping[str, Any]) -> str:
    registry = CollectorRegistry()
    gauges = {
        name: Gauge(f"omegawatch_{name}", meaning, ["product", *labels], registry=registry)
        for name, (meaning, *labels) in _GAUGES.items()
    }
    for product in status["products"]:
        for name, value, *labels in _samples(product):
            if value is not None:
                gauges[name].labels(product["name"], *labels).set(value)
    return generate_latest(registry).decode()


def _samples(product: Mapping[str, Any]) -> Iterator[tuple[Any, ...]]:
    yield "healthy", not product["problems"]
    yield "undelivered_alerts", product["undelivered_alerts"]
    yield "status_timestamp_seconds", datetime.now(UTC).timestamp()
    if last_run := product["last_run"]:
        yield "last_run_failed", last_run["outcome"] not in ("running", "succeeded")
    faults = {(one["kind"], one["series"]) for one in product["faults"] if one["series"]}
    for series in sorted({*product["omega"], *(series for _, series in faults)}):
        for kind in ("series_late", "series_stuck"):
            yield kind, (kind, series) in faults, series
    if product["as_of"]:
        start = datetime.strptime(product["as_of"], "%Y-%m").replace(tzinfo=UTC)
        yield "as_of_timestamp_seconds", start.timestamp()
    if product["last_success"]:
        success = datetime.fromisoformat(product["last_success"])
        yield "last_success_timestamp_seconds", success.timestamp()
    for series in product["omega"]:
        for name in _BY_SERIES:
            yield name, product[name].get(series), series
        yield from _cycle_samples(product, series)
        yield "confirmed_changes", sum(c["variable"] == series for c in product["changes"]), series
        kinds = [shift["kind"] for shift in product["shifts"] if shift["variable"] == series]
        for kind in get_args(ShiftKind):
            yield "shifts", kinds.count(kind), series, kind
    for feed in product["feeds"]:
        yield "feed_stale", feed["stale"], feed["name"]


def _cycle_samples(product: Mapping[str, Any], series: str) -> Iterator[tuple[Any, ...]]:
    def bounded(name: str, values: Sequence[float], *labels: object) -> Iterator[tuple[Any, ...]]:
        return ((name + end, one, series, *labels) for end, one in zip(_ENDS, values, strict=True))

    if interval := product["cycle_strength_interval"].get(series):
        yield from bounded("cycle_strength", [product["cycle_strength"][series], *interval])
    for cycle in map(Swing.model_validate, product["cycles"].get(series, ())):
        labels = cycle.variable, cycle.period
        yield from bounded("cycle_amplitude", [cycle.amplitude, *cycle.amplitude_interval], *labels)
        if cycle.peak_interval:
            yield from bounded("cycle_peak", [cycle.peak, *cycle.peak_bounds(cycle.peak)], *labels)
