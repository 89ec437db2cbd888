"""Rule 34, by plain loops over the breaks."""

from collections import defaultdict
from math import inf

import polars as pl

from prodnet.model.frames import among, attach, without
from prodnet.validation.audit.books import Books, Findings, above, differs, with_sum
from prodnet.validation.audit.flows import OFFERS

c = pl.col
_OFFER = ["period", "source", "product"]


def purchases(books: Books) -> pl.DataFrame:
    """Those from offers with breaks, with the `price` and the `category`."""
    bought = pl.concat(
        books.flows(*offer[:2]).select(
            "period", "plant", "product", "quantity", source=offer[2], price="unit_cost", category=pl.lit(category)
        )
        for offer, category in zip(OFFERS, ("material", "external"), strict=True)
    )
    return among(bought, books.inputs["discounts"], _OFFER[1:])


def earned(books: Books) -> pl.DataFrame:
    """Each offer that is `bought` from, the break that the plan states, the `next`, and the `units` that come free."""
    breaks = defaultdict(list)
    for source, product, *own in books.inputs["discounts"][
        "source", "product", "from_quantity", "rate", "applies"
    ].rows():
        breaks[source, product].append(own)
    bought = purchases(books)
    offers = with_sum(
        bought.unique(_OFFER, maintain_order=True).select(*_OFFER, "price"), bought, _OFFER, "bought", c("quantity")
    )
    rows, found = attach(offers, books.plan["discounts"], _OFFER), []
    for row in rows.iter_rows(named=True):
        steps, stated, units = sorted(breaks[row["source"], row["product"]]), row["from_quantity"], 0.0
        ends = [*(step[0] for step in steps), inf]
        reached = [] if stated is None else [step for step in steps if step[0] <= stated]
        for (least, rate, applies), end in zip(reached, ends[1:], strict=False):
            units = rate * row["bought"] if applies == "all" else units + rate * (min(row["bought"], end) - least)
        found.append((ends[len(reached)], units))
    return rows.hstack(pl.DataFrame(found, {"next": pl.Float64, "units": pl.Float64}, orient="row"))


def breaks_are_reached(books: Books) -> Findings:
    rows, stated = books.in_all(earned(books), "units"), books.plan["discounts"]
    yield "a discount with no break", without(stated, books.inputs["discounts"], [*_OFFER[1:], "from_quantity"])
    yield "a discount with no purchase", without(stated, rows, _OFFER)
    yield "a break is claimed and not reached", rows.filter(above("from_quantity", "bought"))
    yield "a break is reached and not claimed", rows.filter(above("bought", "next"))
    yield (
        "a discount misreported",
        rows.filter(differs("quantity", "bought") | differs("amount", c("units") * c("price"))),
    )


def discounts(books: Books) -> pl.DataFrame:
    """The purchases, each with its `discount` in an interval."""
    rows = attach(purchases(books), earned(books).select(*_OFFER, "bought", "units"), _OFFER)
    return rows.with_columns(discount=c("price") * c("units") * c("quantity") / c("bought"))
