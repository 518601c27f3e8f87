"""How the library reports long work without knowing who watches."""

import logging
from collections.abc import Callable

# Called with what is being done, the units finished, and the units in all (None if unknown).
Progress = Callable[[str, float, float | None], None]

PROGRESS_LOG = logging.getLogger("omegawatch.progress")


def silent(label: str, done: float, total: float | None) -> None:
    """The `Progress` that shows nothing."""


def logged(label: str, done: float, total: float | None) -> None:
    """The `Progress` of flows, whose parameters cannot be functions. Listen on PROGRESS_LOG."""
    PROGRESS_LOG.debug(label, extra={"done": done, "total": total})
