# The share of requests that end in time, from a classic histogram.
sli:
  id: api-latency
  name: API latency
  labels: { team: platform }
  source:
    # Without _bucket or _count.
    metric: http_request_duration_seconds{job="api"}
  success_definition:
    latency:
      # Every limit must be a bound of the histogram's buckets.
      threshold: 500ms
      endpoints:
        /api/v1/products: { urgency: high } # 250ms
        /api/v2/search: { urgency: default } # 1s
      # Failed requests already spend the budget of `api`.
      exclude_statuses: [5xx]
  target: { success_rate: 99% }
