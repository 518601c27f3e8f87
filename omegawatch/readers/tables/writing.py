"""Series as CSV that a spreadsheet opens safely and that reads back unchanged."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# An apostrophe makes a spreadsheet show such a cell in place of running it.
_FORMULA = r"(?='*[-=+@\s＝＋－＠])"


def write_table(frame: "pd.DataFrame") -> str:
    """Write a frame with a monthly PeriodIndex: `month` (YYYY-MM), then a column a series.

    Values keep their full precision, and a gap is an empty cell.
    """
    index: pd.PeriodIndex = frame.index  # type: ignore[assignment]
    months = map("{:04d}-{:02d}".format, index.year.tolist(), index.month.tolist())
    columns = [map(repr, column) for column in frame.to_numpy(dtype=float).T.tolist()]
    body = "".join(",".join(cells) + "\n" for cells in zip(months, *columns, strict=True))
    header = ",".join(["month", *(_heading(str(name)) for name in frame.columns)])
    return header + "\n" + body.replace("nan", "")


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
