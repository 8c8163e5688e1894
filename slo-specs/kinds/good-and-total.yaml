# Any two of good, bad and total, each a counter selector. They are counted exactly.
sli:
  id: cart
  name: Cart requests
  labels: { team: platform }
  source:
    good: http_requests_total{job="api", handler="/api/v1/cart", status_code!~"5.."}
    total: http_requests_total{job="api", handler="/api/v1/cart"}
  target: { success_rate: 99.9% }
