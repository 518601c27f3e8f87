"""Progress through the independence tests, and a display of it for plain Python."""

import sys
import time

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
        # The total is an estimate until the superset is known, so it may have to grow.
        self._total = max(self._total, self._done * 1.01)
        self._progress(self._label, self._done, self._total)

    def expect(self, work_left: float) -> None:
        self._total = self._done + work_left

    def finish(self) -> None:
        total = max(self._done, 1.0)
        self._progress(self._label, total, total)


class StderrProgress:
    """A `Progress` that stays silent for quick work, then shows the time left on stderr."""

    def __init__(self) -> None:
        self._label = ""
        self._began = self._next_line = 0.0
        self._shown = False

    def __call__(self, label: str, done: float, total: float | None) -> None:
        now = time.monotonic()
        if label != self._label:
            self._label, self._began, self._shown = label, now, False
            self._next_line = now + _QUIET_SECONDS
        if not done or not total:
            return
        elapsed = now - self._began
        if done >= total:
            if self._shown:
                self._show(f"{label}: done in {_duration(elapsed)}", last=True)
        elif now >= self._next_line:
            left = _duration(elapsed * (total - done) / done)
            self._show(f"{label}: {done / total:.0%}, about {left} left", last=False)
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
