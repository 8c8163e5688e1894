# Apdex that the application scores itself, as GitLab's does: one counter of all requests, and one
# of those that met their endpoint's urgency.
sli:
  id: page-apdex
  name: Page Apdex
  labels: { team: web }
  source:
    good: gitlab_sli_rails_request_apdex_success_total{job="storefront"}
    total: gitlab_sli_rails_request_apdex_total{job="storefront"}
  group_by: [feature_category]
  target: { success_rate: 99.5% }
