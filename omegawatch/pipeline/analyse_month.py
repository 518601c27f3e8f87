"""What all months of one run share. It can be sent to a worker: no paths, no credentials."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from omegawatch import __version__
from omegawatch.climate.anomalies import Anomalies, compute_anomalies
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.months import format_month
from omegawatch.climate.series import Series
from omegawatch.climate.validation import Validation
from omegawatch.config.product import Product, settings_id
from omegawatch.discovery.result import Result
from omegawatch.discovery.settings import DiscoverySettings
from omegawatch.pipeline.planning import MonthInput
from omegawatch.readers.tables import write_table
from omegawatch.report.figures import graph_figure, size_figure
from omegawatch.report.parents import parents_table
from omegawatch.report.wording import as_markdown, headline
from omegawatch.sources.ingest import Ingested
from omegawatch.sources.status import FeedStatus, Revision
from omegawatch.tracking.analysis import Analysis, Computed, Lineage, SeriesInfo, document_text


@dataclass(frozen=True, eq=False)
class Study:
    product: str
    discovery: DiscoverySettings
    anomaly_options: AnomalyOptions
    window: int | None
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
            discovery=product.discovery,
            anomaly_options=product.anomaly_options,
            window=product.window,
            settings=product.settings([series.name for series in ingested.series]),
            prefect_run=prefect_run,
            data_version=ingested.version,
            feeds=ingested.feeds,
            revisions=ingested.revisions,
            provenance=ingested.provenance,
        )

    @property
    def settings_id(self) -> str:
        return settings_id(self.settings)

    def anomalies(self, month: MonthInput) -> Anomalies:
        return compute_anomalies(month.record.to_frame(), self.anomaly_options, window=self.window)

    def package(
        self,
        month: MonthInput,
        anomalies: Anomalies,
        validation: Validation,
        result: Result,
        seconds: dict[str, float],
    ) -> Computed:
        lineage = self._lineage(month, anomalies)
        files = {
            "result.json": json.dumps(result.to_dict(), ensure_ascii=False),
            "parents.csv": parents_table(result),
            "input.csv": write_table(month.record.to_frame()),
            "anomalies.csv": write_table(anomalies.frame),
            "validation.json": document_text(validation),
            "lineage.json": document_text(lineage),
            "figures/graph.svg": graph_figure(result),
            "figures/size.svg": size_figure(result),
        }
        analysis = Analysis(result, validation, lineage, anomalies.frame)
        return Computed(analysis, as_markdown(headline(result)), files, seconds)

    def _lineage(self, month: MonthInput, anomalies: Anomalies) -> Lineage:
        first = format_month(month.record.first)
        return Lineage(
            product=self.product,
            as_of=month.as_of,
            version=__version__,
            prefect_run=self.prefect_run,
            settings=self.settings,
            settings_id=self.settings_id,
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
