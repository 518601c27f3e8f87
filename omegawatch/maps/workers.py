"""Where the tiles are worked on: in this process, on all cores, or on a cluster."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from omegawatch.arrays import Floats
from omegawatch.errors import InputError
from omegawatch.maps.tiles import Answers, Plan, map_tile

# Gives the tiles' answers in order, and reads a tile only shortly before it is needed.
Spread = Callable[[Plan, Iterable[Floats]], Iterator[Answers]]

# Fewer are done before new processes have imported their libraries.
_LEAST_TILES_FOR_PROCESSES = 4
_TILES_A_WORKER = 2


def on_cores(tiles: int, workers: int | None) -> Spread:
    """With `workers` None, all cores, if there are enough `tiles` to be worth it."""
    from joblib import Parallel, cpu_count, delayed

    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers must be 1 or more, not {workers!r}")
    if workers is None:
        workers = cpu_count() if tiles >= _LEAST_TILES_FOR_PROCESSES else 1
    parallel = Parallel(
        min(workers, tiles),
        return_as="generator",
        batch_size=1,
        max_nbytes=None,
        initializer=_end_with,
        initargs=(os.getpid(),),
    )
    return lambda plan, values: parallel(delayed(map_tile)(plan, each) for each in values)


def _end_with(parent: int) -> None:
    """A worker would otherwise wait for ever on a parent that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_cluster(client: Any) -> Spread:
    """`client` is a Dask client."""

    def spread(plan: Plan, values: Iterable[Floats]) -> Iterator[Answers]:
        pending: deque[Any] = deque()
        most = _TILES_A_WORKER * max(1, sum(client.nthreads().values()))
        for each in values:
            pending.append(client.submit(map_tile, plan, each, pure=False))
            if len(pending) > most:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    return spread
