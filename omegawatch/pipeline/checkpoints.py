"""The monitor's walk as it stood last January, so that a run need not go through decades again."""

import pickle
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from omegawatch import __version__
from omegawatch.changes.walk import Walk
from omegawatch.state.files import write_atomically


@dataclass(frozen=True)
class CheckpointFile:
    """A cache: without it, or with a damaged one, a run gives the same answers more slowly."""

    path: Path

    def load(self) -> tuple[str, Walk] | None:
        try:
            version, _, content = self.path.read_bytes().partition(b"\n")
            return pickle.loads(content) if version == __version__.encode() else None
        except Exception:  # unpickling can fail in any way
            return None

    def save(self, key: str, walk: Walk) -> None:
        with suppress(OSError):
            write_atomically(self.path, __version__.encode() + b"\n" + pickle.dumps((key, walk)))
