"""Turns failed expectations into findings that name the series, the month and the value."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from omegawatch.climate.months import format_month
from omegawatch.climate.record import Record
from omegawatch.climate.validation import Finding, Stage

CASES_SHOWN = 5


def built_in_findings(
    failure: Any,
    table: pd.DataFrame,
    records: Sequence[Record],
    stage: Stage,
    parameters: Mapping[str, Any],
) -> Iterator[tuple[int, str | None, Finding]]:
    """For each record and series that failed: the record's position, the series, the finding."""
    meta = failure.expectation_config.meta
    rows = failure.result.get("unexpected_index_list")
    template = Finding(severity=_severity(failure), stage=stage, check=meta["check"], message="")
    if not rows:
        # No row is to blame: the table as a whole is wrong, or the check could not run.
        text = _crash_of(failure) or meta["says"]
        for batch in range(len(records)):
            yield batch, None, template.model_copy(update={"message": text})
        return
    for _, group in table.loc[rows].groupby(["batch", "series"]):
        if "month" in group:
            group = group.drop_duplicates("month").sort_values("month")
        batch = int(group["batch"].iloc[0])
        shown = [_fields(row, records[batch]) for row in group.head(CASES_SHOWN).to_dict("records")]
        cases = _listed([meta.get("case", "").format(**row) for row in shown], len(group))
        text = meta["says"].format(**parameters, **shown[0], cases=cases)
        yield batch, shown[0]["series"], template.model_copy(update={"message": text})


def merged(found: Sequence[tuple[str | None, Finding]]) -> tuple[Finding, ...]:
    """One finding for all series with the same fault, and no warning that an error repeats."""
    failed = {(name, finding.check) for name, finding in found if finding.severity == "error"}
    names: dict[Finding, list[str]] = {}
    for name, finding in found:
        if finding.severity == "error" or (name, finding.check) not in failed:
            names.setdefault(finding, []).extend([] if name is None else [name])
    return tuple(_naming(finding, series) for finding, series in names.items())


def user_finding(failure: Any, table: pd.DataFrame, suite: str, stage: Stage) -> Finding:
    config = failure.expectation_config
    column = config.kwargs.get("column")
    rows = failure.result.get("unexpected_index_list") or []
    if column is not None and column not in table:
        detail = f"there is no such series; the table has {', '.join(table.columns)}"
    elif rows:
        cases = [
            f"{table.at[row, column]!s} in {table.at[row, 'month']!s}"
            if column
            else table.at[row, "month"]
            for row in rows[:CASES_SHOWN]
        ]
        detail = _listed(list(map(str, cases)), len(rows))
    else:
        detail = _crash_of(failure) or f"observed {failure.result.get('observed_value')}"
    message = f"fails {config.type} of the suite {suite}: {detail}"
    finding = Finding(severity=_severity(failure), stage=stage, check=config.type, message=message)
    return _naming(finding, [column] if column else [])


def _naming(finding: Finding, series: list[str]) -> Finding:
    if not series:
        return finding
    message = f"{_listed(series[: 2 * CASES_SHOWN], len(series))}: {finding.message}"
    return finding.model_copy(update={"series": tuple(series), "message": message})


def _severity(failure: Any) -> Any:
    return "error" if failure.expectation_config.severity == "critical" else "warning"


def _crash_of(failure: Any) -> str | None:
    info = failure.exception_info or {}
    reports = [info] if "raised_exception" in info else info.values()
    reasons = [report["exception_message"] for report in reports if report["raised_exception"]]
    return f"the check could not run: {reasons[0]}" if reasons else None


def _fields(row: Mapping[Any, Any], record: Record) -> dict[str, Any]:
    series = record.series[row["series"]]
    fields = {**row, "series": series.name, "units": f" {series.units}" if series.units else ""}
    if "month" in row:
        fields["month"] = format_month(row["month"])
    if "twin" in row:
        fields["twin"] = record.names[row["twin"]]
    return fields


def _listed(shown: Sequence[str], total: int) -> str:
    return ", ".join(shown) + (f" and {total - len(shown)} more" if total > len(shown) else "")
