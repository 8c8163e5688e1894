apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: objectives.slo.internal
spec:
  group: slo.internal
  scope: Namespaced
  names:
    kind: Objective
    listKind: ObjectiveList
    singular: objective
    plural: objectives
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - { name: State, type: string, jsonPath: .status.state }
        - { name: Target, type: string, jsonPath: .status.target }
        - { name: SLI, type: string, jsonPath: .status.sli }
        - { name: Budget, type: string, jsonPath: .status.budget }
        - { name: Burn, type: string, jsonPath: .status.burnRate }
        - { name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status' }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Worst, type: string, priority: 1, jsonPath: .status.worst }
      schema:
        openAPIV3Schema:
          type: object
          description: A service level objective, which slo serve evaluates against Prometheus.
          required: [spec]
          properties:
            apiVersion: { type: string }
            kind: { type: string }
            metadata: { type: object }
            # Unknown keys are kept. Pruned, a misspelt key would change what is counted unnoticed.
            spec:
              type: object
              description: >-
                One spec document, as in a file. slo validate checks it before it is applied, and
                the condition Ready names its mistakes afterwards.
              x-kubernetes-preserve-unknown-fields: true
              properties:
                sli:
                  description: >-
                    A spec, or a list of them: its name, the metric (source), what is good
                    (success_definition) and the target.
                  x-kubernetes-preserve-unknown-fields: true
            status:
              type: object
              description: The worst of the resource's results, with its figures as slo prints them.
              properties:
                observedGeneration: { type: integer, format: int64 }
                state:
                  type: string
                  enum: [ok, warning, no_data, exhausted, critical, error]
                worst:
                  type: string
                  description: The id and the group of the result that the figures are of.
                target: { type: string }
                sli:
                  type: string
                  description: The share of good events in the period.
                budget:
                  type: string
                  description: The share of the error budget that is left.
                burnRate:
                  type: string
                  description: The burn rate of the last hour.
                conditions:
                  type: array
                  description: Ready is False while the spec has a mistake, which its message names.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys: [type]
                  items:
                    type: object
                    required: [type, status, reason, message, lastTransitionTime]
                    properties:
                      type: { type: string }
                      status: { type: string, enum: ['True', 'False', Unknown] }
                      reason: { type: string }
                      message: { type: string }
                      observedGeneration: { type: integer, format: int64 }
                      lastTransitionTime: { type: string, format: date-time }
