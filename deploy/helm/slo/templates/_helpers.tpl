{{- define "slo.selector" -}}
app.kubernetes.io/name: slo
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "slo.labels" -}}
{{ include "slo.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/*
The metadata of an object in the release's namespace. Takes `root`, and optionally a `name` other
than the release's, more `labels`, and `annotations`.
*/}}
{{- define "slo.metadata" -}}
name: {{ .name | default .root.Release.Name | quote }}
namespace: {{ .root.Release.Namespace | quote }}
labels: {{- merge dict (.labels | default dict) (include "slo.labels" .root | fromYaml) | toYaml | nindent 2 }}
{{- with .annotations }}
annotations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{- define "slo.serviceAccount" -}}
{{ .Values.serviceAccount.name | default .Release.Name }}
{{- end }}

{{- define "slo.image" -}}
{{- $image := .Values.image }}
{{- if $image.digest }}{{ $image.repository }}@{{ $image.digest }}
{{- else }}{{ $image.repository }}:{{ $image.tag | default .Chart.AppVersion }}
{{- end }}
{{- end }}

{{/* The name and key of the Secret that holds the token. */}}
{{- define "slo.tokenRef" -}}
{{- $auth := .Values.auth -}}
name: {{ $auth.existingSecret | default (printf "%s-token" .Release.Name) | quote }}
key: {{ empty $auth.existingSecret | ternary "token" $auth.existingSecretKey | quote }}
{{- end }}

{{/* Empty without a `publicUrl` or an Ingress. The config's own public_url wins over the Ingress. */}}
{{- define "slo.publicUrl" -}}
{{- $ingress := .Values.ingress }}
{{- if .Values.publicUrl }}{{ .Values.publicUrl }}
{{- else if and $ingress.enabled (not .Values.config.public_url) }}
{{- empty $ingress.tlsSecret | ternary "http" "https" }}://{{ $ingress.host }}
{{- end }}
{{- end }}

{{/* "true" or empty. */}}
{{- define "slo.notifies" -}}
{{- if kindIs "bool" .Values.notify }}{{ if .Values.notify }}true{{ end }}
{{- else if or .Values.config.receivers .Values.existingConfigMap }}true
{{- end }}
{{- end }}

{{/* Rules with the given verbs, for each kind of resource that slo reads. */}}
{{- define "slo.readRules" -}}
- apiGroups: [slo.internal]
  resources: [objectives]
  verbs: [{{ . }}]
- apiGroups: [sloth.slok.dev]
  resources: [prometheusservicelevels]
  verbs: [{{ . }}]
- apiGroups: [pyrra.dev]
  resources: [servicelevelobjectives]
  verbs: [{{ . }}]
{{- end }}
