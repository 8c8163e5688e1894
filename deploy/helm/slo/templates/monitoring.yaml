{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "slo.metadata" (dict "root" . "labels" .Values.serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "slo.selector" . | nindent 6 }}
  endpoints:
    - port: http
      interval: {{ .Values.serviceMonitor.interval }}
      # An SLO's own `namespace` and `service` must not give way to those of slo's pod.
      honorLabels: true
      {{- if .Values.auth.enabled }}
      authorization:
        credentials: {{- include "slo.tokenRef" . | nindent 10 }}
      {{- end }}
{{- end }}
{{- with .Values.grafanaDashboard }}
{{- if .enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "slo.metadata" (dict "root" $ "name" (printf "%s-dashboard" $.Release.Name) "labels" .labels "annotations" .annotations) | nindent 2 }}
data:
  slo.json: {{ $.Files.Get "files/grafana-dashboard.json" | quote }}
{{- end }}
{{- end }}
