# A ratio that someone else has worked out, here a CDN. It has no event counts, so a quiet hour
# weighs as much as a busy one. Use counters where you have them.
sli:
  id: cdn
  name: CDN success ratio
  labels: { team: web }
  source:
    success_ratio: avg(avg_over_time(cdn_success_ratio[{{window}}]))
  target: { success_rate: 99.9% }
