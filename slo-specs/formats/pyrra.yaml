# A Pyrra objective. Its alert windows scale with its period, as they do in Pyrra.
apiVersion: pyrra.dev/v1alpha1
kind: ServiceLevelObjective
metadata:
  name: pyrra-latency
  labels: { pyrra.dev/team: platform }
spec:
  description: The shop's API answers within a second
  target: '99.5'
  window: 4w
  indicator:
    latency:
      success:
        metric: http_request_duration_seconds_bucket{job="api",le="1"}
      total:
        metric: http_request_duration_seconds_count{job="api"}
