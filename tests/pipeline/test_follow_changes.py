"""The log of shifts and changes through new months, revisions and upgrades, without servers."""

import itertools
from types import SimpleNamespace

import pandas as pd
import pytest

from omegawatch.changes.known_breaks import KnownBreak
from omegawatch.changes.monitor import Monitor
from omegawatch.changes.snapshots import SeriesState, Snapshot
from omegawatch.discovery.result import METHOD_VERSION
from omegawatch.monitoring.alerts import event_alerts
from omegawatch.monitoring.findings import findings_of, write_findings
from omegawatch.pipeline.analyse_month import Method
from omegawatch.pipeline.checkpoints import CheckpointFile
from omegawatch.pipeline.follow_changes import followed
from omegawatch.report.change_wording import change_summary
from omegawatch.report.verdict_wording import verdict_label
from omegawatch.sources.store import SeriesStore
from omegawatch.tracking.history import Entry, History
from tests.support.products import product, record_of, turning_table

STEADY = turning_table(170, turn=170, seed=5)
STEPPED = STEADY.assign(C=STEADY["C"] + 8 * (STEADY.index >= "1961-01"))
TURNED = turning_table(170, turn=120, seed=5)


class Product:
    """Runs from 1959-12 on. Its results are stand-ins; its monitor, log and alerts are real."""

    def __init__(self, folder):
        self.history, self.queued = History(), []
        self.first, self.settings, self.breaks = "1959-12", {}, ()
        self._folder = folder
        self._store, self._clock = SeriesStore(folder), itertools.count()

    def log_months(self, last, command="run", method_version=METHOD_VERSION, turn="9999"):
        for month in map(str, pd.period_range(self.first, last, freq="M")):
            if month not in self.history.current:
                omega = 3 if month >= turn else 1
                scores = (0, -8, 20 if omega == 3 else -8)
                state = SeriesState(omega=omega, p_value=0.5, scores=scores, links=())
                steady = SeriesState(omega=1, p_value=0.5, scores=(0, -8, -8), links=())
                time = next(self._clock)
                entry = Entry(
                    run_id=str(time),
                    input_checksum="",
                    created_at=time,
                    logged_at=time,
                    logged_by=command,
                    snapshot=Snapshot(month=month, length=120, series={"B": state, "C": steady}),
                    method_version=method_version,
                )
                self.history = self.history.plus(entry)

    def run(self, frame, command="run", dies_before_alerts=False):
        """Gives the kind and the cause of each alert."""
        self.log_months(frame.index[-1], command)
        record = record_of(frame)
        version = self._store.commit({one.name: one for one in record.series}, {})
        method = Method.of(
            product(discovery={"omega_max": 3, "tau_max": 1} | self.settings), checks=None
        )
        lineage, settings_id = SimpleNamespace(data_version=version), str(self.settings)
        data = SimpleNamespace(record=record, method=method, lineage=lineage, breaks=self.breaks)
        log, alerts = followed(self.history, data, self._folder, command), []
        if command == "run" and not dies_before_alerts:
            alerts, log = event_alerts("p", settings_id, log, self.queued, {}), log.announced()
        self.history, self.queued = History(self.history.entries, log), self.queued + alerts
        write_findings(self._folder, findings_of(self.history, settings_id))
        return [(one.kind, (one.shift or one.change)["cause"]) for one in alerts]

    def restart(self, first, **settings):
        self.history, self.first, self.settings = History(), first, settings


@pytest.fixture
def monitored(tmp_path):
    return Product(tmp_path)


def test_a_shift_is_announced_withdrawn_and_announced_again(monitored):
    assert monitored.run(STEADY[:130]) == []
    assert monitored.run(STEPPED[:150]) == [("shift", "new_months")]
    assert monitored.run(STEPPED[:151]) == monitored.run(STEPPED[:152] * 1.001) == []
    assert monitored.run(STEADY[:152]) == [("shift_withdrawn", "new_months")]
    assert monitored.run(STEPPED[:153]) == [("shift", "revised_data")]
    first, withdrawal, again = monitored.queued
    assert (withdrawal.withdraws, again.id == first.id) == (first.id, False)
    assert first.title.startswith("C: its level rose by about")
    assert "It began about 1961-01" in first.message


def test_a_harmless_revision_is_not_blamed_for_what_new_months_raise(monitored):
    monitored.run(TURNED[:121])
    revised = TURNED.copy()
    revised.iloc[100] += 0.01
    assert monitored.run(revised) == [("shift", "new_months"), ("change", "new_months")]


def test_a_run_that_dies_before_its_alerts_leaves_them_to_the_next(monitored):
    monitored.run(STEADY[:130])
    monitored.run(STEPPED[:150], dies_before_alerts=True)
    monitored.run(STEPPED[:151], "backfill")
    assert monitored.run(STEPPED[:151]) == [("shift", "new_months")]


def test_what_a_backfill_finds_is_never_announced(monitored):
    monitored.run(STEPPED[:150], "backfill")
    assert monitored.run(STEPPED) == []
    assert [one.event.kind for one in monitored.history.log.raised] == ["level"]


def test_what_lies_before_the_first_run_is_recorded_and_not_announced(monitored):
    monitored.first = "1963-06"
    assert monitored.run(STEPPED[:162]) == monitored.run(STEPPED) == []
    (raised,) = monitored.history.log.raised
    assert (raised.event.kind, raised.event.onset) == ("level", "1961-01")
    assert "since 1955-01" in change_summary(monitored.history)


@pytest.mark.parametrize("last_of_old", [131, 135, 150])
def test_a_step_is_announced_once_whenever_the_settings_change(monitored, last_of_old):
    monitored.run(STEPPED[:130])
    monitored.run(STEPPED[:last_of_old])
    monitored.restart(STEPPED.index[last_of_old + 10], tau_max=2)
    monitored.run(STEPPED[: last_of_old + 11])
    monitored.run(STEPPED)
    assert [(one.kind, one.shift["onset"]) for one in monitored.queued] == [("shift", "1961-01")]


@pytest.mark.parametrize("known_from", [130, 150])
def test_making_a_break_known_raises_and_withdraws_nothing(monitored, known_from):
    monitored.run(STEPPED[:130])
    monitored.run(STEPPED[:known_from])
    monitored.breaks = (KnownBreak(series="C", month="1961-01", note="A new gauge"),)
    assert monitored.run(STEPPED[:known_from]) == monitored.run(STEPPED) == []
    assert (monitored.history.log.raised, monitored.history.log.known_breaks) == (
        (),
        monitored.breaks,
    )


def test_an_upgrade_keeps_the_earlier_rules_change_and_raises_no_alert(monitored):
    monitored.log_months("1963-12", method_version=None, turn="1963-06")
    (earlier,) = monitored.history.log.changes
    assert (earlier.event.rule, earlier.event.month) == ("results", "1963-08")
    for months in (169, 170):
        assert monitored.run(TURNED[:months]) == []
        assert monitored.history.log.changes == [earlier]
    assert [one.event.kind for one in monitored.history.log.shifts] == ["mechanism"]


@pytest.mark.parametrize("shown_from", ["9999", "1963-01"])
def test_a_confirmed_period_is_the_verdict_whether_or_not_the_results_show_it(
    monitored, shown_from
):
    monitored.log_months(TURNED.index[-1], turn=shown_from)
    monitored.run(TURNED)
    (change,) = monitored.history.log.changes
    verdict = monitored.history.verdicts(change.event.month)["B"]
    assert verdict_label(verdict) == f"Clear cycle of 3 months since about {change.event.onset}"
    assert "not confirmed" not in change_summary(monitored.history)


def test_a_source_that_drops_its_oldest_years_withdraws_nothing(monitored):
    monitored.run(STEADY[:130])
    monitored.run(STEPPED[:150])
    assert monitored.run(STEPPED[90:]) == []
    assert len(monitored.history.log.shifts) == 1


def test_a_kept_walk_goes_on_to_the_same_answers_unless_its_data_were_revised(tmp_path):
    def walked(frame, checkpoints=None):
        years, settings = [], product(discovery={"omega_max": 3, "tau_max": 1})
        monitor = Monitor(settings.discovery, settings.anomalies)
        return monitor.run(frame, 0, lambda *_: years.append(1), checkpoints), len(years)

    frame = turning_table(230, turn=140, seed=1)
    frame.loc["1962-10":, "A"] += 6
    kept = CheckpointFile(tmp_path / "walk")
    for rows in (160, 175, 190, 230):
        found, years = walked(frame[:rows], kept)
        assert found == walked(frame[:rows])[0]
    assert (years, len(found.events) >= 3) == (6, True)
    frame.iloc[130] += 1
    assert walked(frame, kept) == walked(frame)
    kept.path.write_bytes(kept.path.read_bytes()[:999])
    assert walked(frame, kept) == walked(frame)
