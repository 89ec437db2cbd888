description: Invented example. How sure is the baseline? The study of Klenk et al. (2022), and more.
extends: baseline.yaml
analyses:
  status_quo: true
  sweeps:
    - {name: asia-wages, table: workers, where: {plant: Suzhou}, column: hourly_cost, between: [37, 70]}
  tornado: {change: 20%, leading: 4}
  pareto: {points: 5}
  stress: [plants, suppliers, external_units]
  robustness: [tariffs, asia-boom]
