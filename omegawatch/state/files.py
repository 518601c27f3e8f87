"""Files that are written whole or not at all, and that say which format they are in."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from omegawatch.errors import DamagedError, InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def require_format(found: object, newest: int, what: object) -> None:
    """Refuse anything that a later release wrote, before it can be misread or overwritten."""
    if not isinstance(found, int):
        raise DamagedError(f"{what} names no format version; restore it from a backup")
    if found > newest:
        raise InputError(
            f"{what} has format {found}, and this omegawatch reads up to format {newest}; "
            "upgrade omegawatch"
        )


def write_document(path: Path, version: int, content: Mapping[str, Any]) -> None:
    text = json.dumps({"format": version, **content}, ensure_ascii=False, allow_nan=False)
    write_atomically(path, text)


def read_document(path: Path, newest: int) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except ValueError as error:
        raise DamagedError(f"{path} is damaged ({error}); restore it from a backup") from None
    require_format(document.get("format") if isinstance(document, dict) else None, newest, path)
    return dict(document)


@contextmanager
def document_at(path: Path, newest: int) -> Iterator[dict[str, Any]]:
    """A document that lacks what its reader needs is damaged too."""
    document = read_document(path, newest)
    try:
        yield document
    except (KeyError, TypeError, ValueError):
        raise DamagedError(f"{path} is damaged (its content is not as it was written)") from None
