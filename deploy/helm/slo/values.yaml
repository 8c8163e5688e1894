prometheus:
  # Required, unless the config names a datasource. Such as http://prometheus-operated.monitoring:9090
  url: ''

image:
  # A placeholder. Build the repository's Dockerfile, push it, and name it here.
  repository: registry.example.com/slo
  # By default, the chart's appVersion.
  tag: ''
  # Such as sha256:…; it wins over the tag.
  digest: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The namespaces to read SLOs from. Empty means the whole cluster. With a list, the chart makes a
# Role in each, and no ClusterRole.
namespaces: []

# How often to evaluate.
interval: 1m

# The content of slo.config.yaml: datasources, receivers, policies and defaults. It is stored in a
# ConfigMap, so write a secret as ${NAME}. A change needs no restart.
config: {}
# Instead of `config`: your own ConfigMap, with the key slo.config.yaml.
existingConfigMap: ''

# Secret environment variables, such as SLO_TOKEN for Prometheus, or those that the config names.
secrets: {}
# Your own Secrets, whose keys become environment variables. Restart the pods when one changes.
existingSecrets: []

# Whether to tell the config's receivers. By default it does, if `config` has any or
# `existingConfigMap` is set.
notify: null

# The pages, the gate and the metrics ask for a token.
auth:
  # Without it, anyone who reaches the Service reads every SLO.
  enabled: true
  # By default, a random one that upgrades keep. Argo CD and `helm template` cannot read the earlier
  # one and would make a new one each time, so with those, set `existingSecret`.
  token: ''
  # Your own Secret, and the key of the token in it.
  existingSecret: ''
  existingSecretKey: token

# Where people reach the pages, for links in notifications. By default, the Ingress's host.
publicUrl: ''

# One PrometheusRule for each SLO. Page from either these or the receivers, not both.
prometheusRules:
  enabled: false
  # What your Prometheus selects rules by. For kube-prometheus-stack: { release: ITS_RELEASE_NAME }
  labels: {}

# Each replica evaluates and answers. One of them writes statuses and notifies.
replicas: 2

# Each replica keeps its ledger on a volume of its own. Without one, a new pod counts everything
# again, and loses the history that Prometheus has dropped. Kubernetes refuses to change these
# after the install.
persistence:
  enabled: true
  size: 2Gi
  # By default, the cluster's default class.
  storageClass: ''

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

resources:
  requests: { cpu: 100m, memory: 384Mi }
  limits: { memory: 1Gi }
# The most megabytes for Node's heap. Keep it near half the memory limit; 500 SLOs hold about 80.
maxHeap: 512

service:
  type: ClusterIP
  port: 9797
  annotations: {}

ingress:
  enabled: false
  host: ''
  className: ''
  # A Secret with the host's certificate. Without TLS, the token travels as plain text.
  tlsSecret: ''
  annotations: {}

# Has the Prometheus Operator scrape every replica, with the token.
serviceMonitor:
  enabled: false
  interval: 1m
  # What your Prometheus selects ServiceMonitors by, as for `prometheusRules`.
  labels: {}

# A PrometheusRule that fires when slo itself is down or failing, which it cannot tell anyone.
alerts:
  enabled: false
  # What your Prometheus selects rules by, as for `prometheusRules`.
  labels: {}
  # Labels to add to each alert, for routing.
  alertLabels: {}
  # Matchers for slo's own series, such as job="slo". Required without the ServiceMonitor.
  selector: ''

# A ConfigMap for Grafana's dashboard sidecar. The dashboard needs slo to be scraped.
grafanaDashboard:
  enabled: false
  labels: { grafana_dashboard: '1' }
  annotations: {}

serviceAccount:
  create: true
  # By default, the release's name.
  name: ''
  # For a cloud's workload identity.
  annotations: {}

rbac:
  create: true
  # Adds Objectives to the built-in roles view, edit and admin, so that teams can manage their own.
  # It applies only while `namespaces` is empty.
  userRoles: true

# These two meet the restricted pod security standard. On OpenShift, set the three ids to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }

# More options for `slo serve`, such as --min-budget=10%.
extraArgs: []
extraEnv: []
# For files that the config names, such as a certificate authority.
extraVolumes: []
extraVolumeMounts: []

podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
# By default, the replicas prefer different nodes.
affinity: {}
topologySpreadConstraints: []
priorityClassName: ''
