# An invented maker of measuring machines. Every name and number in ./data is made up.
description: Invented example. The cheapest network for 2027 to 2031 and the ten years after.
data: data
currency: EUR
co2_unit: t
options:
  discount_rate: 5%
  transfer_final_products: false   # machines go straight to the customer
aggregation:
  groups: 19
solver:
  gap: 0.5%
  time_limit: 120
constraints:
  - {name: jobs-pact, sum: workforce.layoffs, where: {plant: Kassel, period: [2028, 2029]}, max: 0}
