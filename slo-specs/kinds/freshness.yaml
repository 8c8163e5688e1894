# An hourly job that must keep succeeding. A job that never starts has no errors to count.
sli:
  id: freshness
  name: Stock levels are fresh
  labels: { team: data }
  owner: data
  runbook: https://wiki.example.com/runbooks/inventory-update
  source:
    metric: batch_last_success_timestamp_seconds{pipeline="inventory-update"}
  success_definition:
    freshness: { max_age: 90m }
  target: { success_rate: 99% }
