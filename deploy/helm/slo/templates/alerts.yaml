{{- with .Values.alerts }}
{{- if .enabled }}
{{- $own := .selector | default (printf "job=%q, namespace=%q" $.Release.Name $.Release.Namespace) }}
{{- $critical := merge dict .alertLabels (dict "severity" "critical") | toJson }}
{{- $warning := merge dict .alertLabels (dict "severity" "warning") | toJson }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "slo.metadata" (dict "root" $ "name" (printf "%s-server" $.Release.Name) "labels" .labels) | nindent 2 }}
spec:
  groups:
    - name: slo-server
      rules:
        - alert: SloServerDown
          expr: |-
            absent(up{ {{- $own -}} }) or max by (job, namespace) (up{ {{- $own -}} }) == 0
          for: 5m
          labels: {{ $critical }}
          annotations:
            summary: No replica of slo answers, so it pages for no SLO and every gate is shut.
        - alert: SloServerReplicaMissing
          expr: |-
            0 < sum by (job, namespace) (up{ {{- $own -}} }) < {{ $.Values.replicas }}
          for: 30m
          labels: {{ $warning }}
          annotations:
            summary: Fewer than {{ $.Values.replicas }} replicas of slo answer.
        - alert: SloServerStale
          expr: |-
            slo_server_stale{ {{- $own -}} } > 0
          for: 10m
          labels: {{ $critical }}
          annotations:
            summary: A replica of slo finishes no evaluation, so its figures are old and its gate is shut.
        - alert: SloServerNoLeader
          expr: |-
            max by (job, namespace) (slo_server_leader{ {{- $own -}} }) == 0
          for: 5m
          labels: {{ $critical }}
          annotations:
            summary: No replica of slo holds the Lease, so none notifies or writes a status.
        - alert: SloServerClusterFailed
          expr: |-
            max by (job, namespace) (slo_server_cluster_failed{ {{- $own -}} }) > 0
          for: 15m
          labels: {{ $warning }}
          annotations:
            summary: slo cannot read or write the cluster's resources, so its specs or their statuses are old.
        - alert: SloServerConfigFailed
          expr: |-
            max by (job, namespace) (slo_server_config_failed{ {{- $own -}} }) > 0
          for: 15m
          labels: {{ $warning }}
          annotations:
            summary: slo cannot load its config, and uses the last good one. Its pages say why.
        - alert: SloServerInvalidSpecs
          expr: |-
            max by (job, namespace) (slo_server_invalid_specs{ {{- $own -}} }) > 0
          for: 1h
          labels: {{ $warning }}
          annotations:
            summary: Some specs have a mistake. The pages of slo say which.
        - alert: SloServerCannotNotify
          expr: |-
            max by (job, namespace) (slo_server_failed_receivers{ {{- $own -}} }) > 0
          for: 5m
          labels: {{ $critical }}
          annotations:
            summary: slo cannot deliver to a receiver, so pages are not arriving. Its log names the receiver.
{{- end }}
{{- end }}
