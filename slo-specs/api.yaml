# An HTTP API: the share of requests that it answers without a fault of its own.
sli:
  id: api
  name: API availability
  description: Customers' requests to the shop's API get a usable answer
  labels: { team: platform }

  # The counter to read, and which of its labels hold what the keys below speak of.
  source:
    metric: http_requests_total{job="api"}
    labels: { http_status: status_code, endpoints: handler, traffic_sources: source }

  success_definition:
    http_status:
      success: [2xx, 3xx]
      error: [5xx]
      # The caller's doing. These count neither for us nor against us.
      excluded: [401, 403, 404, 429]

    # Failures that never got a status code. Each one adds a request, and a bad one.
    additional_error_conditions:
      - condition: The connection closed before an answer was sent
        metric: http_connections_dropped_total{job="api"}

  # Failures behind a 200. The request is already counted, so each one only turns it bad.
  semantic_validation:
    checks:
      - name: Well-formed body
        rule: The response matches the API's schema
        metric: http_responses_invalid_total{job="api"}

  scope:
    # * matches within one segment of the path, and ** across segments.
    endpoints: /api/v*/**
    traffic_sources:
      exclude: [synthetic_monitoring]

  target:
    success_rate: 99.9%
    budget_period: 30 days rolling

  alerting:
    # At a burn rate of 1 the budget lasts exactly one period. A rule also looks at the last
    # twelfth of its window, so it stops firing soon after the errors do.
    burn_rate_alerts:
      - { window: 1h, burn_rate_threshold: 14.4, severity: critical } # 2% of the budget
      - { window: 6h, burn_rate_threshold: 6, severity: critical } # 5%
      - { window: 3d, burn_rate_threshold: 1, severity: warning } # 10%
    # Two failures in a quiet hour should wake nobody.
    minimum_request_count: 100
