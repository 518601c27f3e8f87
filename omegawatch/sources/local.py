"""Checksums of local files and Zarr stores, without reading large ones on every run."""

from pathlib import Path

from omegawatch.errors import InputError
from omegawatch.sources.encoding import FORMAT, digest, file_digest, short_digest
from omegawatch.state.files import read_document, write_document

# Hashing this much takes a few milliseconds, so there is no need to trust the file's times.
_ALWAYS_HASHED = 8_000_000


def describe(path: Path, cache: Path) -> dict[str, str | int]:
    """The provenance of a file or a folder."""
    members = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
    try:
        stats = [member.stat() for member in members]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    size = sum(stat.st_size for stat in stats)
    if size <= _ALWAYS_HASHED:
        return {"file": str(path), "sha256": _checksum(path, members), "bytes": size}
    # The change time moves even when a copy keeps the modification time.
    signature = digest([(s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in stats])
    note = cache / "checksums" / f"{short_digest(str(path))}.json"
    known = read_document(note, FORMAT) if note.exists() else {}
    if known.get("signature") != signature:
        known = {"signature": signature, "sha256": _checksum(path, members)}
        write_document(note, FORMAT, known)
    return {"file": str(path), "sha256": known["sha256"], "bytes": size}


def _checksum(path: Path, members: list[Path]) -> str:
    try:
        if not path.is_dir():
            return file_digest(path)
        return digest({one.relative_to(path).as_posix(): file_digest(one) for one in members})
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
