# A business transaction: the share of payments that go through, whatever the HTTP status said.
sli:
  id: payments
  name: Payment success
  description: A customer who pays is charged the right amount and gets an order
  labels: { team: payments }
  # Shown on its page and in its alerts. A label's value can be part of the link.
  owner: payments-oncall
  runbook: https://wiki.example.com/runbooks/{{ $labels.team }}

  # One event for each payment, and a label that says how it ended.
  source:
    metric: payment_initiated_total{job="payments"}
    labels: { outcome: outcome, payment_types: payment_type, excludes: source }
    # The label's values. One that is in none of these lists counts as an error.
    outcomes: { success: [success], error: [error], excluded: [excluded] }

  # For people: what the service means by each outcome. `slo explain` shows it.
  success_definition:
    success_criteria:
      - The money is captured and the order is saved
    error_criteria:
      - We or the processor failed, or took too long
    excluded_from_denominator:
      - The bank or the fraud screen said no, as it should

  scope:
    events: payment_initiated
    payment_types: [credit_card, bank_transfer]
    excludes: [test_transactions]

  # Payments that looked fine until an audit saw them. Each one turns a success into an error.
  semantic_validation:
    checks:
      - name: Right amount
        rule: The captured amount is the authorised one
        metric: payment_audit_failures_total{check="amount"}
      - name: Has an order
        rule: Every capture belongs to a saved order
        metric: payment_audit_failures_total{check="order"}

  target:
    success_rate: 99.99%
    budget_period: 30 days rolling

  # With no burn_rate_alerts here, the four usual rules apply. These two come on top.
  alerting:
    rate_based:
      - { error_rate_threshold: 0.1%, window: 5m, severity: critical }
    # One is too many, however much budget is left.
    immediate_alerts:
      - condition: A payment is stuck between the charge and the order
        metric: payment_stuck_total{job="payments"}
        severity: critical
