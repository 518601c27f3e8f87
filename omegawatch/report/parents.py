"""The parent sets as a tidy table, for spreadsheets and for pandas."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from omegawatch.discovery.result import Result
from omegawatch.readers.tables.writing import inert
from omegawatch.report.influences import influences_on, is_by_evidence
from omegawatch.report.timing import Timing

# With their types in pandas.
COLUMNS = {
    "series": "str",
    "omega": "int64",
    "phase": "Int64",
    "phase_name": "str",
    "samples": "Int64",
    "parent": "str",
    "lag": "int64",
    "strength": "float64",
    "low": "float64",
    "high": "float64",
    "p_value": "float64",
    "coefficient": "float64",
    "coefficient_low": "float64",
    "coefficient_high": "float64",
    "directed": "bool",
    "carries_period": "bool",
    "scale_only": "bool",
}


def parent_rows(result: Result) -> Iterator[dict[str, Any]]:
    """A row for each parent in each phase, and one without a phase for each undirected link."""
    timing = Timing(result)
    for name, series in result.variables.items():
        carriers = {(k.variable, k.lag) for k in influences_on(result, name) if k.carries_period}
        of_series = dict.fromkeys(COLUMNS) | {
            "series": name,
            "omega": series.omega,
            "scale_only": series.scale_only and is_by_evidence(result),
        }
        for phase in series.phases:
            for parent in phase.parents:
                low, high = parent.interval or (None, None)
                least, most = parent.coefficient_interval or (None, None)
                yield of_series | {
                    "phase": phase.phase,
                    "phase_name": timing.phase(phase.phase, series.omega),
                    "samples": phase.samples,
                    "parent": parent.variable,
                    "lag": parent.lag,
                    "strength": parent.strength,
                    "low": low,
                    "high": high,
                    "p_value": parent.p_value,
                    "coefficient": parent.coefficient,
                    "coefficient_low": least,
                    "coefficient_high": most,
                    "directed": True,
                    "carries_period": (parent.variable, parent.lag) in carriers,
                }
        for link in series.undirected:
            yield of_series | {
                "parent": link.variable,
                "lag": 0,
                "strength": link.strength,
                "p_value": link.p_value,
                "directed": False,
                "carries_period": False,
            }


def parents_table(result: Result) -> str:
    text = io.StringIO()
    # Quoted, because a spreadsheet may split at a semicolon inside a name.
    table = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    table.writerow("months" if column == "phase_name" else column for column in COLUMNS)
    for row in parent_rows(result):
        table.writerow(inert(cell) if isinstance(cell, str) else cell for cell in row.values())
    return text.getvalue()
