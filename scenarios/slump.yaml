description: Invented example. Demand is 30% lower from 2029.
extends: baseline.yaml
changes:
  - table: demand
    where: {period: [2029, 2030, 2031]}
    scale: {quantity: 0.7}
