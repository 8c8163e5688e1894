{{- if not .Values.existingConfigMap }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "slo.metadata" (dict "root" .) | nindent 2 }}
data:
  slo.config.yaml: | {{- toYaml .Values.config | nindent 4 }}
{{- end }}
{{- with .Values.secrets }}
---
apiVersion: v1
kind: Secret
metadata: {{- include "slo.metadata" (dict "root" $ "name" (printf "%s-env" $.Release.Name)) | nindent 2 }}
data:
  {{- range $name, $value := . }}
  {{ $name | quote }}: {{ $value | b64enc | quote }}
  {{- end }}
{{- end }}
{{- if and .Values.auth.enabled (not .Values.auth.existingSecret) }}
{{- $name := printf "%s-token" .Release.Name }}
{{- $earlier := lookup "v1" "Secret" .Release.Namespace $name | dig "data" "token" "" | b64dec }}
---
apiVersion: v1
kind: Secret
metadata: {{- include "slo.metadata" (dict "root" . "name" $name) | nindent 2 }}
data:
  token: {{ coalesce .Values.auth.token $earlier (randAlphaNum 40) | b64enc | quote }}
{{- end }}
