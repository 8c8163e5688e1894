apiVersion: v2
name: slo
description: Error budgets and burn-rate alerts for the SLOs in a cluster, from a Prometheus URL
type: application
version: 0.3.0
appVersion: 0.3.0
kubeVersion: '>=1.25.0-0'
keywords: [slo, error-budget, prometheus, sloth, pyrra]
