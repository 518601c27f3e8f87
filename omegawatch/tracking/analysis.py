"""One month's analysis, and the files in which it is stored."""

import csv
import io
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
from pydantic import BaseModel

from omegawatch.climate.validation import Validation
from omegawatch.discovery.result import Result
from omegawatch.frozen import Frozen
from omegawatch.outlook.issued import Outlook
from omegawatch.sources.status import FeedStatus, Revision
from omegawatch.state.files import require_format

ANALYSIS_FORMAT = 1
OUTLOOK_FILE = "outlook.json"


class SeriesInfo(Frozen):
    units: str | None
    origin: str
    missing_months: int
    preliminary_months: tuple[str, ...]
    # What the anomalies lost: the mean of each calendar month, and a trend per month.
    climatology: list[float | None] | None
    trend: float | None


class Lineage(Frozen):
    """Where a result came from."""

    product: str
    as_of: str
    version: str
    prefect_run: str
    settings: dict[str, Any]
    settings_id: str
    input_checksum: str
    # Names the whole delivery in the product's series store.
    data_version: str
    anomaly_method: str
    series: dict[str, SeriesInfo]
    feeds: tuple[FeedStatus, ...]
    revisions: tuple[Revision, ...]
    provenance: Any


@dataclass(frozen=True, eq=False)
class Analysis:
    result: Result
    validation: Validation
    lineage: Lineage
    anomalies: pd.DataFrame
    outlook: Outlook | None = None

    @classmethod
    def from_files(cls, read: Callable[[str], str], has_outlook: bool = False) -> Self:
        header, *rows = csv.reader(io.StringIO(read("anomalies.csv")))
        result = Result.from_dict(json.loads(read("result.json")))
        return cls(
            result=result,
            validation=Validation.model_validate(_document(read, "validation.json")),
            lineage=Lineage.model_validate(_document(read, "lineage.json")),
            anomalies=pd.DataFrame(
                [[float(cell or "nan") for cell in row[1:]] for row in rows],
                index=pd.PeriodIndex([row[0] for row in rows], freq="M", name=header[0]),
                columns=list(result.series or result.variables),
            ),
            outlook=Outlook.from_dict(json.loads(read(OUTLOOK_FILE))) if has_outlook else None,
        )


@dataclass(frozen=True, eq=False)
class Computed:
    """An analysis that is ready to be logged."""

    analysis: Analysis
    files: dict[str, str]
    # How long each step took.
    seconds: dict[str, float]


def document_text(model: BaseModel) -> str:
    content = {"format": ANALYSIS_FORMAT, **model.model_dump(mode="json")}
    return json.dumps(content, indent=1, ensure_ascii=False)


def _document(read: Callable[[str], str], name: str) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(read(name))
    require_format(document.get("format"), ANALYSIS_FORMAT, name)
    return document
