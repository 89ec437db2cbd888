"""All money and every total, computed again."""

from collections.abc import Iterable, Iterator, Mapping

import polars as pl

from prodnet.model.frames import attach
from prodnet.validation.audit.books import Books, Findings, differs, side_by_side
from prodnet.validation.audit.discounts import discounts
from prodnet.validation.audit.emissions import emitted
from prodnet.validation.audit.flows import OFFERS, QUANTITY
from prodnet.validation.audit.payments import payments

_Entry = tuple[str, pl.DataFrame, pl.Expr]
c = pl.col


def _flow_entries(books: Books) -> Iterator[_Entry]:
    for offer, category in zip(OFFERS, ("material", "external"), strict=True):
        bought = books.bought(*offer)
        yield category, bought, QUANTITY * c("unit_cost")
        yield "transport", bought, QUANTITY * c("freight")
        yield "transport", bought, c("load") * c("cost_per_weight")
        yield "duty", bought, QUANTITY * c("unit_cost") * c("duty_rate")
    for (category,), bought in discounts(books).group_by("category"):
        yield category, bought, -c("discount")
    place = ["plant", "product", "period"]
    holding = books.inputs["plant_products"].select(*place, "holding_cost")
    made = attach(books.flows("operations", "routings"), holding, place)
    yield "processing", made, QUANTITY * c("unit_cost")
    yield "inventory", made, QUANTITY * c("lead_time") * c("holding_cost")
    yield "duty", books.numbered(books.plan["duties"]).with_columns(plant="from_plant"), c("amount") / c("repeats")
    transfers = books.flows("transfers", "transfers").rename({"from_plant": "plant"})
    for lanes in (transfers, books.flows("deliveries", "deliveries")):
        sent = books.weighed(attach(lanes, holding, place))
        yield "transport", sent, QUANTITY * c("unit_cost") + c("load") * c("cost_per_weight")
        yield "inventory", sent, QUANTITY * c("shipping_time") * c("holding_cost")
    yield "inventory", books.flows("stock", "stock"), QUANTITY * c("unit_cost")
    sales = books.sales.with_columns(plant=pl.lit(None, pl.String))
    yield "lost_sales", sales.filter(c("min_share") < 1), (c("wanted") - c("sent")) * c("lost_sale_cost")
    yield "revenue", sales, -c("sent") * c("price")
    prices = books.inputs["periods"].select("period", "co2_price")
    yield "carbon", attach(emitted(books), prices, ["period"]), QUANTITY * c("co2_price")


def _resource_entries(books: Books) -> Iterator[_Entry]:
    groups = books.workforce
    yield "personnel", groups, c("headcount") * c("hours_per_period") * c("hourly_cost")
    yield "flexitime", books.cycles, (c("worked") - c("given_back")).clip(0) * c("overtime_cost")
    yield "plant_fixed", books.plants, c("is_open") * c("fixed_cost")
    yield "segment_fixed", books.segments, c("is_open") * c("fixed_cost") + c("shifts") * c("shift_cost")
    yield "allocation", books.allocations, c("is_qualified") * c("fixed_cost")


def _entries(books: Books) -> Iterator[_Entry]:
    """Each category with rows that have a period and a plant, and an interval's amount. Money received is negative."""
    yield from _flow_entries(books)
    yield from _resource_entries(books)


def _one_off_entries(books: Books) -> Iterator[_Entry]:
    """Likewise for what is due in a period's first interval alone."""
    yield "personnel_adjustment", books.workforce, c("hires") * c("hiring_cost") + c("layoffs") * c("layoff_cost")
    yield "plant_adjustment", books.plants, c("closed") * c("closing_cost")
    yield "segment_adjustment", books.segments, c("closed") * c("closing_cost")
    yield "allocation", books.allocations, c("qualified") * c("qualification_cost")


def _sums(entries: Iterable[_Entry]) -> pl.DataFrame:
    stacked = pl.concat(
        rows.select("period", "plant", category=pl.lit(category), quantity=amount.cast(pl.Float64).fill_null(0))
        for category, rows, amount in entries
    )
    return stacked.group_by("period", "plant", "category", maintain_order=True).sum().filter(QUANTITY != 0)


def costs_are_right(books: Books) -> Findings:
    paid = payments(books, _sums(_entries(books)), _sums(_one_off_entries(books)))
    costs, booked = paid.filter(c("category") != "revenue"), books.plan["costs"]
    ledger = side_by_side(
        ["period", "plant", "category"],
        due=costs,
        due_today=costs.with_columns(QUANTITY / (1 + books.options.discount_rate) ** c("interval")),
        booked=booked.with_columns(quantity="amount"),
        discounted=booked.with_columns(quantity="discounted_amount"),
    )
    # A sum that should be nil, such as a cycle's flexitime, keeps the rounding of the large amounts around it.
    noise = 1e-9 * c("due").abs().sum()
    ledger = books.numbered(ledger)
    yield (
        "a cost is not what the plan implies",
        ledger.filter(differs("due", "booked"), (c("due") - c("booked")).abs() > noise),
    )
    wrong = differs("due_today", "discounted") & ((c("due_today") - c("discounted")).abs() > noise)
    yield "a cost is wrongly discounted", ledger.filter(wrong)
    for ours, theirs in (("quantity", "amount"), ("invested", "invested")):
        sides = {
            "due": paid.with_columns(quantity=ours),
            "booked": books.plan["payments"].with_columns(quantity=theirs),
        }
        dated = side_by_side(["interval", "category"], **sides)
        wrong = differs("due", "booked") & ((c("due") - c("booked")).abs() > noise)
        yield "a payment is not what is due in its interval", dated.filter(wrong)


def income_is_right(books: Books) -> Findings:
    rows = books.numbered(attach(books.plan["sales"], books.sales, ["period", "region", "product"]))
    earned = (c("sent") * c("price")).fill_null(0)
    rate, count = books.options.discount_rate, c("repeats")
    annuity = (1 - (1 + rate) ** -count) / (1 - 1 / (1 + rate)) if rate > 1e-9 else count
    wrong = differs("revenue", earned * count) | differs(
        "discounted_revenue", earned * annuity / (1 + rate) ** c("begins")
    )
    yield "it is not what the deliveries earn", rows.filter(wrong)


def cost_to_serve_adds_up(books: Books) -> Findings:
    sides = {name: books.plan[name].with_columns(quantity="amount") for name in ("costs", "cost_to_serve")}
    both = side_by_side(["period", "category"], **sides)
    apart = (c("costs") - c("cost_to_serve")).abs() > 1e-9 * c("costs").abs().sum()
    yield "the cost to serve does not sum to the costs", both.filter(differs("costs", "cost_to_serve"), apart)


def totals_are_right(books: Books, totals: Mapping[str, float]) -> Findings:
    scored = books.in_all(books.plan["deliveries"]).join(books.inputs["proximity"], on=["plant", "region"])
    sums = {
        "total_cost": books.plan["costs"]["discounted_amount"].sum(),
        "proximity": (scored["score"] * scored["quantity"]).sum(),
        "revenue": books.plan["sales"]["discounted_revenue"].sum(),
        "co2": books.in_all(books.plan["emissions"], "amount")["amount"].sum(),
    }
    for name, stated in totals.items():
        pair = pl.DataFrame({"stated": [float(stated)], "actual": [float(sums[name])]})
        yield f"{name} is not the sum of its parts", pair.filter(differs("stated", "actual"))
