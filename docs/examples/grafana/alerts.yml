# Prometheus rules that watch the monitor itself. They expect its /metrics to be scraped as the job sntgraph.
groups:
  - name: sntgraph
    rules:
      - alert: SntgraphDown
        expr: up{job="sntgraph"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
      - alert: SntgraphNotScraped
        expr: absent(up{job="sntgraph"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus has no job called sntgraph, so nothing watches the monitor"
      - alert: SntgraphNotReady
        expr: sntgraph_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} would not keep a reading, and /readyz says why"
      - alert: SntgraphNoReadings
        expr: sum by (job) (increase(sntgraph_readings_total[1h])) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "No reading has arrived for an hour"
      - alert: SntgraphAlertsWaiting
        expr: sntgraph_oldest_undelivered_seconds > 300
        labels: {severity: critical}
        annotations:
          summary: "An alert has waited {{ $value | humanizeDuration }} for its receiver"
      - alert: SntgraphDeliveryFailed
        expr: increase(sntgraph_failed_deliveries_total[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} gave up delivering an alert"
      - alert: SntgraphEventsDropped
        expr: increase(sntgraph_dropped_events_total[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} dropped an alert from its full outbox"
      - alert: SntgraphStoreDamaged
        expr: sntgraph_store_damaged == 1
        labels: {severity: critical}
        annotations:
          summary: "The store of {{ $labels.instance }} is damaged, and needs a backup restored"
      - alert: SntgraphDiskLow
        expr: sntgraph_disk_free_bytes < 1e9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value | humanize }}B of disk left"
      - alert: SntgraphReadingsRejected
        expr: increase(sntgraph_rejected_total[15m]) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps rejecting messages, which /api/v1/rejected lists"
      - alert: SntgraphPollFailing
        expr: sntgraph_poll_up == 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The poll {{ $labels.poll }} is failing"
      - alert: SntgraphMemberDown
        expr: sntgraph_cluster_members_up < 3
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sees only {{ $value }} members of its cluster"
      - alert: SntgraphNobodyDelivers
        expr: sum by (job) (sntgraph_cluster_delivering) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No member of the cluster is delivering alerts"
