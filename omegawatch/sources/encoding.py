"""Series as JSON, without loss, and the checksums that name stored things."""

import hashlib
import json
import math
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omegawatch.climate.series import Series

# Of every JSON file under a product's store and cache.
FORMAT = 1


def encode_series(series: Series) -> dict[str, Any]:
    return {
        "name": series.name,
        "months": series.months.tolist(),
        "values": _encode_numbers(series.values),
        "units": series.units,
        "quantity": series.quantity,
        "coverage": None if series.coverage is None else _encode_numbers(series.coverage),
        "preliminary": None if series.preliminary is None else series.preliminary.tolist(),
        "origin": series.origin,
        "notes": list(series.notes),
    }


def decode_series(stored: Mapping[str, Any]) -> Series:
    coverage, preliminary = stored["coverage"], stored["preliminary"]
    return Series(
        name=stored["name"],
        months=np.array(stored["months"], dtype=np.int64),
        values=np.array(stored["values"], dtype=np.float64),
        units=stored["units"],
        quantity=stored["quantity"],
        coverage=None if coverage is None else np.array(coverage, dtype=np.float64),
        preliminary=None if preliminary is None else np.array(preliminary, dtype=np.bool_),
        origin=stored["origin"],
        notes=tuple(stored["notes"]),
    )


def _encode_numbers(numbers: NDArray[np.float64]) -> list[float | str]:
    # JSON has no NaN or infinity; NumPy reads "nan" and "inf" back.
    return [number if math.isfinite(number) else str(number) for number in numbers.tolist()]


def digest(*content: object) -> str:
    """The SHA-256 of JSON-ready `content`."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def short_digest(*content: object) -> str:
    """A digest that is short enough to name a folder."""
    return digest(*content)[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
