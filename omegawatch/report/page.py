"""The report: one HTML page that needs no network and runs no script."""

from collections.abc import Sequence

from omegawatch.changes.events import Change
from omegawatch.climate.anomaly_options import Units, analysed_units
from omegawatch.report import change_figures, change_wording, outlook_wording, timelines
from omegawatch.report.map_sections import map_section
from omegawatch.report.outlook_figures import fan_panels
from omegawatch.report.templating import template
from omegawatch.tracking.analysis import Analysis, Lineage
from omegawatch.tracking.history import History
from omegawatch.tracking.map_runs import TrackedMap

# With more series than this, the longer sections start folded.
MOST_SERIES_UNFOLDED = 8
MOST_ROWS_LISTED = 25


def logged_units(lineage: Lineage) -> Units:
    units = {name: series.units for name, series in lineage.series.items()}
    return analysed_units(units, lineage.settings["anomalies"])


def report_page(analysis: Analysis, history: History, maps: Sequence[TrackedMap] = ()) -> str:
    """`history` ends with the month of `analysis`."""
    result, lineage, outlook = analysis.result, analysis.lineage, analysis.outlook
    standardized = lineage.settings["anomalies"]["standardize"]
    units = {name: None if standardized else one.units for name, one in lineage.series.items()}
    unfolded = len(units) <= MOST_SERIES_UNFOLDED
    changed = {event.variable for event in history.log.events}
    # Among many series, those with news come first.
    omega = result.omega
    by_interest = sorted(omega, key=lambda name: (name not in changed, omega[name] == 1))
    names = list(omega) if unfolded else by_interest
    return template("report.html").render(
        result=result,
        lineage=lineage,
        units=logged_units(lineage),
        validation=analysis.validation,
        history=history,
        outlook=outlook,
        fans=fan_panels(outlook.forecast, analysis.anomalies, logged_units(lineage))
        if outlook
        else [],
        outlook_wording=outlook_wording,
        maps=[map_section(one) for one in maps],
        periods=timelines.period_rows(history, names, result.settings["omega_max"]),
        anomalies=timelines.anomaly_rows(analysis.anomalies, units),
        names=names,
        unfolded=unfolded,
        most_rows=MOST_ROWS_LISTED,
        shift_evidence=change_figures.evidence_rows(history.log, names),
        compared=[
            one for one in history.log.events[::-1] if isinstance(one, Change) and one.periods
        ],
        method_changes=history.method_changes,
        change_figures=change_figures,
        change_wording=change_wording,
    )
