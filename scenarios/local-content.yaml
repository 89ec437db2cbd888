description: Invented example. From 2029, 60% of the machines for North America must come from Charlotte.
extends: baseline.yaml
constraints:
  - name: local-content
    sum: deliveries.quantity
    where: {region: North America, plant: Charlotte, period: [2029, 2030, 2031]}
    of: {region: North America}
    per: [period]
    min: 60%
