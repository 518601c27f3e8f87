"""The id of a product's settings. Results are compared over time only where it is the same."""

import hashlib
import json
from typing import Any

from pydantic import BaseModel

from omegawatch.config.product import Product
from omegawatch.sources.config import Source

# Release 0.1.0 wrote these options into every id, so they stay there even at their defaults.
# Any other option counts only where it is not at its default, and so can be added freely.
_FIRST_DISCOVERY_OPTIONS = {
    *("tau_max", "omega_max", "rule", "test", "alpha", "pc_alpha", "fdr", "bootstrap", "seed")
}
_FIRST_ANOMALY_OPTIONS = {"enabled", "base_period", "detrend", "standardize"}


def settings_of(product: Product, series_names: list[str]) -> dict[str, Any]:
    """Everything but the data that decides a result."""
    discovery = _in_force(product.discovery, _FIRST_DISCOVERY_OPTIONS)
    discovery.pop("engine", None)
    return {
        **discovery,
        "rule": product.discovery.rule or "evidence",
        "anomalies": _in_force(product.anomaly_options, _FIRST_ANOMALY_OPTIONS),
        "window": product.window,
        "start": product.start,
        "series": sorted(series_names),
        "sources": [_definition(source) for source in product.source],
    }


def settings_id(settings: dict[str, Any]) -> str:
    """The bootstrap does not count: it describes a result, and cannot change it."""
    return first_release_id(settings | {"bootstrap": 0})


def first_release_id(settings: dict[str, Any]) -> str:
    """The id under which release 0.1.0 kept the history of these settings."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:12]


def _in_force(options: BaseModel, always: set[str]) -> dict[str, Any]:
    kept = always | options.model_dump(exclude_defaults=True).keys()
    return {key: value for key, value in options.model_dump(mode="json").items() if key in kept}


def _definition(source: Source) -> dict[str, Any]:
    # Paths and addresses are left out: moving a file changes no result.
    selections = [one.model_dump(mode="json", exclude_defaults=True) for one in source.series]
    return {"kind": source.kind, "series": selections}
