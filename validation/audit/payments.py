"""Rules 29 to 31: each amount in the interval in which it is due, and the tax of each interval."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from prodnet.validation.audit.books import Books
from prodnet.validation.audit.building import sites

_AT_COST_PLUS = ("processing", "personnel", "flexitime", "plant_fixed", "segment_fixed")


class Payment(NamedTuple):
    period: str
    """The one under which `results.costs` has it."""
    plant: str | None
    category: str
    interval: int
    quantity: float
    invested: float = 0


def payments(books: Books, running: pl.DataFrame, one_off: pl.DataFrame) -> pl.DataFrame:
    """Both have a period, a plant, a category and a quantity. Openings are in neither."""
    found = [
        Payment(row["period"], row["plant"], row["category"], row["begins"] + later, row["quantity"])
        for row in books.numbered(running).iter_rows(named=True)
        for later in range(row["repeats"])
    ]
    for row in books.numbered(one_off).iter_rows(named=True):
        invested = row["quantity"] * (row["category"] == "allocation")
        found.append(Payment(row["period"], row["plant"], row["category"], row["begins"], row["quantity"], invested))
    found += [*_tax(books, found), *_openings(books)]
    types = (pl.String, pl.String, pl.String, pl.Int64, pl.Float64, pl.Float64)
    return pl.DataFrame(found, dict(zip(Payment._fields, types, strict=True)), orient="row")


def _home_rates(books: Books) -> list[float]:
    return [rate for rate, repeats in books.inputs["periods"]["tax_rate", "repeats"].rows() for _ in range(repeats)]


def _tax(books: Books, deducted: list[Payment]) -> Iterator[Payment]:
    rates = _home_rates(books)
    abroad = {
        (own[0], own[1]): own[2:] for own in books.inputs["plants"]["plant", "period", "tax_rate", "markup"].rows()
    }
    for each in deducted:
        home = rates[each.interval]
        yield Payment(each.period, None, "tax", each.interval, -home * each.quantity)
        if each.category in _AT_COST_PLUS:
            rate, markup = abroad[each.plant, each.period]
            yield Payment(each.period, each.plant, "tax", each.interval, (rate - home) * markup * each.quantity)


def _openings(books: Books) -> Iterator[Payment]:
    rates = _home_rates(books)
    for row in sites(books).filter("opened").iter_rows(named=True):
        category, opens = "segment_adjustment" if row["segment"] else "plant_adjustment", row["begins"]
        due = [i for i in range(opens - row["build_time"], opens) if i >= 0 or row["paid"] is None] or [opens]
        part = max(row["opening_cost"] - (row["paid"] or 0), 0) / len(due)
        yield from (Payment(row["period"], row["plant"], category, max(i, 0), part, part) for i in due)
        for interval in range(opens, opens + row["depreciation_time"]):
            relief = rates[min(interval, len(rates) - 1)] * row["opening_cost"] / row["depreciation_time"]
            yield Payment(row["period"], None, "tax", interval, -relief)
