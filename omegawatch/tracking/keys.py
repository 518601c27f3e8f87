"""Metric keys that MLflow accepts, whatever characters a series' name holds."""

import hashlib
import re
from functools import cache

_LONGEST_NAME = 90  # two names and a prefix must fit MLflow's 250 characters


@cache
def series_key(name: str) -> str:
    """The name itself where MLflow allows it; else a likeness, kept unique by a short hash."""
    well_formed_path = all(part.strip(". ") for part in name.split("/"))
    allowed = r"[^\w .:/-]" if well_formed_path else r"[^\w :-]"
    plain = re.sub(allowed, "_", name)[:_LONGEST_NAME].strip(" /")
    if plain == name:
        return name
    return f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def link_key(target: str, parent: str, lag: int) -> str:
    return f"{series_key(target)} from {series_key(parent)} lag {lag}"


def strength_key(target: str, parent: str, lag: int) -> str:
    return f"strength/{link_key(target, parent, lag)}"
