{{/* Values that are each valid, and wrong together. values.schema.json checks them one by one. */}}
{{- with .Values }}
{{- if not (or .prometheus.url .config.datasources .existingConfigMap .secrets.SLO_URL .existingSecrets) }}
{{- fail "Set prometheus.url, such as http://prometheus-operated.monitoring:9090, or name a datasource under config." }}
{{- end }}
{{- if regexMatch "^[^?#]*//[^/?#]*@" .prometheus.url }}
{{- fail "prometheus.url holds a password, which every reader of the pod would see. Set secrets.SLO_USERNAME and secrets.SLO_PASSWORD instead." }}
{{- end }}
{{- if and .config .existingConfigMap }}
{{- fail "Set either config or existingConfigMap, not both." }}
{{- end }}
{{- if and .auth.token .auth.existingSecret }}
{{- fail "Set either auth.token or auth.existingSecret, not both." }}
{{- end }}
{{- if and .ingress.enabled (not .ingress.host) }}
{{- fail "Set ingress.host, such as slo.example.com." }}
{{- end }}
{{- if and .alerts.enabled (not .serviceMonitor.enabled) (not .alerts.selector) }}
{{- fail "The alerts need slo's own metrics. Set serviceMonitor.enabled, or scrape slo yourself and set alerts.selector." }}
{{- end }}
{{- end }}
