# Prometheus rules, for a scrape job named crabdb. docs/operations.md says what to do about each.
groups:
  - name: crabdb
    rules:
      - alert: CrabDBDown
        expr: up{job="crabdb"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: CrabDBNotReady
        expr: crabdb_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} takes no writes. Its /readyz says why."}
      - alert: CrabDBRefusingWrites
        expr: increase(crabdb_errors_total{cause=~"memory|disk_full"}[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} refuses writes: {{ $labels.cause }}."}
      - alert: CrabDBInternalErrors
        expr: increase(crabdb_errors_total{cause="internal"}[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} fails requests through no fault of its clients."}
      - alert: CrabDBRestarting
        expr: changes(process_start_time_seconds{job="crabdb"}[30m]) > 2
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps restarting."}
      - alert: CrabDBCompactionFailing
        expr: crabdb_compaction_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} cannot compact, so its log only grows."}
      - alert: CrabDBMemoryNearLimit
        expr: crabdb_memory_bytes / (crabdb_memory_limit_bytes > 0) > 0.9
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is near --max-memory."}
      - alert: CrabDBConnectionsNearLimit
        expr: crabdb_connections / crabdb_connections_limit > 0.9
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is near --max-connections."}
      - alert: CrabDBDroppingClients
        expr: increase(crabdb_connections_dropped_total{reason=~"buffer_budget|input_limit"}[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} closes clients that do not read their replies."}
      - alert: CrabDBAuthenticationFailing
        expr: rate(crabdb_errors_total{cause="auth"}[5m]) > 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps getting wrong passwords, or none."}
      - alert: CrabDBSlowRequests
        expr: histogram_quantile(0.99, rate(crabdb_request_duration_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} takes over 100 ms for one request in 100."}
      - alert: CrabDBSlowSyncs
        expr: rate(crabdb_log_sync_duration_seconds_sum[5m]) / rate(crabdb_log_sync_duration_seconds_count[5m]) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} takes over 500 ms to sync its log."}
