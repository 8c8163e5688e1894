# Composites are made of other SLOs, which must be loaded in the same run.
sli:
  id: browse
  name: Browsing
  labels: { team: platform }
  source:
    metric: http_requests_total{job="api"}
  scope: { endpoints: /api/v1/products }
  success_definition:
    http_status: { success: [2xx, 3xx], error: [5xx], excluded: [4xx] }
  target: { success_rate: 99.9% }
---
sli:
  id: pay
  name: Paying
  labels: { team: payments }
  source:
    metric: payment_initiated_total{job="payments", source="storefront"}
  scope: { events: payment_initiated }
  target: { success_rate: 99.5% }
---
# All their traffic together, with a failed payment counted three times.
sli:
  id: shop
  name: The whole shop
  success_definition:
    weighted:
      - { slo: browse, weight: 1 }
      - { slo: pay, weight: 3 }
  target: { success_rate: 99.5% }
---
# A customer must get through every step, so the success rates multiply.
sli:
  id: purchase
  name: From browsing to paying
  success_definition:
    journey: [browse, pay]
  target: { success_rate: 99.5% }
