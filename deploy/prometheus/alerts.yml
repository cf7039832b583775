groups:
  - name: homeround
    rules:
      - alert: UncoveredVisitSoon
        expr: max by (agency) (homeround_uncovered_visits_next_day) > 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: A visit in the next 24 hours has nobody to make it
          runbook: docs/runbook.md#uncoveredvisitsoon
      - alert: ConsumerLag
        expr: sum(homeround_consumer_lag) + max(homeround_queued_events) > 100
        for: 5m
        labels: {severity: page}
        annotations:
          summary: Events arrive faster than they are decided
          runbook: docs/runbook.md#consumerlag
      - alert: DeadLetters
        expr: sum(increase(homeround_dead_letters_total[15m])) > 0
        for: 0m
        labels: {severity: ticket}
        annotations:
          summary: Records on Kafka were refused
          runbook: docs/runbook.md#deadletters
      - alert: HorizonStalled
        expr: max by (agency) (homeround_advance_overdue_days) > 0
        for: 30m
        labels: {severity: page}
        annotations:
          summary: The daily advance has not run
          runbook: docs/runbook.md#horizonstalled
      - alert: SlowDecisions
        expr: histogram_quantile(0.99, sum by (le) (rate(homeround_decision_seconds_bucket[15m]))) > 2
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: Decisions take more than two seconds
          runbook: docs/runbook.md#slowdecisions
      - alert: Failures
        expr: sum by (stage) (increase(homeround_failures_total[15m])) > 0
        for: 0m
        labels: {severity: page}
        annotations:
          summary: Something has failed, and the label stage says what
          runbook: docs/runbook.md#failures
      - alert: ClockWrong
        expr: max(abs(homeround_clock_jump_seconds)) > 0 or max(homeround_time_ahead_seconds) > 0
        for: 0m
        labels: {severity: page}
        annotations:
          summary: The system's clock has jumped, or an agency's time is ahead of it
          runbook: docs/runbook.md#clockwrong
      - alert: DaemonDown
        expr: up{job="homeround"} == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: A replica does not answer
          runbook: docs/runbook.md#daemondown
