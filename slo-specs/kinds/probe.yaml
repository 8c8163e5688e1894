# A synthetic probe that reports 1 or 0, and maintenance that does not count against it.
sli:
  id: probe
  name: The shop can be reached
  labels: { team: web }
  success_definition:
    time_slices: { query: 'min(probe_success{job="blackbox"})', every: 1m, good_when: == 1 }
  # The result also has the budget as it would be without these.
  maintenance:
    - { days: Sunday, from: '03:00', to: '03:30', reason: Weekly patching }
    - { from: 2026-01-10T22:00:00Z, to: 2026-01-11T02:00:00Z, reason: Moving the database }
  target: { success_rate: 99.9% }
  # An hour holds so few slices that the usual rules would page for a single bad one.
  alerting:
    burn_rate_alerts: { window: 6h, burn_rate_threshold: 6, severity: critical }
