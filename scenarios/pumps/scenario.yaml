name: pumps
description: An invented maker of pumps, planned from its ERP's exports. Should it assemble in Pune?
sources: erp.yaml
data: typed
currency: EUR
options: {discount_rate: 8%}
changes:
  - {table: workers, where: {plant: Ulm}, grow: {hourly_cost: 3%}}
  - {table: workers, where: {plant: Pune}, grow: {hourly_cost: 7%}}
analyses: {timing: true}
