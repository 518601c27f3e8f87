"""Process-wide settings that discoveries in several threads can hold at the same time."""

import functools
import threading
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Any

from threadpoolctl import ThreadpoolController


class _Shared:
    """The first thread to enter applies the setting, and the last to leave restores it."""

    def __init__(self, setting: Callable[[], AbstractContextManager[Any]]) -> None:
        self._setting = setting
        self._lock = threading.Lock()
        self._holders = 0
        self._applied = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._applied.enter_context(self._setting())
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._applied.close()


# Looking for the BLAS libraries takes as long as a small discovery, so it is done once.
_controller = functools.cache(ThreadpoolController)

# Our matrices are small: more threads only spin, and would let rounding vary between machines.
one_blas_thread = _Shared(lambda: _controller().limit(limits=1, user_api="blas"))
no_warnings = _Shared(lambda: warnings.catch_warnings(action="ignore"))
