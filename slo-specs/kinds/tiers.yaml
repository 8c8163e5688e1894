# Several targets over one SLI. Each gives a result, and they share their queries.
sli:
  id: search
  name: Search
  labels: { team: platform }
  source:
    metric: http_requests_total{job="api"}
  scope: { endpoints: /api/v2/search }
  success_definition:
    http_status: { success: [2xx, 3xx], error: [5xx], excluded: [4xx] }
  target:
    success_rate: 99.9%
    tiers:
      # What customers were promised. The stricter target above pages long before this is at risk.
      contract: { success_rate: 99.5%, alerts: false }
