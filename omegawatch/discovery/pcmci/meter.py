"""Progress through the independence tests."""

from omegawatch.progress import Progress


class Meter:
    """Counts work in tests on the whole record: a test on one phase of ω counts 1/ω."""

    def __init__(self, progress: Progress, label: str, total: float) -> None:
        self._progress, self._label = progress, label
        self._done, self._total, self._estimate = 0.0, float(total), float(total)
        progress(label, 0, self._total)

    def advance(self, work: float) -> None:
        self._done += work
        self.preview(0)

    def preview(self, work: float) -> None:
        """Show part of a test that is still running as done."""
        done = self._done + work
        # The total is an estimate until the superset is known. Work that has run past it is
        # likely to run as far again, and must not look nearly done for hours.
        self._total = max(self._total, done * 1.01, 2 * done - self._estimate)
        self._progress(self._label, done, self._total)

    def expect(self, work_left: float) -> None:
        self._total = self._estimate = self._done + work_left

    def finish(self) -> None:
        total = max(self._done, 1.0)
        self._progress(self._label, total, total)
