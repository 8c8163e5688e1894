# A covered experience, as GitLab defines them. It gives two results: how often it succeeds, and
# how often it ends within its urgency.
sli:
  covered_experience_id: place_order
  description: A customer presses Buy and sees the confirmation
  feature_category: orders
  urgency: sync_fast
  labels: { team: web }
  target: { success_rate: 99.5% }
