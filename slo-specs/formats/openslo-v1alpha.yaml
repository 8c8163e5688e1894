# OpenSLO v1alpha. It cannot describe alerts, so the usual four rules apply.
apiVersion: openslo/v1alpha
kind: SLO
metadata:
  name: openslo-products
spec:
  service: api
  description: Product pages are served
  budgetingMethod: Occurrences
  timeWindows: [{ unit: Day, count: 30, isRolling: true }]
  objectives:
    - target: 0.999
      ratioMetrics:
        good:
          source: prometheus
          queryType: promql
          query: sum(rate(http_requests_total{handler="/api/v1/products",status_code!~"5.."}[{{.window}}]))
        total:
          source: prometheus
          queryType: promql
          query: sum(rate(http_requests_total{handler="/api/v1/products"}[{{.window}}]))
