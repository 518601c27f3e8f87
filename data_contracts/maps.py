"""The contract of a map's field. A fault in single cells is no breach: they are flagged."""

import pandas as pd

from omegawatch.climate.months import format_month
from omegawatch.climate.validation import Finding, Validation
from omegawatch.config.product import ContractOptions
from omegawatch.data_contracts.runner import built_in_suite, run_suite
from omegawatch.readers.contents import listing

_MONTHS_LISTED = 6


def check_field(name: str, months: pd.DataFrame, options: ContractOptions) -> Validation:
    """`months` is the table of `discovery.maps.survey`."""
    parameters = options.model_dump(include={"max_missing", "min_coverage"})
    outcome = run_suite(built_in_suite("map_months"), months, parameters)
    findings = []
    for failure in (result for result in outcome.results if not result.success):
        expectation, rows = failure.expectation_config, failure.result.get("unexpected_index_list")
        says = expectation.meta["says"].format(
            months=listing(list(map(format_month, months["month"][rows or []])), _MONTHS_LISTED),
            observed=failure.result.get("observed_value"),
            **parameters,
        )
        finding = Finding(
            severity="error" if expectation.severity == "critical" else "warning",
            stage="input",
            check=expectation.meta["check"],
            series=(name,),
            message=f"{name}: {says}",
        )
        findings.append(finding)
    return Validation(checks=len(outcome.results), findings=tuple(findings))
