"""Results go to stdout; progress, warnings and errors to stderr."""

import json
import logging
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich.console import Console
from rich.text import Text

from omegawatch.errors import InputError, OmegawatchError, describe_error
from omegawatch.progress import PROGRESS_LOG, Progress

SECONDS_BETWEEN_LINES = 10
SECONDS_BEFORE_ESTIMATE = 2
_PIPED_WIDTH = 160

out = Console(highlight=False, width=None if sys.stdout.isatty() else _PIPED_WIDTH)
err = Console(highlight=False, stderr=True)


def plain(text: str, style: str = "") -> Text:
    """Users' text: no markup, and no control character that a terminal would obey."""
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in text), style)


def say(text: str, style: str = "", console: Console = out) -> None:
    console.print(plain(text, style), soft_wrap=True)


def show_json(content: Any) -> None:
    print(json.dumps(content, indent=1, allow_nan=False))


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        err.print(Text("Warning: ", "yellow").append(plain(warning, "default")), soft_wrap=True)


def show_error(error: BaseException, about: str = "") -> None:
    from omegawatch.sources.addresses import redact

    message = redact(describe_error(error))
    if not isinstance(error, OmegawatchError | OSError):
        message += "\nThis is a fault in omegawatch; OMEGAWATCH_DEBUG=1 shows where."
    label = Text("Error: ", "bold red")
    err.print(
        Text.assemble(label, plain(f"{about}: {message}" if about else message)), soft_wrap=True
    )
    if isinstance(error, OmegawatchError | OSError):
        show_warnings(getattr(error, "__notes__", ()))


def exit_status(error: BaseException) -> int:
    return 2 if isinstance(error, InputError) else 1


@contextmanager
def progress_display(*, name_steps: bool) -> Iterator[Progress]:
    """A live line on a terminal. In a log: each step if `name_steps`, and slow work's estimate."""
    display = _Display(name_steps)
    PROGRESS_LOG.setLevel(logging.DEBUG)
    PROGRESS_LOG.propagate = False
    PROGRESS_LOG.addHandler(display)
    try:
        yield display.update
    finally:
        PROGRESS_LOG.removeHandler(display)
        display.status.stop()


class _Display(logging.Handler):
    def __init__(self, name_steps: bool) -> None:
        super().__init__()
        self.status = err.status("")
        self._name_steps = name_steps
        self._label = ""
        self._began = self._next_line = self._next_frame = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self.update(str(record.msg), vars(record)["done"], vars(record)["total"])

    def update(self, label: str, done: float, total: float | None) -> None:
        now = time.monotonic()
        if label != self._label:
            self._label, self._began, self._next_frame = label, now, now
            self._next_line = now + SECONDS_BEFORE_ESTIMATE
            if self._name_steps and not err.is_terminal:
                say(label, console=err)
        if err.is_terminal and now >= self._next_frame:
            self._next_frame = now + 0.1
            self.status.update(plain(label + self._estimate(done, total, now)))
            self.status.start()
        elif not err.is_terminal and now >= self._next_line and total and 0 < done < total:
            self._next_line = now + SECONDS_BETWEEN_LINES
            say(label + self._estimate(done, total, now), console=err)

    def _estimate(self, done: float, total: float | None, now: float) -> str:
        if not total or not done:
            return ""
        if now - self._began < SECONDS_BEFORE_ESTIMATE:
            return f": {done / total:.0%}"
        left = timedelta(seconds=round((now - self._began) * max(total - done, 0) / done))
        return f": {done / total:.0%}, about {left} left"
