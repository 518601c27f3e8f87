"""A Dask client for work outside a flow."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from omegawatch.errors import InputError, ServiceError

CONNECT_SECONDS = 15
WORKER_WAIT_SECONDS = 120


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs the extra `dask`: install omegawatch with [dask]") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ServiceError(f"the Dask scheduler at {address} cannot be reached") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise ServiceError(f"the Dask scheduler at {address} has no workers") from None
        yield client
