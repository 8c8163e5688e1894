# A Sloth file, as Sloth itself reads it. Its page and ticket alerts keep Sloth's windows.
version: prometheus/v1
service: sloth
labels: { team: platform }
slos:
  - name: api
    objective: 99.9
    description: The shop's API answers without a server error
    sli:
      events:
        error_query: sum(rate(http_requests_total{job="api",status_code=~"5.."}[{{.window}}]))
        total_query: sum(rate(http_requests_total{job="api"}[{{.window}}]))
    alerting:
      name: ApiErrorBudgetBurn
