description: Invented example. Demand in Asia is 40% higher from 2029.
extends: paper.yaml
changes:
  - table: demand
    where: {region: Asia, period: [2029, 2030, 2031]}
    scale: {quantity: 1.4}
