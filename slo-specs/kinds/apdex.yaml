# Apdex from a histogram: a request is good up to the threshold, and half good up to `tolerating`.
sli:
  id: api-apdex
  name: API Apdex
  labels: { team: platform }
  source:
    metric: http_request_duration_seconds{job="api"}
  success_definition:
    apdex: { threshold: 250ms, tolerating: 1s }
  target: { apdex: 95% }
