"""What a flow hands back to whoever started it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegawatch.tracking.analysis import Analysis
from omegawatch.tracking.history import History


@dataclass(frozen=True, eq=False)
class Summary:
    analysis: Analysis
    # Up to the analysis' month.
    history: History
    run_id: str
    # The months that this flow computed; the others were there already.
    logged_months: list[str]
    report_file: Path
    warnings: list[str]

    @property
    def all_warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.analysis.validation.warnings, *self.warnings]))

    def to_dict(self) -> dict[str, Any]:
        lineage, history = self.analysis.lineage, self.history
        return self.analysis.result.to_dict() | {
            "product": lineage.product,
            "as_of": lineage.as_of,
            "mlflow_run_id": self.run_id,
            "logged_months": self.logged_months,
            "input_checksum": lineage.input_checksum,
            "data_version": lineage.data_version,
            "anomalies": lineage.anomaly_method,
            "shifts": [one.to_dict() for one in history.log.shifts],
            "changes": [one.to_dict() for one in history.log.changes],
            "outlook": self.analysis.outlook and self.analysis.outlook.to_dict(),
            "warnings": self.all_warnings,
            "report": str(self.report_file),
        }
