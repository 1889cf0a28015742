rule_files: [../../../../docs/examples/grafana/alerts.yml]
tests:
  - name: a monitor that is well for two hours, and then is not
    interval: 1m
    input_series:
      - {series: 'up{job="sntgraph", instance="m"}', values: 1x120 0x120}
      - {series: 'sntgraph_ready{job="sntgraph", instance="m"}', values: 1x120 0x120}
      - {series: 'sntgraph_readings_total{job="sntgraph", instance="m"}', values: 0+5x120 600x120}
      - {series: 'sntgraph_oldest_undelivered_seconds{job="sntgraph", instance="m"}', values: 0x120 0+60x120}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 2h, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 4h
        exp_samples:
          - {labels: '{alertname="SntgraphDown"}', value: 1}
          - {labels: '{alertname="SntgraphNotReady"}', value: 1}
          - {labels: '{alertname="SntgraphNoReadings"}', value: 1}
          - {labels: '{alertname="SntgraphAlertsWaiting"}', value: 1}
