"""Runs many calls of a task here, or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

from prefect import Task

from omegawatch.errors import InputError, ServiceError
from omegawatch.progress import logged
from omegawatch.runtime.dask_client import CONNECT_SECONDS, WORKER_WAIT_SECONDS

R = TypeVar("R")


class Cluster:
    def __init__(self, address: str | None) -> None:
        self.address = address
        self._runner: Any = None
        self._stack = ExitStack()

    def spread(self, task: Task[..., R], calls: Sequence[dict[str, Any]]) -> Iterator[R]:
        """The results in order, each as soon as it is there."""
        if not self.address:
            # Threads would only take turns: the work holds Python's lock.
            return (task(**parameters) for parameters in calls)
        futures = [self._connected().submit(task, parameters) for parameters in calls]
        return (future.result() for future in futures)

    def close(self) -> None:
        self._stack.close()

    def _connected(self) -> Any:
        if self._runner is None:
            self._runner = self._connect()
        return self._runner

    def _connect(self) -> Any:
        try:
            from prefect_dask.task_runners import DaskTaskRunner
        except ImportError:
            raise InputError(
                "dask.address needs the extra `dask`: install omegawatch with [dask]"
            ) from None
        logged("Connecting to the Dask cluster", 0, None)
        options = {"timeout": CONNECT_SECONDS, "set_as_default": False}
        runner = DaskTaskRunner(address=self.address, client_kwargs=options)
        try:
            client = self._stack.enter_context(runner).client
        except (OSError, ValueError):
            raise ServiceError(
                f"the Dask scheduler at {self.address} cannot be reached; check dask.address"
            ) from None
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise ServiceError(f"the Dask scheduler at {self.address} has no workers") from None
        return runner
