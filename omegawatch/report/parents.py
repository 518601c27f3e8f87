"""The parent sets as a table for spreadsheets."""

import csv
import io

from omegawatch.climate.months import phase_label
from omegawatch.discovery.result import Result
from omegawatch.readers.tables.writing import inert

_COLUMNS = "series omega phase months samples parent lag strength low high p_value".split()  # noqa: SIM905


def parents_table(result: Result) -> str:
    text = io.StringIO()
    # Quoted, because a spreadsheet may split at a semicolon inside a name.
    table = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    table.writerow(_COLUMNS)
    for name, series in result.variables.items():
        for phase in series.phases:
            label = phase_label(phase.phase, series.omega, calendar=bool(result.first_month))
            where = (inert(name), series.omega, phase.phase, label, phase.samples)
            for parent in phase.parents:
                low, high = parent.interval or ("", "")
                link = (inert(parent.variable), parent.lag, parent.strength, low, high)
                table.writerow((*where, *link, parent.p_value))
    return text.getvalue()
