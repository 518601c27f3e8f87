"""A product's data contract: the built-in suites, its thresholds, and the user's suites."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from omegawatch.climate.anomalies import Anomalies
from omegawatch.climate.months import format_month
from omegawatch.climate.record import Record, month_numbers
from omegawatch.climate.series import Series
from omegawatch.climate.validation import Finding, Stage, Validation
from omegawatch.config.product import Product
from omegawatch.data_contracts.messages import built_in_findings, merged, user_finding
from omegawatch.data_contracts.runner import (
    Suite,
    built_in_suite,
    read_suite,
    run_suite,
    stored_result,
)
from omegawatch.data_contracts.tables import series_table, value_table
from omegawatch.discovery.inputs.settings import months_for_all_periods, months_needed
from omegawatch.errors import InputError

_BUILT_IN: dict[Stage, tuple[str, str]] = {
    "input": ("input_values", "input_series"),
    "anomalies": ("anomaly_values", "anomaly_series"),
}


@dataclass(frozen=True)
class Contract:
    """Holds the suites' contents, not their paths, so that it works on a worker with no files.

    Each check takes many records, because one call of Great Expectations costs far more than
    the rows in it. A record's findings do not depend on the others.
    """

    parameters: dict[str, Any]
    window: int | None
    user_suites: dict[Stage, list[Suite]]

    @classmethod
    def of(cls, product: Product, series_count: int) -> Self:
        options = product.contract
        parameters = options.model_dump(
            exclude={"suites", "anomaly_suites", "late_after", "late_series"}
        ) | {
            "months_needed": months_needed(product.discovery, series_count),
            "months_for_all_periods": months_for_all_periods(product.discovery, series_count),
        }
        suites: dict[Stage, list[Suite]] = {
            "input": [read_suite(path) for path in options.suites],
            "anomalies": [read_suite(path) for path in options.anomaly_suites],
        }
        return cls(parameters, product.window, suites)

    def check_input(self, records: Sequence[Record]) -> list[Validation]:
        notes = [[note for one in record.series for note in one.notes] for record in records]
        return self._check("input", records, notes)

    def check_anomalies(self, anomalies: Sequence[Anomalies]) -> list[Validation]:
        records = [_as_record(one.frame) for one in anomalies]
        return self._check("anomalies", records, [one.notes for one in anomalies])

    def _check(
        self, stage: Stage, records: Sequence[Record], notes: Sequence[Sequence[str]]
    ) -> list[Validation]:
        if not records:
            return []
        return [
            built_in + self._check_user_suites(stage, record) + _as_warnings(stage, record_notes)
            for built_in, record, record_notes in zip(
                self._check_built_in(stage, records), records, notes, strict=True
            )
        ]

    def _check_built_in(self, stage: Stage, records: Sequence[Record]) -> list[Validation]:
        tables = (value_table(records), series_table(records, self.window))
        found: list[list[tuple[str | None, Finding]]] = [[] for _ in records]
        checks, stored = 0, []
        for name, table in zip(_BUILT_IN[stage], tables, strict=True):
            outcome, messages = run_suite(built_in_suite(name), table, self.parameters), []
            checks += len(outcome.results)
            for result in outcome.results:
                own = (
                    []
                    if result.success
                    else list(built_in_findings(result, table, records, stage, self.parameters))
                )
                for batch, series, finding in own:
                    found[batch].append((series, finding))
                said = merged([one[1:] for one in own]) if len(records) == 1 else ()
                messages.append("; ".join(one.message for one in said))
            stored += [stored_result(outcome, messages)] if len(records) == 1 else []
        return [
            Validation(checks=checks, findings=merged(one), results=tuple(stored)) for one in found
        ]

    def _check_user_suites(self, stage: Stage, record: Record) -> Validation:
        validation = Validation()
        for suite in self.user_suites[stage]:
            if "month" in record.names:
                raise InputError(
                    "your suites see the dates as 'month'; rename the series of that name"
                )
            months = [format_month(month) for month in range(record.first, record.last + 1)]
            table = pd.DataFrame(record.aligned(), columns=record.names).assign(month=months)
            outcome = run_suite(suite, table, {})
            found = [
                None if one.success else user_finding(one, table, suite["name"], stage)
                for one in outcome.results
            ]
            stored = stored_result(outcome, [one.message if one else "" for one in found])
            validation += Validation(
                checks=len(found), findings=tuple(filter(None, found)), results=(stored,)
            )
        return validation


def _as_record(frame: pd.DataFrame) -> Record:
    months = month_numbers(frame)
    series = (Series(str(name), months, frame[name].to_numpy()) for name in frame)
    return Record(tuple(series), int(months[0]), int(months[-1]))


def _as_warnings(stage: Stage, notes: Sequence[str]) -> Validation:
    findings = (
        Finding(severity="warning", stage=stage, check="note", message=note)
        for note in dict.fromkeys(notes)
    )
    return Validation(findings=tuple(findings))
