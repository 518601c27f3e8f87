"""Which series each row of a long table belongs to."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

from omegawatch.errors import InputError
from omegawatch.readers.tables.column_kinds import ROWS_PER_DATE_IF_LONG
from omegawatch.readers.tables.dates import Stamp
from omegawatch.readers.tables.headings import Heading
from omegawatch.readers.tables.limits import MAX_SERIES, check_size
from omegawatch.readers.tables.rows import Row, shown
from omegawatch.readers.tables.words import KEY_WORDS, VALUE_WORDS, names_station, plain

# Looking for near spellings takes a time that grows with the square of their number.
_MOST_COMPARED = 100


def key_columns(
    labels: dict[int, list[str]],
    headings: Sequence[Heading],
    stamps: list[Stamp],
    *,
    one_value: bool,
) -> list[int]:
    def distinct_rows(columns: list[int]) -> int:
        return len(set(zip(stamps, *(labels[column] for column in columns), strict=True)))

    words = {column: plain(headings[column].name) for column in labels}
    spellings = {column: len(set(cells)) for column, cells in labels.items()}
    stations = [column for column in labels if names_station(words[column])]
    # A station that keeps its number is the same one under another name.
    numbers = [*stations, *(column for column in labels if words[column] == "id")]
    number = min(numbers, key=lambda column: words[column] in KEY_WORDS, default=None)
    labels = {
        one: cells
        for one, cells in labels.items()
        if number is None
        or not re.search("name$|^station$", words[one])
        or spellings[one] <= spellings[number]
        or distinct_rows([number, one]) > distinct_rows([number])
    }
    stations = [column for column in stations if column in labels]
    announced = [column for column in labels if words[column] in KEY_WORDS]
    keys = [column for column in announced if spellings[column] > 1]
    for column in labels:
        distinct = distinct_rows(keys)
        repeats = len(stamps) >= ROWS_PER_DATE_IF_LONG * distinct
        if repeats and distinct_rows([*keys, column]) >= ROWS_PER_DATE_IF_LONG * distinct:
            keys.append(column)
    keys = keys or [column for column in stations if spellings[column] > 1][:1]
    if not keys and one_value and announced:
        unnamed = any(plain(heading.name) in VALUE_WORDS for heading in headings)
        return announced[:1] if unnamed else []
    return sorted(keys)


def grouped(
    rows: list[Row], stamps: list[Stamp], keys: list[int]
) -> tuple[dict[str, list[int]], tuple[str, ...]]:
    """The positions of each series' rows, and notes."""
    groups: dict[str, list[int]] = {}
    for position, row in enumerate(rows):
        parts = [row.cell(column) for column in keys]
        if not all(parts):
            raise InputError(f"{row.place}: the name of the series is empty; fill it in")
        groups.setdefault(" ".join(parts), []).append(position)
    check_size(len(groups), MAX_SERIES, "series")

    def are_apart(one: str, other: str) -> bool:
        return {stamps[i] for i in groups[one]}.isdisjoint(stamps[i] for i in groups[other])

    # "Soi" among "SOI" is a slip of the hand, unless both have a value for the same date.
    usual: dict[str, str] = {}
    notes = []
    for name in sorted(groups, key=lambda name: -len(groups[name])):
        near = (
            get_close_matches(_folded(name), usual, 1, 0.8) if len(groups) < _MOST_COMPARED else []
        )
        first = usual.setdefault(_folded(name), name)
        if first != name and are_apart(first, name):
            groups[first] = sorted(groups[first] + groups.pop(name))
            if name.casefold() != first.casefold():
                notes.append(f"{shown(name)} was read as {shown(first)}.")
        elif near and _digits(name) == _digits(usual[near[0]]) and are_apart(usual[near[0]], name):
            notes.append(
                f"{shown(name)} and {shown(usual[near[0]])} share no date, and were kept apart; "
                "if they are one, spell them alike."
            )
    return groups, tuple(notes)


def _folded(name: str) -> str:
    """Marks count between digits and as a sign, as in Nino1+2 and −10. Station 0101.0 is 101."""
    name = unicodedata.normalize("NFKC", name).removesuffix(".0").lstrip("0")
    marks = re.findall(r"(?<=\d)[^\w\s](?=\d)|(?<!\w)[-−.](?=\d)", name)
    return "|".join(map(plain, re.split(r"(?<=\d)\W+(?=\d)", name))) + "".join(marks) or name


def _digits(name: str) -> list[str]:
    return re.findall(r"\d+", name)
