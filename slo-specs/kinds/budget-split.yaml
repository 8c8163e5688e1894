# One budget, shared out among kinds of error. Each share has a remainder of its own.
sli:
  id: api-by-cause
  name: API errors by cause
  labels: { team: platform }
  source:
    metric: http_requests_total{job="api"}
  scope: { endpoints: /api/** }
  success_definition:
    http_status: { success: [2xx, 3xx], error: [5xx], excluded: [4xx] }
  semantic_validation:
    checks:
      - { name: Well-formed body, metric: 'http_responses_invalid_total{job="api"}' }
  budget_split:
    - { name: server errors, share: 60%, http_status: [5xx] }
    - { name: timeouts, share: 30%, http_status: [504] }
    - { name: wrong answers, share: 10%, metric: 'http_responses_invalid_total{job="api"}' }
  target: { success_rate: 99.9% }
