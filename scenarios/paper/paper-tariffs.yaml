description: Invented example. North America's duties rise to 25% from 2029.
extends: paper.yaml
changes:
  - table: deliveries
    where: {region: North America, plant: [Kassel, Brno, Suzhou], period: [2029, 2030, 2031]}
    set: {duty_rate: 25%}
