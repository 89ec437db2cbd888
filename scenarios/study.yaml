description: Invented example. The study of Klenk et al. (2022), with its rules alone.
extends: paper/paper.yaml
analyses:
  status_quo: true
  sweeps:
    - {name: asia-wages, table: workers, where: {plant: Suzhou}, column: hourly_cost, between: [37, 70]}
  tornado: {change: 20%, leading: 4}
  pareto: {points: 5}
  stress: [plants, suppliers, external_units]
  robustness: [paper/paper-tariffs.yaml, paper/paper-asia-boom.yaml]
