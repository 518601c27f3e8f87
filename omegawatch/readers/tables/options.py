"""What a user can say about a table when the file itself leaves it open."""

import codecs
from typing import Any, Literal

from pydantic import field_validator

from omegawatch.options import Options

DateOrder = Literal["dmy", "mdy", "ymd"]

_SEPARATOR_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "pipe": "|",
}


class TableOptions(Options):
    """Each option replaces one thing that is otherwise detected."""

    encoding: str | None = None
    # One character or its name. A space stands for any run of blanks.
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    # Numbers or words that mark a missing value, besides the usual ones.
    missing: tuple[float | str, ...] = ()
    # A sheet of a workbook, by name or by its position from 1.
    sheet: str | int | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is not None:
            try:
                "".encode(codecs.lookup(encoding).name)
            except LookupError:
                raise ValueError(
                    f"{encoding!r} is not a text encoding; try utf-8, utf-16 or cp1252"
                ) from None
        return encoding

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator is None:
            return None
        separator = _SEPARATOR_NAMES.get(separator.lower(), separator)
        if len(separator) != 1 or separator.isalnum() or separator in '"\r\n':
            raise ValueError(
                f"{separator!r} is not a separator; give one mark, "
                "or comma, semicolon, tab, space or pipe"
            )
        return separator

    @field_validator("missing", mode="before")
    @classmethod
    def _one_or_many(cls, missing: Any) -> Any:
        return (missing,) if isinstance(missing, str | int | float) else missing
