"""Rule 26."""

import polars as pl

from prodnet.validation.audit.books import Books, Findings, above, differs, side_by_side, with_sum
from prodnet.validation.audit.flows import OFFERS, QUANTITY

c = pl.col


def emitted(books: Books) -> pl.DataFrame:
    """period, plant, source, quantity"""
    carried = c("load") * c("co2_per_weight")
    entries = [
        ("plant", books.plants, c("is_open") * c("co2")),
        ("production", books.flows("operations", "routings"), QUANTITY * c("co2")),
        ("transport", books.weighed(books.flows("transfers", "transfers").rename({"from_plant": "plant"})), carried),
        ("transport", books.weighed(books.flows("deliveries", "deliveries")), carried),
    ]
    for offer in OFFERS:
        bought = books.bought(*offer)
        entries += [(offer[0], bought, QUANTITY * c("co2")), ("transport", bought, carried)]
    return pl.concat(
        rows.select("period", "plant", source=pl.lit(source), quantity=amount.cast(pl.Float64).fill_null(0))
        for source, rows, amount in entries
    )


def emissions_are_right(books: Books) -> Findings:
    due, stated = emitted(books), books.plan["emissions"].with_columns(quantity="amount")
    both = side_by_side(["period", "plant", "source"], due=due, stated=stated)
    yield "emissions misreported", both.filter(differs("due", "stated"))
    periods = with_sum(books.inputs["periods"], due, ["period"], "emitted", QUANTITY)
    yield "emissions above co2_cap", periods.filter(above("emitted", "co2_cap"))
