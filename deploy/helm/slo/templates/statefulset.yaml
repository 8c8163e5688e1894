apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "slo.metadata" (dict "root" .) | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  serviceName: {{ .Release.Name }}
  # The replicas do not depend on each other, so one that cannot start must not hold back the next.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "slo.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "slo.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations:
        # Secrets are read once, so a change has to restart the pods.
        checksum/secrets: {{ list .Values.secrets .Values.auth.token | toJson | sha256sum | quote }}
        {{- with .Values.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
    spec:
      serviceAccountName: {{ include "slo.serviceAccount" . | quote }}
      automountServiceAccountToken: true
      # A Service named slo would set variables that start with SLO_, as slo's own settings do.
      enableServiceLinks: false
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      containers:
        - name: slo
          image: {{ include "slo.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - serve
            - --kubernetes
            {{- range .Values.namespaces }}
            - --namespace={{ . }}
            {{- end }}
            - --lease={{ .Release.Name }}
            - --config=/etc/slo/slo.config.yaml
            - --listen=:9797
            - --interval={{ .Values.interval }}
            - --ledger=/data/ledger
            {{- if include "slo.notifies" . }}
            - --notify
            {{- end }}
            {{- if .Values.prometheusRules.enabled }}
            - --prometheus-rules
            {{- range $name, $value := .Values.prometheusRules.labels }}
            - {{ printf "--rule-label=%s=%s" $name $value | quote }}
            {{- end }}
            {{- end }}
            {{- with include "slo.publicUrl" . }}
            - {{ printf "--public-url=%s" . | quote }}
            {{- end }}
            {{- if not .Values.auth.enabled }}
            - --allow-anyone
            {{- end }}
            {{- range .Values.extraArgs }}
            - {{ quote . }}
            {{- end }}
          env:
            - { name: NODE_OPTIONS, value: "--max-old-space-size={{ int .Values.maxHeap }}" }
            {{- with .Values.prometheus.url }}
            - { name: SLO_URL, value: {{ quote . }} }
            {{- end }}
            {{- if .Values.auth.enabled }}
            - name: SLO_SERVE_TOKEN
              valueFrom:
                secretKeyRef: {{- include "slo.tokenRef" . | nindent 18 }}
            {{- end }}
            {{- with .Values.extraEnv }}{{ toYaml . | nindent 12 }}{{ end }}
          {{- if or .Values.secrets .Values.existingSecrets }}
          envFrom:
            {{- range .Values.existingSecrets }}
            - secretRef: { name: {{ quote . }} }
            {{- end }}
            {{- if .Values.secrets }}
            - secretRef: { name: {{ .Release.Name }}-env }
            {{- end }}
          {{- end }}
          ports:
            - { name: http, containerPort: 9797 }
          # An evaluation shares the process with the probes, and may delay their answers.
          livenessProbe:
            httpGet: { path: /-/healthy, port: http }
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /-/ready, port: http }
            periodSeconds: 10
            timeoutSeconds: 10
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext: {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - { name: config, mountPath: /etc/slo, readOnly: true }
            - { name: data, mountPath: /data }
            {{- with .Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        - name: config
          configMap: { name: {{ .Values.existingConfigMap | default .Release.Name | quote }} }
        {{- if not .Values.persistence.enabled }}
        - name: data
          emptyDir: { sizeLimit: {{ .Values.persistence.size }} }
        {{- end }}
        {{- with .Values.extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
      {{- if not .Values.affinity }}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {{- include "slo.selector" . | nindent 20 }}
      {{- end }}
      {{- range $key := list "affinity" "imagePullSecrets" "nodeSelector" "priorityClassName" "tolerations" "topologySpreadConstraints" }}
      {{- with get $.Values $key }}{{ dict $key . | toYaml | nindent 6 }}{{ end }}
      {{- end }}
  {{- if .Values.persistence.enabled }}
  volumeClaimTemplates:
    # Kubernetes refuses a change here, so the labels hold no version.
    - apiVersion: v1
      kind: PersistentVolumeClaim
      metadata:
        name: data
        labels: {{- include "slo.selector" . | nindent 10 }}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: {{ .Values.persistence.size }} }
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
  {{- end }}
{{- if .Values.podDisruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "slo.metadata" (dict "root" .) | nindent 2 }}
spec:
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  selector:
    matchLabels: {{- include "slo.selector" . | nindent 6 }}
{{- end }}
