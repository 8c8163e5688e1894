{{- $name := .Release.Name }}
{{- if .Values.serviceAccount.create }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "slo.metadata" (dict "root" . "name" (include "slo.serviceAccount" .) "annotations" .Values.serviceAccount.annotations) | nindent 2 }}
{{- end }}

{{- define "slo.subjects" -}}
- kind: ServiceAccount
  name: {{ include "slo.serviceAccount" . | quote }}
  namespace: {{ .Release.Namespace | quote }}
{{- end }}

{{- if .Values.rbac.create }}
{{- /* A Role in each listed namespace. Without a list, "" stands for the cluster. */}}
{{- range $namespace := .Values.namespaces | default (list "") }}
{{- $kind := empty $namespace | ternary "ClusterRole" "Role" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $name }}-server
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "slo.labels" $ | nindent 4 }}
rules:
  {{- include "slo.readRules" "list, watch" | nindent 2 }}
  - apiGroups: [slo.internal]
    resources: [objectives/status]
    verbs: [patch]
  {{- if $.Values.prometheusRules.enabled }}
  - apiGroups: [monitoring.coreos.com]
    resources: [prometheusrules]
    verbs: [list, watch, create, update, delete]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ $name }}-server
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "slo.labels" $ | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $name }}-server }
subjects: {{- include "slo.subjects" $ | nindent 2 }}
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "slo.metadata" (dict "root" . "name" (printf "%s-lease" $name)) | nindent 2 }}
rules:
  # RBAC cannot limit `create` to a name.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [{{ $name }}]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- include "slo.metadata" (dict "root" . "name" (printf "%s-lease" $name)) | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}-lease }
subjects: {{- include "slo.subjects" . | nindent 2 }}

{{- if and .Values.rbac.userRoles (not .Values.namespaces) }}
---
# All that `slo COMMAND --kubernetes` needs. Kubernetes passes `view` on to `edit` and `admin`.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $name }}-view
  labels: {{- include "slo.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-view: 'true'
rules: {{- include "slo.readRules" "get, list, watch" | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $name }}-edit
  labels: {{- include "slo.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-edit: 'true'
rules:
  - apiGroups: [slo.internal]
    resources: [objectives]
    verbs: [create, update, patch, delete, deletecollection]
{{- end }}
{{- end }}
