description: Invented example. The yuan is a quarter dearer from 2028.
extends: baseline.yaml
changes:
  - {table: currencies, where: {currency: CNY, period: [2028, 2029, 2030, 2031]}, scale: {rate: 1.25}}
