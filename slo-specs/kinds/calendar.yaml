# A budget that begins anew with each month in Berlin, and that only office hours can spend.
sli:
  id: office-hours
  name: API in office hours
  labels: { team: platform }
  source:
    metric: http_requests_total{job="api"}
  scope: { endpoints: /api/** }
  success_definition:
    http_status: { success: [2xx, 3xx], error: [5xx], excluded: [4xx] }
  business_hours: { days: Mon-Fri, from: '09:00', to: '17:00' }
  target:
    success_rate: 99.5%
    budget_period: calendar month
    timezone: Europe/Berlin
