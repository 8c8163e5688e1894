# For what is not a stream of events. Each slice of time is good or bad as a whole, and the budget
# is also shown in minutes.
sli:
  id: throughput
  name: Payments keep coming
  labels: { team: payments }
  source:
    metric: payment_initiated_total{job="payments"}
  success_definition:
    time_slices: { throughput: per_minute, every: 10m, good_when: '>= 300' }
  target: { success_rate: 99.5% }
  # An hour holds so few slices that the usual rules would page for a single bad one.
  alerting:
    burn_rate_alerts: { window: 6h, burn_rate_threshold: 6, severity: critical }
---
sli:
  id: saturation
  name: The database pool has room
  labels: { team: web }
  success_definition:
    time_slices:
      query: max(db_pool_connections{state="used"}) / max(db_pool_max_connections)
      every: 5m
      good_when: < 90%
  target: { success_rate: 99.5% }
  alerting:
    burn_rate_alerts: { window: 6h, burn_rate_threshold: 6, severity: critical }
---
sli:
  id: page-lcp
  name: Pages paint quickly
  labels: { team: web }
  source:
    metric: page_lcp_seconds{job="storefront"}
  success_definition:
    time_slices: { percentile: p75, every: 10m, good_when: <= 2s }
  target: { success_rate: 99% }
  alerting:
    burn_rate_alerts: { window: 6h, burn_rate_threshold: 6, severity: critical }
