# Sloth's Kubernetes resource. An alert that is disabled here stays off.
apiVersion: sloth.slok.dev/v1
kind: PrometheusServiceLevel
metadata:
  name: orders
spec:
  service: sloth
  labels: { team: web }
  slos:
    - name: orders
      objective: 99.5
      sli:
        events:
          errorQuery: sum(rate(gitlab_covered_experience_total{error="true"}[{{.window}}]))
          totalQuery: sum(rate(gitlab_covered_experience_total[{{.window}}]))
      alerting:
        name: OrdersErrorBudgetBurn
        ticketAlert: { disable: true }
