# For the gauges of `omegawatch status --prometheus`. Set the external label omegawatch_docs to the
# address of your copy of docs/, so that the links lead to the runbook.
groups:
  - name: omegawatch
    rules:
      - alert: OmegawatchRunsStopped
        expr: time() - omegawatch_last_success_timestamp_seconds > 35 * 86400
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.product }} has had no successful run for 35 days."
          runbook_url: "{{ $externalLabels.omegawatch_docs }}/operations.md#services-and-alerts"
      - alert: OmegawatchStatusStale
        expr: time() - omegawatch_status_timestamp_seconds > 86400
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "The gauges of {{ $labels.product }} have not been written for a day."
          runbook_url: "{{ $externalLabels.omegawatch_docs }}/operations.md#services-and-alerts"
      - alert: OmegawatchStatusAbsent
        expr: absent(omegawatch_healthy)
        for: 1h
        labels:
          severity: critical
        annotations:
          summary: "No product of omegawatch is being reported."
          runbook_url: "{{ $externalLabels.omegawatch_docs }}/operations.md#services-and-alerts"
      - alert: OmegawatchRunFailed
        expr: omegawatch_last_run_failed == 1
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "The last run of {{ $labels.product }} failed."
          runbook_url: "{{ $externalLabels.omegawatch_docs }}/operations.md#runbook"
      - alert: OmegawatchSeriesLate
        expr: omegawatch_series_late == 1
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.series }} of {{ $labels.product }} is late."
          runbook_url: "{{ $externalLabels.omegawatch_docs }}/operations.md#data-and-feeds"
      - alert: OmegawatchSeriesStuck
        expr: omegawatch_series_stuck == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.series }} of {{ $labels.product }} is stuck."
          runbook_url: "{{ $externalLabels.omegawatch_docs }}/operations.md#data-and-feeds"
      - alert: OmegawatchFeedStale
        expr: omegawatch_feed_stale == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The feed {{ $labels.feed }} of {{ $labels.product }} is stale."
          runbook_url: "{{ $externalLabels.omegawatch_docs }}/operations.md#data-and-feeds"
      - alert: OmegawatchUnhealthy
        expr: >-
          omegawatch_healthy == 0 unless on (product) (omegawatch_last_run_failed == 1
          or omegawatch_series_late == 1 or omegawatch_series_stuck == 1 or omegawatch_feed_stale == 1)
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.product }} has another problem, which `omegawatch status` names."
          runbook_url: "{{ $externalLabels.omegawatch_docs }}/operations.md#services-and-alerts"
      - alert: OmegawatchChangeConfirmed
        expr: omegawatch_confirmed_changes > omegawatch_confirmed_changes offset 1d
        for: 15m
        labels:
          severity: info
        annotations:
          summary: "A change was confirmed in {{ $labels.series }} of {{ $labels.product }}."
          runbook_url: "{{ $externalLabels.omegawatch_docs }}/operations.md#results"
