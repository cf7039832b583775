# Each alert, before and after it is due. Run with: promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'homeround_uncovered_visits_next_day{agency="north"}', values: 0x9 1x10}
    alert_rule_test:
      - {eval_time: 9m, alertname: UncoveredVisitSoon, exp_alerts: []}
      - eval_time: 12m
        alertname: UncoveredVisitSoon
        exp_alerts:
          - exp_labels: {agency: north, severity: page}
            exp_annotations:
              summary: A visit in the next 24 hours has nobody to make it
              runbook: docs/runbook.md#uncoveredvisitsoon
  - interval: 1m
    input_series:
      - {series: 'homeround_consumer_lag', values: 90x9 150x20}
      - {series: 'homeround_queued_events', values: 0x30}
    alert_rule_test:
      - {eval_time: 14m, alertname: ConsumerLag, exp_alerts: []}
      - eval_time: 16m
        alertname: ConsumerLag
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: Events arrive faster than they are decided
              runbook: docs/runbook.md#consumerlag
  - interval: 1m
    input_series:
      - {series: 'homeround_dead_letters_total{cause="malformed"}', values: 0x9 1x10}
    alert_rule_test:
      - {eval_time: 9m, alertname: DeadLetters, exp_alerts: []}
      - eval_time: 11m
        alertname: DeadLetters
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: Records on Kafka were refused
              runbook: docs/runbook.md#deadletters
  - interval: 1m
    input_series:
      - {series: 'homeround_advance_overdue_days{agency="north"}', values: 0x9 1x50}
    alert_rule_test:
      - {eval_time: 39m, alertname: HorizonStalled, exp_alerts: []}
      - eval_time: 41m
        alertname: HorizonStalled
        exp_alerts:
          - exp_labels: {agency: north, severity: page}
            exp_annotations:
              summary: The daily advance has not run
              runbook: docs/runbook.md#horizonstalled
  - interval: 1m
    input_series:
      - {series: 'homeround_decision_seconds_bucket{le="1.0"}', values: 0+1x20 20x40}
      - {series: 'homeround_decision_seconds_bucket{le="5.0"}', values: 0+1x60}
      - {series: 'homeround_decision_seconds_bucket{le="+Inf"}', values: 0+1x60}
    alert_rule_test:
      - {eval_time: 20m, alertname: SlowDecisions, exp_alerts: []}
      - eval_time: 45m
        alertname: SlowDecisions
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: Decisions take more than two seconds
              runbook: docs/runbook.md#slowdecisions
  - interval: 1m
    input_series:
      - {series: 'homeround_failures_total{stage="storage"}', values: 0x9 1x10}
    alert_rule_test:
      - {eval_time: 9m, alertname: Failures, exp_alerts: []}
      - eval_time: 11m
        alertname: Failures
        exp_alerts:
          - exp_labels: {stage: storage, severity: page}
            exp_annotations:
              summary: Something has failed, and the label stage says what
              runbook: docs/runbook.md#failures
  - interval: 1m
    input_series:
      - {series: 'up{job="homeround"}', values: 1x9 0x10}
    alert_rule_test:
      - {eval_time: 11m, alertname: DaemonDown, exp_alerts: []}
      - eval_time: 13m
        alertname: DaemonDown
        exp_alerts:
          - exp_labels: {job: homeround, severity: page}
            exp_annotations:
              summary: A replica does not answer
              runbook: docs/runbook.md#daemondown
  - interval: 1m
    input_series:
      - {series: 'homeround_clock_jump_seconds', values: 0x9 -3600x4 0x20}
      - {series: 'homeround_time_ahead_seconds{agency="north"}', values: 0x24 2592000x10}
    alert_rule_test:
      - {eval_time: 9m, alertname: ClockWrong, exp_alerts: []}
      - eval_time: 10m
        alertname: ClockWrong
        exp_alerts: &clock_wrong
          - exp_labels: {severity: page}
            exp_annotations:
              summary: The system's clock has jumped, or an agency's time is ahead of it
              runbook: docs/runbook.md#clockwrong
      - {eval_time: 20m, alertname: ClockWrong, exp_alerts: []}
      - {eval_time: 26m, alertname: ClockWrong, exp_alerts: *clock_wrong}
