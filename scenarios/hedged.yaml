description: Invented example. One design up to 2029, whether the baseline, tariffs or a slump comes.
extends: baseline.yaml
aggregation: none
solver: {gap: 1.5%, time_limit: 300}
hedge:
  scenarios: {baseline: 0.5, tariffs: 0.3, slump: 0.2}
  until: 2029
