# Your own PromQL, for what a selector cannot say: here, a join with another metric. Each query
# gives the events in {{window}}. They are run as written, so the counts are estimates.
sli:
  id: stable-payments
  name: Payments on the stable release
  labels: { team: payments }
  source:
    bad: >
      sum(
        increase(payment_initiated_total{source="storefront", outcome="error"}[{{window}}])
        and on (instance) payment_build_info{track="stable"}
      )
    total: >
      sum(
        increase(payment_initiated_total{source="storefront"}[{{window}}])
        and on (instance) payment_build_info{track="stable"}
      )
  target: { success_rate: 99.99% }
