"""A month's analysis as the files that are logged, with a record of where it came from."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from omegawatch import __version__
from omegawatch.climate.anomalies import Anomalies
from omegawatch.climate.months import format_month
from omegawatch.climate.series import Series
from omegawatch.config.identity import settings_of
from omegawatch.config.product import Product
from omegawatch.pipeline.analyse_month import Attempt
from omegawatch.pipeline.planning import MonthInput
from omegawatch.readers.tables import write_table
from omegawatch.report.cycles import cycles_figure
from omegawatch.report.figures import graph_figure, size_figure
from omegawatch.report.parents import parents_table
from omegawatch.sources.ingest import Ingested
from omegawatch.sources.status import FeedStatus, Revision
from omegawatch.tracking.analysis import (
    OUTLOOK_FILE,
    Analysis,
    Computed,
    Lineage,
    SeriesInfo,
    document_text,
)


@dataclass(frozen=True, eq=False)
class RunLineage:
    """What the lineages of all months in one run have in common."""

    product: str
    settings: dict[str, Any]
    prefect_run: str
    data_version: str
    feeds: tuple[FeedStatus, ...]
    revisions: tuple[Revision, ...]
    provenance: dict[str, Any]

    @classmethod
    def of(cls, product: Product, ingested: Ingested, prefect_run: str) -> Self:
        return cls(
            product=product.name,
            settings=settings_of(product, [series.name for series in ingested.series]),
            prefect_run=prefect_run,
            data_version=ingested.version,
            feeds=ingested.feeds,
            revisions=ingested.revisions,
            provenance=ingested.provenance,
        )

    def package(self, attempt: Attempt, settings_id: str) -> Computed:
        month, validation = attempt.month, attempt.validation
        anomalies, result = attempt.outcome()
        lineage = self._lineage(month, anomalies, settings_id)
        files = {
            "result.json": json.dumps(result.to_dict(), ensure_ascii=False),
            "parents.csv": parents_table(result),
            "input.csv": write_table(month.record.to_frame()),
            "anomalies.csv": write_table(anomalies.frame),
            "validation.json": document_text(validation),
            "lineage.json": document_text(lineage),
            "figures/graph.svg": graph_figure(result),
            "figures/cycles.svg": cycles_figure(result).standalone(),
            "figures/size.svg": size_figure(result),
        }
        if attempt.outlook:
            files["model.json"] = json.dumps(attempt.model, ensure_ascii=False)
            files[OUTLOOK_FILE] = json.dumps(attempt.outlook.to_dict(), ensure_ascii=False)
        analysis = Analysis(result, validation, lineage, anomalies.frame, attempt.outlook)
        return Computed(analysis, files, attempt.seconds)

    def _lineage(self, month: MonthInput, anomalies: Anomalies, settings_id: str) -> Lineage:
        first = format_month(month.record.first)
        return Lineage(
            product=self.product,
            as_of=month.as_of,
            version=__version__,
            prefect_run=self.prefect_run,
            settings=self.settings,
            settings_id=settings_id,
            input_checksum=month.checksum,
            data_version=self.data_version,
            anomaly_method=anomalies.method,
            series={one.name: _describe(one, anomalies) for one in month.record.series},
            feeds=self.feeds,
            revisions=tuple(one for one in self.revisions if first <= one.month <= month.as_of),
            provenance=self.provenance,
        )


def _describe(series: Series, anomalies: Anomalies) -> SeriesInfo:
    preliminary = (
        series.months[:0] if series.preliminary is None else series.months[series.preliminary]
    )
    return SeriesInfo(
        units=series.units,
        origin=series.origin,
        missing_months=int(np.isnan(anomalies.frame[series.name].to_numpy()).sum()),
        preliminary_months=tuple(map(format_month, preliminary)),
        climatology=anomalies.climatology.get(series.name),
        trend=anomalies.trend.get(series.name),
    )
