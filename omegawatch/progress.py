"""How the library reports long work without knowing who watches."""

from collections.abc import Callable

# Called with what is being done, the units finished, and the units in all (None if unknown).
Progress = Callable[[str, float, float | None], None]


def silent(label: str, done: float, total: float | None) -> None:
    """The `Progress` that shows nothing."""
