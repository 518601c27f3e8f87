rule_files: [rules.yml]
tests:
  - name: Time passes without a run
    interval: 1m
    external_labels: {omegawatch_docs: docs}
    input_series:
      - {series: 'omegawatch_last_success_timestamp_seconds{product="a"}', values: '-3020400x120'}
      - {series: 'omegawatch_status_timestamp_seconds{product="a"}', values: '-82800x120'}
    alert_rule_test:
      - eval_time: 30m
        alertname: OmegawatchRunsStopped
      - eval_time: 90m
        alertname: OmegawatchRunsStopped
        exp_alerts:
          - exp_labels: {product: a, severity: critical}
            exp_annotations:
              summary: "a has had no successful run for 35 days."
              runbook_url: docs/operations.md#services-and-alerts
      - eval_time: 30m
        alertname: OmegawatchStatusStale
      - eval_time: 90m
        alertname: OmegawatchStatusStale
        exp_alerts:
          - exp_labels: {product: a, severity: critical}
            exp_annotations:
              summary: "The gauges of a have not been written for a day."
              runbook_url: docs/operations.md#services-and-alerts
      - eval_time: 90m
        alertname: OmegawatchStatusAbsent
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "No product of omegawatch is being reported."
              runbook_url: docs/operations.md#services-and-alerts
  - name: Faults come and are mended
    interval: 1m
    external_labels: {omegawatch_docs: docs}
    input_series:
      - {series: 'omegawatch_last_run_failed{product="a"}', values: '1x90 0x30'}
      - {series: 'omegawatch_series_late{product="a",series="X"}', values: '1x90 0x30'}
      - {series: 'omegawatch_series_stuck{product="a",series="X"}', values: '1x90 0x30'}
      - {series: 'omegawatch_feed_stale{product="a",feed="core"}', values: '1x90 0x30'}
      - {series: 'omegawatch_healthy{product="a"}', values: '0x90 1x30'}
      - {series: 'omegawatch_healthy{product="b"}', values: '0x120'}
    alert_rule_test:
      - eval_time: 80m
        alertname: OmegawatchRunFailed
        exp_alerts:
          - exp_labels: {product: a, severity: critical}
            exp_annotations:
              summary: "The last run of a failed."
              runbook_url: docs/operations.md#runbook
      - eval_time: 80m
        alertname: OmegawatchSeriesLate
        exp_alerts:
          - exp_labels: {product: a, series: X, severity: critical}
            exp_annotations:
              summary: "X of a is late."
              runbook_url: docs/operations.md#data-and-feeds
      - eval_time: 80m
        alertname: OmegawatchSeriesStuck
        exp_alerts:
          - exp_labels: {product: a, series: X, severity: warning}
            exp_annotations:
              summary: "X of a is stuck."
              runbook_url: docs/operations.md#data-and-feeds
      - eval_time: 80m
        alertname: OmegawatchFeedStale
        exp_alerts:
          - exp_labels: {product: a, feed: core, severity: warning}
            exp_annotations:
              summary: "The feed core of a is stale."
              runbook_url: docs/operations.md#data-and-feeds
      - eval_time: 80m
        alertname: OmegawatchUnhealthy
        exp_alerts:
          - exp_labels: {product: b, severity: warning}
            exp_annotations:
              summary: "b has another problem, which `omegawatch status` names."
              runbook_url: docs/operations.md#services-and-alerts
      - eval_time: 80m
        alertname: OmegawatchStatusAbsent
      - eval_time: 100m
        alertname: OmegawatchRunFailed
      - eval_time: 100m
        alertname: OmegawatchSeriesLate
  - name: A change is news for a day
    interval: 1m
    external_labels: {omegawatch_docs: docs}
    input_series:
      - {series: 'omegawatch_confirmed_changes{product="a",series="X"}', values: '0x1500 1x1600'}
    alert_rule_test:
      - eval_time: 24h30m
        alertname: OmegawatchChangeConfirmed
      - eval_time: 26h
        alertname: OmegawatchChangeConfirmed
        exp_alerts:
          - exp_labels: {product: a, series: X, severity: info}
            exp_annotations:
              summary: "A change was confirmed in X of a."
              runbook_url: docs/operations.md#results
      - eval_time: 50h
        alertname: OmegawatchChangeConfirmed
