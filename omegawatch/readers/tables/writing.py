"""Series as CSV that a spreadsheet opens safely and that reads back unchanged."""

import math
import re
from itertools import chain
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# An apostrophe makes a spreadsheet show such a cell in place of running it.
_FORMULA = r"(?='*[-=+@\s＝＋－＠])"


def write_table(frame: "pd.DataFrame") -> str:
    """Write a frame: its member if it has any, its `month` or `time`, then a column a series.

    Values keep their full precision, and a gap is an empty cell.
    """
    times: Any = frame.index.get_level_values(-1)
    if getattr(times, "freqstr", None) == "M":
        keys = {"month": map("{:04d}-{:02d}".format, times.year.tolist(), times.month.tolist())}
    else:
        keys = {"time": map(str, times.to_timestamp() if hasattr(times, "qyear") else times)}
    if frame.index.nlevels > 1:
        keys = {"member": map(_heading, map(str, frame.index.get_level_values(0))), **keys}
    columns = [
        ("" if math.isnan(value) else repr(value) for value in column)
        for column in frame.to_numpy(dtype=float).T.tolist()
    ]
    header = [*keys, *(_heading(str(name)) for name in frame.columns)]
    rows = zip(*keys.values(), *columns, strict=True)
    return "".join(",".join(cells) + "\n" for cells in chain([header], rows))


def inert(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return "'" + name if re.match(_FORMULA, name) else name


def _heading(name: str) -> str:
    name = inert(name)
    # Spreadsheets in many countries split at semicolons, which would expose what follows.
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', name) else name


def restore_name(heading: str) -> str:
    """Take off the apostrophe that `inert` puts before a name like a formula."""
    return re.sub("^'" + _FORMULA, "", heading)
