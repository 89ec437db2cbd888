# The invented example with the rules of Klenk et al. (2022) alone. Every name and number in ./data is made up.
description: Invented example. The cheapest network under the rules of the paper.
data: data
currency: EUR
options:
  discount_rate: 5%
  transfer_final_products: false   # machines go straight to the customer
aggregation:
  groups: 16
solver:
  gap: 0.2%
  time_limit: 40
