"""How the library reports long work without knowing who watches, and the one display of it."""

import logging
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.console import Console
    from rich.status import Status

# Called with what is being done, the units finished, and the units in all (None if unknown).
Progress = Callable[[str, float, float | None], None]

PROGRESS_LOG = logging.getLogger("omegawatch.progress")

_SECONDS_BEFORE_ESTIMATE = 2.0
# In a log, each line is followed by a silence so many times as long as the last.
_SECONDS_BETWEEN_LINES, _QUIETER = 10.0, 5
_SECONDS_BETWEEN_FRAMES = 0.1


def silent(label: str, done: float, total: float | None) -> None:
    """The `Progress` that shows nothing."""


def logged(label: str, done: float, total: float | None) -> None:
    """The `Progress` of flows, whose parameters cannot be functions. Listen on PROGRESS_LOG."""
    PROGRESS_LOG.debug(label, extra={"done": done, "total": total})


class ProgressDisplay:
    """A `Progress` on stderr: a live line on a terminal, and a line now and then in a log.

    Quick work shows nothing, unless `at_once` asks for each step's name as it begins.
    """

    def __init__(
        self,
        *,
        at_once: bool = False,
        console: "Console | None" = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._at_once, self._console, self._clock = at_once, console, clock
        self._status: Status | None = None
        self._label = ""
        # The pace is measured from a step's first advance, which leaves out imports and compiling.
        self._first: tuple[float, float] | None = None
        self._next_update, self._quiet = 0.0, _SECONDS_BETWEEN_LINES

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._status:
            self._status.stop()

    def __call__(self, label: str, done: float, total: float | None) -> None:
        now = self._clock()
        if label != self._label:
            self._label, self._first = label, None
            # A wait has no progress that could tell of it later.
            if self._at_once or self._status or label.startswith("Waiting"):
                self._show(label)
        if not total or not 0 < done < total:
            return
        if self._first is None:
            self._first = now, done
            first_line = max(now + _SECONDS_BEFORE_ESTIMATE, self._next_update)
            self._next_update = now if self._status else first_line
        began, done_then = self._first
        if now < self._next_update or done <= done_then:
            return
        line = f"{label}: {done / total:.0%}"
        if now - began >= _SECONDS_BEFORE_ESTIMATE:
            line += f", about {_duration((total - done) * (now - began) / (done - done_then))} left"
        self._show(line)
        self._next_update = now + (_SECONDS_BETWEEN_FRAMES if self._status else self._quiet)
        self._quiet *= 1 if self._status else _QUIETER

    def _show(self, line: str) -> None:
        from rich.console import Console  # most discoveries end before there is anything to show
        from rich.text import Text

        console = self._console = self._console or Console(stderr=True, force_jupyter=False)
        # A label may hold a series' name, and so characters that a terminal would obey.
        text = Text("".join(c if c.isprintable() else " " for c in line))
        if console.is_terminal:
            self._status = self._status or console.status(text)
            self._status.update(text)
            self._status.start()
        else:
            console.print(text, soft_wrap=True)


def or_display(progress: Progress | None) -> AbstractContextManager[Progress]:
    """The caller's `progress`, or else the display."""
    return nullcontext(progress) if progress else ProgressDisplay()


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
