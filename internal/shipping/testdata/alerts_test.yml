# Every alert fires for the instance "ill", and none for "well", which stays just short of each threshold.
rule_files: [../../../deploy/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="crabdb", instance="ill"}', values: 0x15}
      - {series: 'up{job="crabdb", instance="well"}', values: 1x15}
      - {series: 'up{job="other", instance="well"}', values: 0x15}
      - {series: 'crabdb_ready{instance="ill"}', values: 0x15}
      - {series: 'crabdb_ready{instance="well"}', values: 1x12 0 0 0}
      - {series: 'crabdb_errors_total{instance="ill", cause="memory"}', values: 0+1x15}
      - {series: 'crabdb_errors_total{instance="ill", cause="disk_full"}', values: 0+1x15}
      - {series: 'crabdb_errors_total{instance="ill", cause="internal"}', values: 0+1x15}
      - {series: 'crabdb_errors_total{instance="ill", cause="auth"}', values: 0+70x15}
      - {series: 'crabdb_errors_total{instance="well", cause="memory"}', values: 7x15}
      - {series: 'crabdb_errors_total{instance="well", cause="request"}', values: 0+999x15}
      - {series: 'crabdb_errors_total{instance="well", cause="auth"}', values: 0+50x15}
      - {series: 'process_start_time_seconds{job="crabdb", instance="ill"}', values: 1 2 3 4x12}
      - {series: 'process_start_time_seconds{job="crabdb", instance="well"}', values: 1 2 3x13}
      - {series: 'crabdb_compaction_failed{instance="ill"}', values: 1x15}
      - {series: 'crabdb_compaction_failed{instance="well"}', values: 0x13 1 1}
      - {series: 'crabdb_memory_bytes{instance="ill"}', values: 91x15}
      - {series: 'crabdb_memory_limit_bytes{instance="ill"}', values: 100x15}
      - {series: 'crabdb_memory_bytes{instance="well"}', values: 91x15}
      - {series: 'crabdb_memory_limit_bytes{instance="well"}', values: 0x15}
      - {series: 'crabdb_connections{instance="ill"}', values: 91x15}
      - {series: 'crabdb_connections_limit{instance="ill"}', values: 100x15}
      - {series: 'crabdb_connections{instance="well"}', values: 89x15}
      - {series: 'crabdb_connections_limit{instance="well"}', values: 100x15}
      - {series: 'crabdb_connections_dropped_total{instance="ill", reason="buffer_budget"}', values: 0+1x15}
      - {series: 'crabdb_connections_dropped_total{instance="well", reason="idle"}', values: 0+1x15}
      - {series: 'crabdb_request_duration_seconds_bucket{instance="ill", le="0.065536"}', values: 0+97x15}
      - {series: 'crabdb_request_duration_seconds_bucket{instance="ill", le="0.131072"}', values: 0+100x15}
      - {series: 'crabdb_request_duration_seconds_bucket{instance="ill", le="+Inf"}', values: 0+100x15}
      - {series: 'crabdb_request_duration_seconds_bucket{instance="well", le="0.065536"}', values: 0+98x15}
      - {series: 'crabdb_request_duration_seconds_bucket{instance="well", le="0.131072"}', values: 0+100x15}
      - {series: 'crabdb_request_duration_seconds_bucket{instance="well", le="+Inf"}', values: 0+100x15}
      - {series: 'crabdb_log_sync_duration_seconds_sum{instance="ill"}', values: 0+31x15}
      - {series: 'crabdb_log_sync_duration_seconds_count{instance="ill"}', values: 0+60x15}
      - {series: 'crabdb_log_sync_duration_seconds_sum{instance="well"}', values: 0+29x15}
      - {series: 'crabdb_log_sync_duration_seconds_count{instance="well"}', values: 0+60x15}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="CrabDBDown", instance="ill"}', value: 1}
          - {labels: '{alertname="CrabDBNotReady", instance="ill"}', value: 1}
          - {labels: '{alertname="CrabDBRefusingWrites", instance="ill"}', value: 2}
          - {labels: '{alertname="CrabDBInternalErrors", instance="ill"}', value: 1}
          - {labels: '{alertname="CrabDBRestarting", instance="ill"}', value: 1}
          - {labels: '{alertname="CrabDBCompactionFailing", instance="ill"}', value: 1}
          - {labels: '{alertname="CrabDBMemoryNearLimit", instance="ill"}', value: 1}
          - {labels: '{alertname="CrabDBConnectionsNearLimit", instance="ill"}', value: 1}
          - {labels: '{alertname="CrabDBDroppingClients", instance="ill"}', value: 1}
          - {labels: '{alertname="CrabDBAuthenticationFailing", instance="ill"}', value: 1}
          - {labels: '{alertname="CrabDBSlowRequests", instance="ill"}', value: 1}
          - {labels: '{alertname="CrabDBSlowSyncs", instance="ill"}', value: 1}
