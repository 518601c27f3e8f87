"""What the data contract found."""

from typing import Literal

from pydantic import Field

from omegawatch.frozen import Frozen

Stage = Literal["input", "anomalies"]


class Finding(Frozen):
    severity: Literal["error", "warning"]
    stage: Stage
    check: str
    series: tuple[str, ...] = ()
    # Names the series, the months and the values.
    message: str


class Validation(Frozen):
    checks: int = 0
    findings: tuple[Finding, ...] = ()
    # What Great Expectations gave for each suite, as JSON, if the record was checked by itself.
    results: tuple[str, ...] = Field((), exclude=True)

    def __add__(self, other: "Validation") -> "Validation":
        findings, results = self.findings + other.findings, self.results + other.results
        return Validation(checks=self.checks + other.checks, findings=findings, results=results)

    @property
    def errors(self) -> list[str]:
        return [finding.message for finding in self.findings if finding.severity == "error"]

    @property
    def warnings(self) -> list[str]:
        return [finding.message for finding in self.findings if finding.severity == "warning"]


def rejection_text(as_of: str, validation: Validation) -> str:
    faults = "".join(f"\n  - {error}" for error in validation.errors)
    return f"the data up to {as_of} failed their contract:{faults}"


def rejections_text(rejected: dict[str, Validation], month_count: int) -> str:
    first, last = min(rejected), max(rejected)
    span = first if first == last else f"{first} to {last}"
    others = "; the others were logged" if len(rejected) < month_count else ""
    return (
        f"{len(rejected)} of {month_count} months got no new result ({span}){others}. "
        f"For the last of them, {rejection_text(last, rejected[last])}"
    )
