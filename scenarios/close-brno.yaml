description: Invented example. Brno closes in 2030, and Kassel's compact assembly gains a third more hours.
extends: baseline.yaml
changes:
  - table: plants
    where: {plant: Brno}
    set: {close_in: 2030}
  # Without this there is no plan, and the run says which hours are lacking.
  - table: segments
    where: {plant: Kassel, segment: Compact assembly, period: [2030, 2031]}
    scale: {capacity_hours: 1.33}
