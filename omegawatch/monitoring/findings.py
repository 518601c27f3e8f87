"""The part of a product's status that comes from its history.

Each run leaves a copy in the home, so that monitors need neither MLflow nor the time to load it.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from omegawatch.report.verdict_wording import verdict_text
from omegawatch.state.files import document_at, write_document

if TYPE_CHECKING:
    from omegawatch.tracking.history import History

FINDINGS_FORMAT = 1
FINDINGS_FILE = "findings.json"
_OF_A_RESULT = ("omega", "p_value", "cycle_strength", "cycle_strength_interval", "cycles")
_TRACED = {
    "surprise": "surprise",
    "skill_periodic": "periodic_skill",
    "skill_steady": "steady_skill",
}


def no_findings() -> dict[str, Any]:
    by_series = (
        *_OF_A_RESULT,
        "confirmed_omega",
        "shift_evidence",
        "remarks",
        "verdicts",
        *_TRACED,
    )
    return {
        "as_of": None,
        "settings": None,
        "months_logged": 0,
        **{key: {} for key in by_series},
        **{key: [] for key in ("shifts", "changes", "pending", "known_breaks")},
    }


def findings_of(history: "History", settings_id: str) -> dict[str, Any]:
    if history.as_of is None:
        return no_findings() | {"settings": settings_id}
    latest, log = history.snapshots[-1].series, history.log
    stored = {name: series.model_dump(mode="json") for name, series in latest.items()}
    traces = {name: log.traces[name] for name in latest if name in log.traces}
    return {
        "as_of": history.as_of,
        "settings": settings_id,
        "months_logged": len(history.current),
        **{key: {name: own[key] for name, own in stored.items()} for key in _OF_A_RESULT},
        "verdicts": {
            name: {"grade": one.grade, "period": one.period, "text": verdict_text(one, name)}
            for name, one in history.verdicts(history.as_of).items()
        },
        "confirmed_omega": history.confirmed_omega,
        "shift_evidence": {name: trace.evidence(-1) for name, trace in traces.items()},
        **{
            key: {name: getattr(trace, field)[-1] for name, trace in traces.items()}
            for key, field in _TRACED.items()
        },
        "remarks": {name: trace.remark for name, trace in traces.items() if trace.remark},
        "known_breaks": [one.model_dump() for one in log.known_breaks],
        "shifts": [one.to_dict() for one in log.shifts],
        "changes": [one.to_dict() for one in log.changes],
        "pending": [change.model_dump(mode="json") for change in history.pending],
    }


def write_findings(folder: Path, findings: dict[str, Any]) -> None:
    write_document(folder / FINDINGS_FILE, FINDINGS_FORMAT, {"findings": findings})


def read_findings(folder: Path) -> dict[str, Any] | None:
    """None for a product that has not run since release 0.1.0, or never got a result."""
    if not (folder / FINDINGS_FILE).exists():
        return None
    with document_at(folder / FINDINGS_FILE, FINDINGS_FORMAT) as stored:
        return no_findings() | dict(stored["findings"])
