description: Invented example. A tonne of CO2 costs 150 EUR from 2028, and 300 EUR from 2030.
extends: baseline.yaml
changes:
  - {table: periods, where: {period: [2028, 2029]}, set: {co2_price: 150}}
  - {table: periods, where: {period: [2030, 2031]}, set: {co2_price: 300}}
