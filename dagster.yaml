# The Dagster instance of a workspace. prodnet copies this file to WORKSPACE/dagster once; edit the copy to change it.
telemetry:
  enabled: false

nux:
  enabled: false

# Steps run in the process of their run, and report through the event log.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Each run's solver uses all cores, so more runs at once only slow each other down.
concurrency:
  runs:
    max_concurrent_runs: 2

retention:
  sensor:
    purge_after_days: 7
