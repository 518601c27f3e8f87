"""Open a grid file with the library that it needs, and put that library's failures in words."""

import errno
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from omegawatch.errors import FeedError, InputError, OmegawatchError
from omegawatch.readers.contents import Contents, UnreadableFile
from omegawatch.readers.files import File
from omegawatch.readers.grids.netcdf3 import require_whole
from omegawatch.readers.grids.spool import Spool

if TYPE_CHECKING:
    import xarray as xr

# Seconds that a remote store may take to connect or send anything, and to send one chunk.
REMOTE_SILENCE_SECONDS = 30
REMOTE_CHUNK_SECONDS = 600

# Values and times are decoded later: in double precision, and only where they are needed.
_RAW: dict[str, Any] = {
    "mask_and_scale": False,
    "decode_times": False,
    "decode_timedelta": False,
    "decode_coords": False,
    "concat_characters": False,
    "create_default_indexes": False,
    "cache": False,
}
_ROOM_TO_INFLATE = 200_000_000  # bytes
_MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENOMEM)

# Neither HDF5 nor ecCodes' settings nor the filters of `warnings` may be shared by threads.
_LIBRARIES = threading.RLock()


@contextmanager
def open_grid(file: File, spool: Spool | None, by_model: bool = False) -> Iterator[Contents]:
    """With `by_model`, models count as members where there are no others."""
    with _in_words(file), ExitStack() as stack:
        if file.kind != "zarr":
            stack.enter_context(_LIBRARIES)
        if file.kind == "grib":
            from omegawatch.readers.grids.grib import GribContents

            yield GribContents(Path(file.location), file.name, spool)
            return
        from omegawatch.readers.grids.datasets import DatasetContents

        with _LIBRARIES, warnings.catch_warnings(action="ignore"):
            groups = _open_groups(file)
        for group in groups.values():
            stack.callback(group.close)
        yield DatasetContents(groups, file.name, spool, by_model)


def _open_groups(file: File) -> "dict[str, xr.Dataset]":
    import xarray as xr

    if file.kind == "netcdf":
        require_whole(Path(file.location), file.name)
        return xr.open_groups(file.location, engine="netcdf4", **_RAW)
    if isinstance(file.location, Path):
        return xr.open_groups(file.location, engine="zarr", consolidated=False, **_RAW)
    import aiohttp

    timeout = aiohttp.ClientTimeout(
        total=REMOTE_CHUNK_SECONDS,
        sock_connect=REMOTE_SILENCE_SECONDS,
        sock_read=REMOTE_SILENCE_SECONDS,
    )
    client = {"client_kwargs": {"timeout": timeout, "trust_env": True}}
    address = file.location.rstrip("/")
    return xr.open_groups(address, engine="zarr", consolidated=True, storage_options=client, **_RAW)


@contextmanager
def _in_words(file: File) -> Iterator[None]:
    try:
        yield
    except (OmegawatchError, ImportError, MemoryError):
        raise
    except Exception as error:  # A damaged file can make a library raise anything.
        if isinstance(error, OSError) and error.errno in _MACHINE_FAULTS:
            raise
        if isinstance(file.location, str):
            raise _remote_failure(file.name, error) from None
        # HDF5 fails in the same words when it cannot get the memory for a chunk.
        try:
            np.empty(_ROOM_TO_INFLATE, np.uint8)
        except MemoryError:
            raise MemoryError(f"{file.name} could not be read") from error
        reason = getattr(error, "strerror", None) or error
        raise UnreadableFile(
            f"{file.name} is damaged, cut short or laid out in an unknown way ({reason}); "
            "if it was downloaded, download it again"
        ) from error


def _remote_failure(name: str, error: Exception) -> OmegawatchError:
    """The libraries' own words are left out: they repeat the address with its credentials."""
    import aiohttp

    if isinstance(error, TimeoutError):
        return FeedError(f"{name} did not answer in time; try again later")
    if isinstance(error, aiohttp.ClientResponseError):
        return FeedError(f"{name} answered with HTTP status {error.status}")
    if isinstance(error, aiohttp.ClientError):
        return FeedError(f"the connection to {name} failed; check the address and the network")
    return InputError(
        f"{name} is not a readable Zarr store with consolidated metadata; "
        "download any other file first"
    )
