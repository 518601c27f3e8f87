"""ZIP, gzip, bzip2 and xz, unpacked into a temporary folder within fixed limits."""

import bz2
import errno
import gzip
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from omegawatch.errors import InputError, OmegawatchError
from omegawatch.readers.contents import UnreadableFile

MOST_MEMBERS = 100_000
MOST_UNPACKED_BYTES = 32 * 10**9
# Climate data shrink less than this. Small files may shrink more, if they are mostly empty.
LARGEST_EXPANSION = 200
ALWAYS_ALLOWED_BYTES = 250 * 10**6

_SIGNATURES = {
    "zip": (b"PK\x03\x04", b"PK\x05\x06"),
    "gzip": (b"\x1f\x8b",),
    "bzip2": tuple(b"BZh%d1AY" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ\0",),
}
_STREAMS: dict[str, Callable[[Path], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


def packing_of(head: bytes) -> str | None:
    return next((name for name, starts in _SIGNATURES.items() if head.startswith(starts)), None)


def is_workbook(path: Path) -> bool:
    """Whether a ZIP is an office document, which is the table reader's to judge."""
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())
    except (*_DAMAGE, NotImplementedError):
        return False


class Unpacker:
    """Unpacks one archive and any inside it. They share one set of limits."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._folder: Path | None = None
        self._limit = self._bytes = self._members = 0

    def unpack(self, path: Path, packing: str) -> Path:
        """The folder that a ZIP became, or the file that any other packing became."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="omegawatch-"))
            expanded = max(LARGEST_EXPANSION * path.stat().st_size, ALWAYS_ALLOWED_BYTES)
            self._limit = min(expanded, MOST_UNPACKED_BYTES)
        target = Path(tempfile.mkdtemp(dir=self._folder))
        try:
            if packing == "zip":
                self._unzip(path, target)
                return target
            with _STREAMS[packing](path) as stream:
                self._copy(stream, target / "content")
            return target / "content"
        except InputError:
            raise
        except (*_DAMAGE, NotImplementedError) as error:
            raise self._failure(error) from None

    def close(self) -> None:
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _unzip(self, path: Path, target: Path) -> None:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            self._members += len(members)
            if self._members > MOST_MEMBERS:
                raise InputError(
                    f"{self._name} holds more than {MOST_MEMBERS:,} files; unpack it first"
                )
            self._require_room(sum(member.file_size for member in members))
            paths = [self._path_of(member) for member in members]
            self._require_distinct(paths)
            for member, inner in zip(members, paths, strict=True):
                (target / inner).parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as stream:
                    self._copy(stream, target / inner)

    def _path_of(self, member: zipfile.ZipInfo) -> Path:
        # Read as on Windows, both kinds of slash separate and a drive letter shows.
        path = PureWindowsPath(member.filename)
        if path.anchor or ".." in path.parts or not path.parts:
            raise InputError(
                f"{self._name} holds {member.filename!r}, a path that leaves the archive; "
                "pack the files again with plain names"
            )
        if member.flag_bits & 1:
            raise InputError(f"{self._name} is protected by a password; unpack it first")
        return Path(*path.parts)

    def _require_distinct(self, paths: list[Path]) -> None:
        # Zarr rewrites its own metadata by appending a newer copy, which then wins.
        data = [path for path in paths if path.name != "zarr.json" and path.name[:2] != ".z"]
        if len(set(data)) < len(data):
            raise InputError(f"{self._name} holds two files of the same name; unpack it first")

    def _copy(self, stream: IO[bytes], target: Path) -> None:
        with target.open("wb") as file:
            while block := stream.read(2**20):
                self._require_room(len(block))
                self._bytes += file.write(block)

    def _require_room(self, size: int) -> None:
        if self._bytes + size > self._limit:
            raise InputError(
                f"{self._name} unpacks to more than {self._limit / 1e6:,.0f} MB, the limit for "
                "an archive of its size; if you trust it, unpack it first"
            )

    def _failure(self, error: Exception) -> OmegawatchError:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            return OmegawatchError(
                f"{self._name} cannot be unpacked in {tempfile.gettempdir()}: {error.strerror}; "
                "unpack it first, or set TMPDIR to another folder"
            )
        if isinstance(error, NotImplementedError):
            return InputError(f"{self._name} uses an unusual compression; unpack it first")
        return UnreadableFile(f"{self._name} is a damaged or incomplete archive; download it again")
