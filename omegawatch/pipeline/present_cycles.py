"""For each logged month after a confirmed change, the cycle of the months since its onset."""

from contextlib import suppress

from omegawatch.changes.present import present_mechanism
from omegawatch.changes.verdicts import PresentCycle, clearest, latest_changes
from omegawatch.climate.anomalies import compute_anomalies
from omegawatch.climate.months import parse_month
from omegawatch.errors import InputError
from omegawatch.pipeline.run_data import RunData
from omegawatch.tracking.change_log import ChangeLog
from omegawatch.tracking.history import History


def present_cycles(
    history: History, log: ChangeLog, before: ChangeLog, data: RunData
) -> dict[str, dict[str, PresentCycle]]:
    """Those of `before` are kept where the result and the onset are the same."""
    found: dict[str, dict[str, PresentCycle]] = {}
    for month, entry in history.current.items():
        for name, change in latest_changes(entry.snapshot, log.events).items():
            own, key = before.present.get(month, {}).get(name), (entry.run_id, str(change.onset))
            if own is None or (own.run_id, own.onset) != key:
                own = None
                with suppress(InputError):  # Today's data may no longer reach that month.
                    own = _fitted(data, log, month, name, *key)
            if own:
                found.setdefault(month, {})[name] = own
    return found


def _fitted(
    data: RunData, log: ChangeLog, month: str, name: str, run_id: str, onset: str
) -> PresentCycle | None:
    state = log.traces[name].state_at(month) if name in log.traces else None
    if state is None or state.omega == 1 or parse_month(month) < data.record.first:
        return None
    frame = data.record.between(data.record.first, parse_month(month)).to_frame()
    anomalies = compute_anomalies(frame, data.method.anomalies, window=data.method.window).frame
    if not (fields := present_mechanism(name, anomalies, onset, state)):
        return None
    return PresentCycle(
        run_id=run_id,
        onset=onset,
        strength=fields["cycle_strength"],
        strength_interval=fields["cycle_strength_interval"],
        swing=clearest(fields["cycles"]),
    )
