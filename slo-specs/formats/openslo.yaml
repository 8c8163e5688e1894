# OpenSLO v1. The objects that an SLO refers to may also be in other files.
apiVersion: openslo/v1
kind: SLO
metadata:
  name: openslo-records
  labels: { team: data }
spec:
  service: warehouse
  description: Stock records are loaded
  indicatorRef: stock-records
  timeWindow: [{ duration: 28d, isRolling: true }]
  budgetingMethod: Occurrences
  objectives: [{ target: 0.995 }]
  alertPolicies: [{ alertPolicyRef: steady-burn }]
---
apiVersion: openslo/v1
kind: SLI
metadata:
  name: stock-records
spec:
  ratioMetric:
    counter: true
    bad:
      metricSource:
        type: Prometheus
        spec:
          query: batch_records_total{pipeline="inventory-update",outcome="error"}
    total:
      metricSource:
        type: Prometheus
        spec:
          query: batch_records_total{pipeline="inventory-update",outcome!="excluded"}
---
apiVersion: openslo/v1
kind: AlertPolicy
metadata:
  name: steady-burn
spec:
  alertWhenBreaching: true
  conditions:
    - kind: AlertCondition
      metadata: { name: six-hours }
      spec:
        severity: page
        condition: { kind: burnrate, op: gte, threshold: 6, lookbackWindow: 6h }
  notificationTargets:
    - kind: AlertNotificationTarget
      metadata: { name: data-team }
      spec: { target: email }
