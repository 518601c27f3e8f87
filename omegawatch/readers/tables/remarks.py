"""What titles, comments and footers say about a table."""

import re
from collections import Counter
from typing import NamedTuple

from omegawatch.climate.units import is_unit
from omegawatch.readers.tables.blocks import Block, has_time_heading
from omegawatch.readers.tables.time_columns import month_headings

_NINES = (
    r"(?<![\w.-])(-?9+\.9+0*|-?9{2,}(?:\.0*)?|-?1(?:\.0*)?e\+?\d\d)(?!\.?\d| ?(?:%|[dmy]\w+s\b))"
)
_GAP = r"(?:missing|fill|no.?data|undef(?:ined)?)"
_DECLARATIONS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_GAP}[ _]?(?:values?|data|code|flag)?[ :=]+(-\d+(?:\.\d+)?(?:e[-+]?\d+)?)",
        rf"{_GAP}[^\d\n]{{0,60}}?{_NINES}",
        rf"{_GAP}[^\d\n]{{0,60}}?\d\S* or {_NINES}",
        rf"{_NINES} *(?:=|:|is|means|marks|denotes|indicates|represents) *{_GAP}",
    )
]
_KNMI_MARKER = -999.9
_KNMI_VARIABLE = re.compile(r"(\S+) \[([^][]*)\](.*)")
_UNITS_LINE = re.compile(r"units? *[:=]+ *(.+)", re.IGNORECASE)
_RUNNING_MEAN = re.compile(
    r"\b(\d+|two|three|five)[ -]?(months?|mo\.?) (running|moving|seasons)|^oni\b",
    re.IGNORECASE | re.MULTILINE,
)
_MAX_LINE_LENGTH = 1000


class Remarks(NamedTuple):
    missing: tuple[float, ...]
    # KNMI's comment `t2m [Celsius] Near-Surface Air Temperature` gives all three.
    variable: str = ""
    units: str | None = None
    description: str = ""
    running_mean: bool = False


def read_remarks(block: Block, last: Block) -> Remarks:
    """The footer of the `last` table speaks for all of them."""
    lines = [row.words[:_MAX_LINE_LENGTH] for row in (*block.above, *last.below)]
    text = "\n".join(lines)
    missing = [float(found) for pattern in _DECLARATIONS for found in pattern.findall(text)]
    comments = (row.words for row in reversed(block.above) if row.is_comment)
    knmi = next(filter(None, map(_KNMI_VARIABLE.fullmatch, comments)), None)
    variable, units, description = knmi.groups() if knmi else ("", "", "")
    if knmi or "climexp" in text:
        missing.append(_KNMI_MARKER)
    stated = (match[1] for match in map(_UNITS_LINE.fullmatch, lines) if match)
    return Remarks(
        missing=tuple(missing),
        variable=variable,
        units=units.strip() or next(filter(is_unit, stated), None),
        description=description.strip(),
        running_mean=_RUNNING_MEAN.search(text) is not None,
    )


def table_labels(blocks: list[Block]) -> list[str]:
    """Name each of several tables by the line of its title that the others lack."""
    if len(blocks) == 1:
        return [""]
    titles = [_title_lines(block) for block in blocks]
    shared = set(titles[0]).intersection(*titles[1:])
    labels = [_label([line for line in lines if line not in shared]) for lines in titles]
    counts = Counter(labels)
    return [
        label if label and counts[label] == 1 else f"table {number}"
        for number, label in enumerate(labels, 1)
    ]


def _title_lines(block: Block) -> list[str]:
    return [
        " ".join(row.words.split())
        for row in block.above
        if re.search(r"\w", row.words)
        and not has_time_heading(row, block.time)
        and not month_headings(row)
    ]


def _label(lines: list[str]) -> str:
    label = lines[-1] if lines else ""
    return label.lower().removesuffix(" data") if label.isupper() and len(label) > 5 else label
