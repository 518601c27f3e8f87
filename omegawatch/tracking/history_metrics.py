"""The history as points of lines over data months."""

from datetime import UTC, datetime

from mlflow.entities import Metric

from omegawatch.changes.events import Change, Shift
from omegawatch.climate.months import parse_month
from omegawatch.tracking.history import History
from omegawatch.tracking.keys import series_key
from omegawatch.tracking.metrics import tracked_values

# For each month, the value of each line.
Lines = dict[str, dict[str, float]]
_LEADS_LOGGED = {1, 3, 6, 12}


def lines_of(history: History) -> Lines:
    lines: Lines = {}
    peaks: dict[str, float] = {}
    for snapshot in history.snapshots:
        values = lines[snapshot.month] = monitor_values(history, snapshot.month)
        for name, state in snapshot.series.items():
            values.update(tracked_values(name, state, peaks))
    # An absent link has strength 0; with no point there, MLflow would draw a line across the gap.
    keys = {key for values in lines.values() for key in values}
    absent = {key: 0.0 for key in keys if key.startswith("strength/")}
    return {month: absent | values for month, values in lines.items()}


def monitor_values(history: History, month: str) -> dict[str, float]:
    """The metrics of a month that depend on the months before it."""
    log, place = history.log, history.log.place_of(month)
    values: dict[str, float | None] = {
        f"graph_distance/{series_key(name)}": links
        for name, links in history.graph_distance(month).items()
    }
    raised = [one for one in log.events if one.month == month]
    for name, trace in log.traces.items():
        if 0 <= place < len(trace.surprise) and (state := trace.state_at(month)):
            events = [one for one in raised if one.variable == name]
            own = {
                "confirmed_omega": state.omega,
                "surprise": trace.surprise[place],
                "shift_evidence": trace.evidence(place),
                "shifts": sum(isinstance(one, Shift) for one in events),
                "changes": sum(isinstance(one, Change) for one in events),
                "timing_changes": sum(one.kind == "timing" for one in events),
                "amplitude_changes": sum(one.kind == "amplitude" for one in events),
                "skill_periodic": trace.periodic_skill[place],
                "skill_steady": trace.steady_skill[place],
            }
            values |= {f"{key}/{series_key(name)}": value for key, value in own.items()}
    for name, verification in history.verification.items():
        scores = verification.scores(month)
        for lead in scores.keys() & _LEADS_LOGGED:
            key, score = f"{series_key(name)} lead {lead}", scores[lead]
            values[f"outlook_error/{key}"] = score.error
            values[f"outlook_skill/{key}"] = score.skill
            values[f"persistence_skill/{key}"] = score.persistence_skill
        if scores:
            held = sum(one.coverage * one.scored for one in scores.values())
            values[f"outlook_coverage/{series_key(name)}"] = held / sum(
                one.scored for one in scores.values()
            )
    return {key: value for key, value in values.items() if value is not None}


def extends(new: Lines, old: Lines) -> bool:
    """Whether adding points turns `old` into `new`. MLflow cannot change or remove one."""
    return all(old[month].items() <= new.get(month, {}).items() for month in old)


def added_points(new: Lines, old: Lines) -> list[Metric]:
    return [
        _point(key, value, month)
        for month, values in new.items()
        for key, value in values.items()
        if key not in old.get(month, ())
    ]


def _point(key: str, value: float, month: str) -> Metric:
    number = parse_month(month)
    # MLflow rejects times before 1970; the step keeps such months apart.
    year, index = divmod(max(number, 12 * 1970), 12)
    time = datetime(year, index + 1, 15, tzinfo=UTC)
    return Metric(key, value, int(time.timestamp() * 1000), number)
