# An SLO for slo-generator's Prometheus backend. Its shared config, if it is among the files,
# gives the period and the alerts. Here it is not, so the usual ones apply.
apiVersion: sre.google.com/v2
kind: ServiceLevelObjective
metadata:
  name: slo-generator-cart
  labels: { service_name: api, feature_name: cart, slo_name: latency, team: platform }
spec:
  description: The cart answers within half a second
  backend: prometheus
  method: distribution_cut
  service_level_indicator:
    expression: http_request_duration_seconds_bucket{handler="/api/v1/cart"}
    threshold_bucket: 0.5
  goal: 0.99
