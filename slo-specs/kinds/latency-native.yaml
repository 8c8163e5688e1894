# Latency from a native histogram, which needs Prometheus 2.40 or later.
sli:
  id: suggest-latency
  name: Search suggestions
  labels: { team: web }
  source:
    metric: suggest_duration_seconds{job="storefront"}
  success_definition:
    # Any threshold will do. Between two bounds, the server interpolates.
    latency: { threshold: 250ms, native: true }
  target: { success_rate: 99% }
