"""The ways to spell a number, and the words that stand for none."""

import re
from collections.abc import Iterable
from typing import Literal

from omegawatch.readers.tables.rows import StoredNumber

Mark = Literal[".", ","]

_TO_ASCII = str.maketrans(
    "０１２３４５６７８９．，＋－−–‐‑\u00a0\u202f\u2009’", "0123456789.,+-----   '"
)
_MISSING_WORD = re.compile(
    r"|[-−–—_.*?/]+|[-+]?nan|na|n/a|n\.a\.?|n/d|n\.d\.|nd|<na>|nat|null|none|missing|m|no ?data"
    r"|#n/a|#nv|#(?:div/0|value|ref|num|null)!|#name\?",
    re.IGNORECASE,
)
_TRACE = re.compile(r"(?:0[.,]?0* ?)?(?:t|tr|trace|spur|ip)\.?|< ?0[.,]0*(?:1|05)", re.IGNORECASE)
# Providers put these after a value that is estimated or provisional.
FLAGS = "*#"


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+"
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eEdD][-+]?\d+)?", re.ASCII)


_NUMBER: dict[Mark, re.Pattern[str]] = {
    ".": _number_pattern(".", ","),
    ",": _number_pattern(",", "."),
}
_TO_PYTHON: dict[Mark, dict[int, int | None]] = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans("dD,", "ee.", ". '"),
}
_PLAIN = re.compile(r"-?[0-9]+\.?[0-9]*")  # nearly every cell, so it is tried first
_NUMBER_FIRST = re.compile(r"[(<>~≈]? ?[-+]?[.,]?\d")


def _tidy(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_TO_ASCII)).rstrip(FLAGS)


def is_missing_word(cell: str) -> bool:
    return _MISSING_WORD.fullmatch(cell) is not None


def is_trace(cell: str) -> bool:
    """Rain or snow that was too little to measure."""
    return _TRACE.fullmatch(cell) is not None


def read_number(cell: str, mark: Mark) -> float | None:
    if isinstance(cell, StoredNumber) or (mark == "." and _PLAIN.fullmatch(cell)):
        return float(cell)
    text = _tidy(cell)
    return float(text.translate(_TO_PYTHON[mark])) if _NUMBER[mark].fullmatch(text) else None


def is_number(cell: str) -> bool:
    if _PLAIN.fullmatch(cell):
        return True
    text = _tidy(cell)
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def starts_like_number(cell: str) -> bool:
    return _NUMBER_FIRST.match(_tidy(cell)) is not None


def proven_marks(cells: Iterable[str]) -> dict[Mark, str]:
    """The decimal marks that some cell leaves no doubt about, each with one such cell."""
    proofs: dict[Mark, str] = {}
    for cell in cells:
        for mark in (".", ","):
            if mark in cell and mark not in proofs and not isinstance(cell, StoredNumber):
                text = _tidy(cell)
                fits = [one for one, pattern in _NUMBER.items() if pattern.fullmatch(text)]
                if len(fits) == 1:
                    proofs.setdefault(fits[0], cell)
    return proofs


def depends_on_mark(cell: str) -> bool:
    """Whether a cell is like 1,234, which is a number with either decimal mark."""
    with_point, with_comma = read_number(cell, "."), read_number(cell, ",")
    return with_point is not None and with_comma is not None and with_point != with_comma
