description: Invented example. Spend up to 1% more to be closer to customers.
extends: baseline.yaml
objectives:
  - {name: cost, tolerance: 1%}
  - {name: proximity}
solver:
  gap: 0.5%
