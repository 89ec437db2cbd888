description: Invented example. Brno closes in 2030.
extends: baseline.yaml
changes:
  - table: plants
    where: {plant: Brno}
    set: {close_in: 2030}
