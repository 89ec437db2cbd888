"""The rules on quantities."""

import polars as pl

from prodnet.model.frames import among, attach, without
from prodnet.validation.audit.books import Books, Findings, above, differs, side_by_side, with_sum

QUANTITY = pl.col("quantity")
FLOWS = {
    "operations": "routings",
    "purchases": "supply",
    "external": "external",
    "transfers": "transfers",
    "deliveries": "deliveries",
    "stock": "stock",
}
OFFERS = (("purchases", "supply", "supplier"), ("external", "external", "external_unit"))
_PLACE = ["period", "plant", "product"]


def only_what_exists(books: Books) -> Findings:
    for planned, given in FLOWS.items():
        flows = books.flows(planned, given)
        yield f"{planned} with no row in {given}", flows.filter(pl.col("exists").is_null())
        yield (
            f"{planned} that are no positive number",
            flows.filter(~(QUANTITY.is_finite() & (QUANTITY >= 0)).fill_null(False)),
        )
        if books.options.whole_units:
            good = books.good_work if planned == "operations" else flows
            made = among(good, books.inputs["products"].filter(pl.col("kind") != "material"), ["product"])
            yield f"{planned} in fractions of a unit", made.filter((QUANTITY - QUANTITY.round()).abs() > 1e-5)
    for offer in OFFERS:
        yield f"{offer[0]} over a barred lane", books.bought(*offer).filter(~pl.col("allowed"))


def demand_is_met(books: Books) -> Findings:
    both = side_by_side(
        ["period", "region", "product"], demand=books.inputs["demand"], delivered=books.plan["deliveries"]
    )
    yield "deliveries above demand", both.filter(above("delivered", "demand"))
    yield "deliveries below what must be met", books.sales.filter(above(pl.col("wanted") * pl.col("min_share"), "sent"))


def _parts_used(books: Books) -> pl.DataFrame:
    """By a plant's own rows for a parent where it has any, and else by those with no plant (rules 19 and 33)."""
    parts = books.inputs["bom"].select("child", "plant", product="parent", each="quantity")
    started = books.with_yield(books.plan["production"]).with_columns(QUANTITY / pl.col("yield"))
    made, general = started, parts.filter(pl.col("plant").is_null()).drop("plant")
    used = [
        made.join(parts, on=["plant", "product"]),
        without(made, parts, ["plant", "product"]).join(general, on="product"),
    ]
    return pl.concat(used).with_columns(product="child", quantity=QUANTITY * pl.col("each"))


def _opening_stock(books: Books) -> pl.DataFrame:
    rows = books.numbered(with_sum(books.inputs["stock"], books.plan["stock"], _PLACE, "closing", QUANTITY))
    return rows.with_columns(
        quantity=pl.col("closing").shift().over("plant", "product").fill_null(pl.col("initial_quantity"))
    )


def stock_keeps_its_limits(books: Books) -> Findings:
    rows = with_sum(books.inputs["stock"], books.plan["stock"], _PLACE, "closing", QUANTITY)
    rows = among(rows, books.plan["plants"].filter("is_open"), ["plant", "period"])
    yield "stock below min_quantity", rows.filter(above("min_quantity", "closing"))
    yield "stock above max_quantity", rows.filter(above("closing", "max_quantity"))


def _balance(books: Books, material: bool) -> pl.DataFrame:
    plan, used = books.plan, _parts_used(books)
    gains = [plan["production"], plan["purchases"], plan["external"], plan["transfers"].rename({"to_plant": "plant"})]
    losses = [used, plan["deliveries"], plan["transfers"].rename({"from_plant": "plant"})]
    gains.append(_opening_stock(books).with_columns(QUANTITY / pl.col("repeats")))
    losses.append(books.numbered(plan["stock"]).with_columns(QUANTITY / pl.col("repeats")))
    stock = side_by_side(
        _PLACE,
        gained=pl.concat(frame.select(*_PLACE, QUANTITY) for frame in gains),
        spent=pl.concat(frame.select(*_PLACE, QUANTITY) for frame in losses),
        surplus=plan["surplus"],
    )
    return among(stock, books.inputs["products"].filter((pl.col("kind") == "material") == material), ["product"])


def _stock_findings(stock: pl.DataFrame) -> Findings:
    yield "a plant uses or sends more than it has", stock.filter(above("spent", "gained"))
    yield "the surplus is not what is left over", stock.filter(differs("gained", pl.col("spent") + pl.col("surplus")))


def products_balance(books: Books) -> Findings:
    yield from _stock_findings(_balance(books, material=False))


def materials_balance(books: Books) -> Findings:
    yield from _stock_findings(_balance(books, material=True))


def offers_and_lanes_keep_their_limits(books: Books) -> Findings:
    for planned, given, source in OFFERS:
        offers = with_sum(books.inputs[given], books.plan[planned], [source, "product", "period"], "bought", QUANTITY)
        yield f"{planned} above an offer's capacity", offers.filter(above("bought", "capacity"))
        yield f"{planned} below an offer's minimum", offers.filter(above("min_quantity", "bought"))
    lanes = books.inputs["transfers"].filter((pl.col("min_quantity") > 0) | pl.col("max_quantity").is_not_null())
    if not books.options.transfer_final_products:
        lanes = among(lanes, books.inputs["products"].filter(kind="component"), ["product"])
    lanes = with_sum(
        lanes, books.plan["transfers"], ["from_plant", "to_plant", "product", "period", "mode"], "sent", QUANTITY
    )
    yield "a transfer above its maximum", lanes.filter(above("sent", "max_quantity"))
    yield "a transfer below its minimum", lanes.filter(above("min_quantity", "sent"))


def closed_sites_are_still(books: Books) -> Findings:
    closed = books.plan["plants"].filter(~pl.col("is_open"))
    for name in FLOWS:
        for end in ("from_plant", "to_plant") if name == "transfers" else ("plant",):
            flows = books.plan[name].rename({end: "plant"}).filter(QUANTITY > 0)
            yield f"{name} at a closed plant", among(flows, closed, ["plant", "period"])
    idle = books.plan["segments"].filter(~pl.col("is_open"))
    made = pl.concat([books.plan["operations"], books.plan["production"]], how="diagonal").filter(QUANTITY > 0)
    yield "production in a closed segment", among(made, idle, ["plant", "segment", "period"])
    yield "shifts in a closed segment", idle.filter(pl.col("shifts") != 0)


def minimum_production(books: Books) -> Findings:
    floors = attach(books.inputs["plant_products"], books.plan["plants"], ["plant", "period"]).filter("is_open")
    floors = with_sum(floors, books.plan["production"], _PLACE, "made", QUANTITY)
    yield "an open plant makes less than min_production", floors.filter(above("min_production", "made"))
