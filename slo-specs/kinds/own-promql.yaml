# Your own PromQL, for what a selector cannot say. Each query gives the events in {{window}}.
sli:
  id: live-payments
  name: Payments on pods that are up
  labels: { team: payments }
  source:
    bad: >
      sum(
        increase(payment_initiated_total{outcome="error", source="storefront"}[{{window}}])
        and on (instance) up == 1
      )
    total: >
      sum(
        increase(payment_initiated_total{source="storefront"}[{{window}}])
        and on (instance) up == 1
      )
  target: { success_rate: 99.5% }
