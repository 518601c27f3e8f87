"""Progress through the independence tests, and a display of it for plain Python."""

import sys
import time
from collections.abc import Callable

from omegawatch.progress import Progress

_QUIET_SECONDS = 2.0
_LOG_SECONDS = 30.0


class Meter:
    """Counts work in tests on the whole record: a test on one phase of ω counts 1/ω."""

    def __init__(self, progress: Progress, label: str, total: float) -> None:
        self._progress, self._label = progress, label
        self._done, self._total = 0.0, float(total)
        progress(label, 0, self._total)

    def advance(self, work: float) -> None:
        self._done += work
        self.preview(0)

    def preview(self, work: float) -> None:
        """Show part of a test that is still running as done."""
        # The total is an estimate until the superset is known, so it may have to grow.
        self._total = max(self._total, (self._done + work) * 1.01)
        self._progress(self._label, self._done + work, self._total)

    def expect(self, work_left: float) -> None:
        self._total = self._done + work_left

    def finish(self) -> None:
        total = max(self._done, 1.0)
        self._progress(self._label, total, total)


class StderrProgress:
    """A `Progress` that stays silent for quick work, then shows the time left on stderr."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._began = clock()
        # The pace is measured from the first report on, which leaves out imports and compiling.
        self._first: tuple[float, float] | None = None
        self._next_line = 0.0
        self._shown = False

    def __call__(self, label: str, done: float, total: float | None) -> None:
        if not done or not total:
            return
        now = self._clock()
        if done >= total:
            if self._shown:
                self._show(f"{label}: done in {_duration(now - self._began)}", last=True)
        elif self._first is None:
            self._first, self._next_line = (now, done), now + _QUIET_SECONDS
        elif now >= self._next_line and done > self._first[1]:
            left = (total - done) * (now - self._first[0]) / (done - self._first[1])
            self._show(f"{label}: {done / total:.0%}, about {_duration(left)} left", last=False)
            self._next_line = now + (1.0 if sys.stderr.isatty() else _LOG_SECONDS)

    def _show(self, line: str, *, last: bool) -> None:
        self._shown = not last
        if sys.stderr.isatty():
            print(f"\r{line}\x1b[K", end="\n" if last else "", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
