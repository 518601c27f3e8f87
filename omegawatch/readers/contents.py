"""What every kind of open file offers, and how a selection finds its variable in one."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from omegawatch.errors import InputError
from omegawatch.progress import Progress
from omegawatch.readers.joining import Piece
from omegawatch.readers.selection import Selection


class AbsentError(InputError):
    """This file lacks what a selection asks for. Another file may hold it."""


class UnreadableFile(InputError):
    """The file itself is at fault, whatever was asked of it: cut short, damaged, or not data."""


class NoTableError(InputError):
    """Text without dated rows. In an archive it may be a note beside the data."""


class Contents(Protocol):
    """Requests are collected first, so that one pass over the file serves them all."""

    @property
    def variables(self) -> Mapping[str, Sequence[str]]:
        """The variables that the file is about, each with its other names."""

    def members(self, variable: str) -> list[str]:
        """The labels of a variable's ensemble members, if it has any."""

    def request(self, variable: str, selection: Selection) -> None: ...

    def read(self, progress: Progress) -> list[Piece]:
        """One piece for each request that raised no error, in order."""


def find_variable(wanted: str, variables: Mapping[str, Sequence[str]], file: str) -> str | None:
    """Match the exact name, else the name in any letter case, else one of the other names."""
    if wanted in variables:
        return wanted
    folded = wanted.casefold()
    matches = [name for name in variables if name.casefold() == folded] or [
        name for name, others in variables.items() if folded in map(str.casefold, others)
    ]
    if len(matches) > 1:
        raise InputError(
            f"{file}: {wanted!r} could be any of {listing(matches)}; name one with --variable"
        )
    return matches[0] if matches else None


def listing(items: Sequence[str], most: int = 60) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
