# One result for each value of a label. The worst one sets the exit code.
sli:
  id: endpoints
  name: Each endpoint
  labels: { team: platform }
  source:
    metric: http_requests_total{job="api"}
  scope: { endpoints: /api/** }
  success_definition:
    http_status: { success: [2xx, 3xx], error: [5xx], excluded: [4xx] }
  group_by: [handler]
  target: { success_rate: 99.9% }
