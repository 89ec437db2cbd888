"""Invented exports, and short cuts to what a mapping makes of them."""

import textwrap

from prodnet.model.problems import InputError, errors
from prodnet.pipelines.runs.reading import read_input
from prodnet.pipelines.scenario.scenario import load_scenario
from tests.support import SMALL, write_network

ITEMS = "Id,No,Sort\n1,Steel,material\n2,Frame,component\n3,007,final\n"
ORDERS = (
    "Order,Item,Market,Due,Qty\n"
    "A1,3,NA,2027-03-01,25\nA2,3,NA,2027-09-30,35\nA3,3,NA,2028-01-15,70\nA4,3,Asia,2027-05-05,40\nA5,3,Asia,2028-05-05,40\n"
)
"""The demand of `SMALL`, as order lines."""
DEMAND = """\
raw:
  items: {file: items.csv}
  orders: {file: orders.csv, types: {Due: date, Qty: number}}
tables:
  demand:
    from: orders
    lookup:
      p: {from: items, match: {Item: Id}}
    columns:
      product: p.No
      region: Market
      period: year(Due)
      quantity: Qty
"""


def write_exports(folder, mapping=DEMAND, scenario="", typed=None, **files):
    """The network `SMALL`, but for its demand. A file's name has `_` for its dot."""
    path = write_network(folder, f"sources: erp.yaml\n{scenario}", SMALL | {"demand": None} | (typed or {}))
    (folder / "erp.yaml").write_text(textwrap.dedent(mapping), encoding="utf-8")
    for name, content in ({"items_csv": ITEMS, "orders_csv": ORDERS} | files).items():
        file = folder / ".".join(name.rsplit("_", 1))
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(path, only=None):
    return read_input(load_scenario(path), only=only)


def refusals(path):
    try:
        return errors(read(path).problems)
    except InputError as error:
        return error.problems


def rows(reading, table, *columns):
    assert not errors(reading.problems)
    return reading.tables[table].typed.select(columns).rows()


def raw_table(folder, content, keys="", name="x.csv"):
    """The rows of one raw file without `source_file`, and the problems."""
    path = write_exports(folder, f"raw:\n  x: {{file: '{name}', {keys}}}")
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    reading = read(path, ["raw.x"])
    raw = reading.mapped.raw.get("x")
    return raw and raw.frame.drop("source_file").rows(), reading.mapped.problems
