"""Invented order lines as an ERP exports them, with a mapping that takes them through two lookups into demand.

python -m tests.benchmarks.order_lines FOLDER COUNT
"""

import sys
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from tests.support import SMALL, write_network

ITEMS, CUSTOMERS = 2_000, 50_000
MAPPING = """\
raw:
  items: {file: items.csv}
  customers: {file: customers.csv}
  orders: {file: orders.csv, types: {Qty: number, Due: date}}
tables:
  products: [{from: items, columns: {product: ItemNo, kind: {value: final}, customs_value: 0}}, typed]
  external: {from: items, columns: {external_unit: {value: Partner}, product: ItemNo, unit_cost: 10}}
  demand:
    from: orders
    where: Status <> 'cancelled'
    lookup:
      item: {from: items, match: {ItemId: ItemId}}
      customer: {from: customers, match: {CustomerId: CustomerId}}
    columns: {product: item.ItemNo, region: customer.Market, period: year(Due), quantity: Qty}
    expect: {rows: ROWS, sum: {quantity: UNITS}}
"""


def write_order_lines(folder, count):
    random = np.random.default_rng(1)
    write_network(folder, "sources: erp.yaml", SMALL | {"demand": None})
    items, customers = np.arange(ITEMS), np.arange(CUSTOMERS)
    lines = pl.DataFrame(
        {
            "OrderNo": 45_000_000 + np.arange(count) // 4,
            "Line": 10 + np.arange(count) % 4 * 10,
            "CustomerId": random.integers(CUSTOMERS, size=count),
            "ItemId": random.integers(ITEMS, size=count),
            "Qty": random.integers(1, 10_000, size=count) / 4,
            "Due": np.datetime64(date(2027, 1, 1)) + random.integers(730, size=count),
            "Status": "open",
        }
    )
    for name, frame in {
        "items": pl.DataFrame({"ItemId": items, "ItemNo": [f"PUMP-{n:05}-EU" for n in items]}),
        "customers": pl.DataFrame({"CustomerId": customers, "Market": [("NA", "Asia")[n % 2] for n in customers]}),
        "orders": lines,
    }.items():
        frame.write_csv(folder / f"{name}.csv", separator=";", decimal_comma=True, date_format="%d.%m.%Y")
    (folder / "erp.yaml").write_text(MAPPING.replace("ROWS", str(count)).replace("UNITS", str(lines["Qty"].sum())))


if __name__ == "__main__":
    write_order_lines(Path(sys.argv[1]), int(sys.argv[2]))
