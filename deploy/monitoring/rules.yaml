# These watch sepcast itself; storms go out as webhooks. They expect a scrape job named sepcast.
# docs/operations.md has a row for each.
groups:
  - name: sepcast
    rules:
      - alert: SepcastHasNoLeader
        expr: absent(sepcast_leader == 1)
        for: 2m
        labels: {severity: page}
        annotations: {summary: "No replica polls or alerts."}
      - alert: SepcastIsBlind
        expr: min(sepcast_state{channel="p10", threshold_pfu="10", state="unknown"}) == 1
        for: 5m
        labels: {severity: page}
        annotations: {summary: "There is no recent proton row, so the state is unknown."}
      - alert: SepcastDeliveriesWait
        expr: max(sepcast_deliveries_oldest_pending_seconds) > 300
        labels: {severity: page}
        annotations: {summary: "A message has waited over 5 minutes for its receiver."}
      - alert: SepcastDeliveryFailed
        expr: max(delta(sepcast_deliveries_failed[30m])) > 0
        labels: {severity: page}
        annotations: {summary: "A message was given up."}
      - alert: SepcastOutboxFails
        expr: increase(sepcast_outbox_faults_total[10m]) > 5
        labels: {severity: page}
        annotations: {summary: "The outbox cannot use the database, so messages wait."}
      - alert: SepcastModelFailed
        expr: max(sepcast_model_failed) == 1
        for: 10m
        labels: {severity: page}
        annotations: {summary: "There are no forecasts, only observed alerts."}
      - alert: SepcastReplicaDown
        expr: up{job="sepcast"} == 0 or sepcast_database_up == 0
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.instance }} is down, or has lost the database."}
      - alert: SepcastFeedFailing
        expr: max by (feed) (sepcast_feed_up) == 0
        for: 3h
        labels: {severity: ticket}
        annotations: {summary: "The feed {{ $labels.feed }} has had faults for 3 hours."}
      - alert: SepcastCyclesFailOrCrawl
        expr: increase(sepcast_failed_cycles_total[30m]) > 2 or increase(sepcast_cycle_seconds_sum[30m]) / increase(sepcast_cycle_seconds_count[30m]) > 10
        labels: {severity: ticket}
        annotations: {summary: "Cycles fail, or take over 10 seconds."}
      - alert: SepcastBundleRefused
        expr: max(sepcast_bundle_refused) == 1
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "A bundle on disk is bad. Mend it before the next restart."}
