"""Remote files kept on disk, fetched again only when the server has changed them."""

import re
import shutil
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from omegawatch.sources.addresses import Address
from omegawatch.sources.encoding import FORMAT, file_digest, short_digest, timestamp
from omegawatch.sources.web import Web
from omegawatch.state.files import read_document, write_document

_LONGEST_NAME = 120


@dataclass(frozen=True)
class _Copy:
    sha256: str
    size: int
    fetched: str
    tag: str
    final: bool = False


class Download:
    """The local copy of one address.

    A new copy is a candidate until its reader has accepted it. The copy before it stays till then.
    """

    def __init__(self, address: Address, cache: Path) -> None:
        self.address = address
        self._folder = cache / "downloads" / short_digest(address.identity)
        self._candidate = self._folder / "candidate.json"
        self._accepted = self._folder / "accepted.json"
        self.arrived_now = False

    def refresh(self, web: Web) -> None:
        held = self._held()
        if held and held.final:
            return
        partial = self._folder / "incoming.part"
        tag = web.save(self.address, partial, unless=held.tag if held else "")
        if tag is None:
            return
        self.arrived_now = True
        copy = _Copy(file_digest(partial), partial.stat().st_size, timestamp(), tag)
        if held and (held.sha256, held.tag) == (copy.sha256, copy.tag):
            partial.unlink()
            return
        self._path(copy).parent.mkdir(exist_ok=True)
        partial.replace(self._path(copy))
        write_document(self._candidate, FORMAT, {"copy": asdict(copy)})

    @property
    def is_new(self) -> bool:
        return self._candidate.exists()

    @property
    def path(self) -> Path:
        return self._path(self._newest())

    @property
    def provenance(self) -> dict[str, str | int]:
        copy = self._newest()
        return {
            "address": self.address.shown,
            "sha256": copy.sha256,
            "bytes": copy.size,
            "fetched": copy.fetched,
        }

    def accept(self) -> None:
        if self.is_new:
            self._candidate.replace(self._accepted)
        self._remove_other_copies()

    def mark_final(self) -> None:
        """Never ask the server for this accepted file again."""
        if not (copy := self._newest()).final:
            write_document(self._accepted, FORMAT, {"copy": asdict(replace(copy, final=True))})

    def reject(self) -> None:
        self._candidate.unlink(missing_ok=True)
        self._remove_other_copies()

    def _newest(self) -> _Copy:
        record = self._candidate if self.is_new else self._accepted
        return _Copy(**read_document(record, FORMAT)["copy"])

    def _held(self) -> _Copy | None:
        if not (self.is_new or self._accepted.exists()):
            return None
        copy = self._newest()
        path = self._path(copy)
        return copy if path.exists() and path.stat().st_size == copy.size else None

    def _path(self, copy: _Copy) -> Path:
        # A table's series is named after its file, so the copy keeps that name.
        name = re.sub(r"[^\w.\-+ ]", "_", self.address.path.rstrip("/").rpartition("/")[2])
        return self._folder / copy.sha256[:16] / (name[-_LONGEST_NAME:].strip(".") or "download")

    def _remove_other_copies(self) -> None:
        keep = self.path.parent if self._accepted.exists() else None
        for entry in self._folder.iterdir():
            if entry.is_dir() and entry != keep:
                shutil.rmtree(entry)
