# Batch pipelines. Two objectives give two results: `batch` for records, `batch-jobs` for runs.
sli:
  id: batch
  name: Warehouse loads
  description: What the shop's systems export arrives in the warehouse
  labels: { team: data }

  source:
    metric: batch_records_total{job="batch"}
    jobs: batch_jobs_total{job="batch"}
    labels: { outcome: outcome, pipelines: pipeline }
    # These counters are running totals. If each run starts from zero and pushes its own counts to
    # a Pushgateway, write `per_push`: otherwise two runs with equal counts look like no events.
    counts: cumulative
    # Nightly jobs may be silent for a day. After this long, silence is `no_data`.
    stale_after: 26h

  # The keys are the values of the outcome label. The sentences are for people.
  success_definition:
    at_record_level:
      success: The record is in the warehouse
      error: It was still rejected after the last retry
      excluded: A filter dropped it, as intended
    at_job_level:
      job_success: The run reached the end of its input
      job_failure: It crashed, gave up or missed its deadline

  scope:
    pipelines: [customer-sync, order-analytics, inventory-update]

  targets:
    record_success_rate: 99.5%
    job_completion_rate: 99.5%
    rationale: A rejected record can be loaded again the next night, and nothing is lost meanwhile.

  # A nightly job is over before a short window sees it, so judge the last night as a whole.
  alerting:
    burn_rate_alerts:
      - { window: 26h, short_window: none, burn_rate_threshold: 5, severity: warning }
