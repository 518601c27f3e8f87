"""The report: one HTML page that needs no network and runs no script."""

from collections.abc import Mapping, Sequence

import pandas as pd

from omegawatch.changes.events import Change
from omegawatch.changes.present import present_mechanism
from omegawatch.changes.verdicts import latest_changes
from omegawatch.climate.anomaly_options import Units, analysed_units
from omegawatch.discovery.inputs.settings import DISCRETE_TESTS
from omegawatch.discovery.result import Result
from omegawatch.report import (
    change_figures,
    change_wording,
    outlook_wording,
    timelines,
    verdict_wording,
    years,
)
from omegawatch.report.map_sections import map_section
from omegawatch.report.outlook_figures import fan_panels
from omegawatch.report.standing import Standing
from omegawatch.report.templating import template
from omegawatch.sources.status import Revision
from omegawatch.tracking.analysis import Analysis, Lineage
from omegawatch.tracking.history import History
from omegawatch.tracking.map_runs import TrackedMap
from omegawatch.tracking.metrics import links_text

# With more series than this, the longer sections start folded.
MOST_SERIES_UNFOLDED = 8
MOST_ROWS_LISTED = 25
_GRADES = ("clear", "uncertain", "none")


def logged_units(lineage: Lineage) -> Units:
    units = {name: series.units for name, series in lineage.series.items()}
    return analysed_units(units, lineage.settings["anomalies"])


def report_page(
    analysis: Analysis, history: History, maps: Sequence[TrackedMap], standing: Standing
) -> str:
    """`history` ends with the month of `analysis`."""
    whole, lineage, outlook = analysis.result, analysis.lineage, analysis.outlook
    units, verdicts = logged_units(lineage), history.verdicts(lineage.as_of)
    unfolded = len(units) <= MOST_SERIES_UNFOLDED
    changes = latest_changes(history.snapshots[-1], history.log.events)
    # Among many series, those with news come first.
    by_interest = sorted(
        verdicts, key=lambda k: (k not in changes, _GRADES.index(verdicts[k].grade))
    )
    names = list(verdicts) if unfolded else by_interest
    pictured = [k for k in names if unfolded or k in changes or verdicts[k].grade != "none"]
    if whole.settings["test"] in DISCRETE_TESTS:
        pictured = []
    panels = (years.year_panel(analysis.anomalies, history, k, verdicts[k]) for k in pictured)
    page = template("report.html").render(
        title=f"{lineage.product}, {lineage.as_of}",
        whole=whole,
        result=_present(analysis, history, changes),
        changes=changes,
        verdicts=verdicts,
        lineage=lineage,
        units=units,
        validation=analysis.validation,
        history=history,
        year_panels=list(filter(None, panels)),
        outlook=outlook,
        fans=fan_panels(outlook.forecast, analysis.anomalies, units) if outlook else [],
        maps=[map_section(one) for one in maps],
        periods=timelines.period_rows(history, names, whole.settings["omega_max"]),
        anomalies=timelines.anomaly_rows(analysis.anomalies, units),
        revisions=[(one, _has_returned(one, analysis)) for one in lineage.revisions],
        names=names,
        unfolded=unfolded,
        most_rows=MOST_ROWS_LISTED,
        shift_evidence=change_figures.evidence_rows(history.log, names),
        compared=[
            one for one in history.log.events[::-1] if isinstance(one, Change) and one.periods
        ],
        change_figures=change_figures,
        change_wording=change_wording,
        outlook_wording=outlook_wording,
        verdict_wording=verdict_wording,
        links_text=links_text,
        years=years,
    )
    return standing.put_into(page)


def _present(analysis: Analysis, history: History, changes: Mapping[str, Change]) -> Result:
    """The result, with each changed series as it has been since its onset."""
    variables = dict(analysis.result.variables)
    for name, change in changes.items():
        trace = history.log.traces.get(name)
        if trace and change.onset and (state := trace.state_at(analysis.lineage.as_of)):
            fields = present_mechanism(name, analysis.anomalies, change.onset, state)
            variables[name] = variables[name].model_copy(update=fields)
    return analysis.result.model_copy(update={"variables": variables})


def _has_returned(revision: Revision, analysis: Analysis) -> bool:
    values = analysis.anomalies.get(revision.series, pd.Series())
    return revision.new is None and bool(pd.notna(values.get(revision.month)))
