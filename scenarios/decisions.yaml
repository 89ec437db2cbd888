description: Invented example. What each decision of the baseline is worth.
extends: baseline.yaml
analyses:
  decisions: true
