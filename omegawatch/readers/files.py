"""From what a user names to files of a known kind. The kind is told from the content."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from omegawatch.errors import InputError
from omegawatch.readers.archives import Unpacker, is_workbook, packing_of
from omegawatch.readers.contents import UnreadableFile

Kind = Literal["netcdf", "grib", "zarr", "table"]

DEEPEST_NESTING = 3
_HEAD_BYTES = 4096
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")
# What providers pack beside their data, and what other tools leave beside it.
_SIDE_FILE = re.compile(
    r"^(?:\.|__macosx|readme|licen[cs]e|citation|metadat|thumbs\.db)|"
    r"\.(?:idx|json|md|md5|sha256|xml|html?|ya?ml|pdf|docx?|rtf|png|jpe?g|gif)$",
    re.IGNORECASE,
)
_FOREIGN = {
    (b"<!doctype html", b"<html", b"<head", b"<body", b"<!--"): (
        "is an HTML page, probably a failed download or a login page; download the data again"
    ),
    (b"<?xml", b"<error"): (
        "is an XML or HTML page, probably a failed download; download the data again"
    ),
    (b"version https://git-lfs",): "is a Git LFS pointer; fetch the data with `git lfs pull`",
    (b"\x0e\x03\x13\x01",): "is an HDF4 file; convert it to NetCDF",
    (b"%pdf", b"\x89png", b"\xff\xd8\xff", b"ii*\0", b"mm\0*"): (
        "is a document or an image; give NetCDF, GRIB, Zarr or a table"
    ),
}


@dataclass(frozen=True)
class File:
    # What messages call it.
    name: str
    # A path, or the address of a remote store.
    location: Path | str
    kind: Kind
    # Whether an archive holds other files beside it.
    has_siblings: bool = False


def expand_paths(paths: Sequence[Path | str]) -> list[Path | str]:
    """Each file that `paths` name or match, once. Addresses stay text."""
    if not paths:
        raise InputError("no file was given")
    found: dict[Path | str, Path | str] = {}
    for given in paths:
        if isinstance(given, str) and (url := as_https(given)).lower().startswith(
            ("http://", "https://")
        ):
            found.setdefault(url, url)
        else:
            for path in _matches(os.path.expanduser(given)):  # noqa: PTH111 (never raises)
                found.setdefault(path.resolve(), path)
    return list(found.values())


def as_https(address: str) -> str:
    """Where a public bucket of Google's or Amazon's is served. Anything else stays as it is."""
    scheme, _, rest = address.partition("://")
    bucket, _, path = rest.partition("/")
    if scheme.lower() in ("gs", "gcs") and rest:
        return f"https://storage.googleapis.com/{rest}"
    if scheme.lower() != "s3" or not rest:
        return address
    # Amazon's certificate does not cover a name with dots in it.
    is_host = re.fullmatch(r"[a-z0-9-]+", bucket)
    return (
        f"https://{bucket}.s3.amazonaws.com/{path}"
        if is_host
        else f"https://s3.amazonaws.com/{rest}"
    )


def names_of(locations: Sequence[Path | str]) -> list[str]:
    """Short names that still tell the files apart, and never show credentials."""
    namesakes = defaultdict(list)
    for path in (each.absolute() for each in locations if isinstance(each, Path)):
        namesakes[path.name].append(path.parent)
    roots = {name: os.path.commonpath(folders) for name, folders in namesakes.items()}
    return [
        _public(each)
        if isinstance(each, str)
        else each.absolute().relative_to(roots[each.absolute().name]).as_posix()
        for each in locations
    ]


def files_in(location: Path | str, name: str) -> Generator[File, None, None]:
    """The file itself or, for an archive, its members, which last until the iteration ends."""
    if isinstance(location, str):
        yield File(name, location, "zarr")
        return
    with closing(Unpacker(name)) as unpacker:
        yield from _identify(location, name, unpacker, depth=0)


def _matches(pattern: str) -> list[Path]:
    if os.path.exists(pattern):  # noqa: PTH110 (never raises)
        return [Path(pattern)]
    if not glob.has_magic(pattern):
        raise InputError(f"{pattern}: no such file")
    matches = sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
    # A store stands for all that is in it, and any other folder for nothing.
    stores = set(filter(_is_zarr, matches))
    files = [
        path
        for path in matches
        if path.suffix != ".idx"
        and (path in stores or not path.is_dir())
        and stores.isdisjoint(path.parents)
    ]
    if files:
        return files
    raise InputError(f"no file matches {pattern}")


def _public(address: str) -> str:
    try:
        parts = urlsplit(address)
    except ValueError:
        raise InputError("a store's address is malformed; check its host name") from None
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _identify(path: Path, name: str, unpacker: Unpacker, depth: int) -> Iterator[File]:
    if _is_zarr(path):
        yield File(name, path, "zarr")
        return
    head = _head(path, name)
    packing = packing_of(head)
    if packing is None or (packing == "zip" and is_workbook(path)):
        yield File(name, path, _kind(head, name))
        return
    if depth == DEEPEST_NESTING:
        raise InputError(f"{name} is packed more than {DEEPEST_NESTING} times; unpack it first")
    unpacked = unpacker.unpack(path, packing)
    if unpacked.is_file():
        inner = name.removesuffix(".gz").removesuffix(".bz2").removesuffix(".xz")
        yield from _identify(unpacked, inner, unpacker, depth + 1)
        return
    members = list(_members(unpacked))
    if not members:
        raise UnreadableFile(f"{name} is an archive with no data file in it")
    for member in members:
        inner = (name / member.relative_to(unpacked)).as_posix()
        for file in _identify(member, inner, unpacker, depth + 1):
            yield replace(file, has_siblings=file.has_siblings or len(members) > 1)


def _members(path: Path) -> Iterator[Path]:
    if path.is_file() or _is_zarr(path):
        yield path
        return
    for child in sorted(path.iterdir()):
        if not _SIDE_FILE.search(child.name):
            yield from _members(child)


def _is_zarr(path: Path) -> bool:
    return path.is_dir() and any((path / marker).is_file() for marker in _ZARR_MARKERS)


def _head(path: Path, name: str) -> bytes:
    if path.is_dir():
        raise InputError(
            f"{path} is a folder, and not a Zarr store; name its files, as in '{path / '*.nc'}'"
        )
    if not path.is_file():
        raise InputError(f"{path} is not a regular file; save the data to a file first")
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}") from None
    if not head:
        raise UnreadableFile(f"{name} is empty, probably a failed download")
    return head


def _kind(head: bytes, name: str) -> Kind:
    # HDF5 allows a block of the user's own before its signature, and GRIB a bulletin's heading.
    is_hdf5 = any(head.startswith(b"\x89HDF\r\n\x1a\n", at) for at in (0, 512, 1024, 2048))
    if is_hdf5 or head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return "netcdf"
    grib = head.find(b"GRIB")
    if grib >= 0 and head[grib + 7 : grib + 8] in (b"\x01", b"\x02"):
        return "grib"
    if head.startswith(b"ustar", 257):
        raise InputError(f"{name} is a tar archive; unpack it and name its files")
    start = head.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    for signatures, complaint in _FOREIGN.items():
        if start.startswith(signatures):
            raise UnreadableFile(f"{name} {complaint}")
    return "table"
