"""Rule 32, by plain loops over the lanes."""

from collections import defaultdict
from functools import cache
from math import inf

import polars as pl

from prodnet.model.frames import among, attach
from prodnet.model.schema.history import STOCK_ORIGIN
from prodnet.validation.audit.books import Books, Findings, above, differs, side_by_side

c = pl.col
_LANE = ["period", "product", "from_plant", "kind", "destination", "mode"]
_HELD = ["period", "plant", "product", "origin"]
_Lane = tuple[str, str, str, float]
"""The sender, the kind, the destination and the duty on a unit."""


def _lanes(tables: dict[str, pl.DataFrame], column: str) -> pl.DataFrame:
    moved = tables["transfers"].with_columns(kind=pl.lit("transfer"), destination="to_plant")
    sold = tables["deliveries"].with_columns(kind=pl.lit("delivery"), destination="region", from_plant="plant")
    return pl.concat(rows.select(*_LANE, column) for rows in (moved, sold))


def duty_follows_origin(books: Books) -> Findings:
    values = books.inputs["products"].select("product", of_product="customs_value")
    duty = c("duty_rate") * c("customs_value").fill_null(c("of_product"))
    valued = {name: attach(books.inputs[name], values, ["product"]) for name in ("transfers", "deliveries")}
    lanes, stated = (
        _lanes({name: rows.with_columns(duty=duty) for name, rows in valued.items()}, "duty"),
        books.plan["duties"],
    )
    goods = lanes.filter(c("duty") > 0).select("product").unique()
    both = side_by_side(_LANE, sent=among(_lanes(books.plan, "quantity"), goods, ["product"]), declared=stated)
    yield "the units that pay duty are not those that are shipped", both.filter(differs("sent", "declared"))
    yield "a negative quantity of an origin", stated.filter(c("quantity") < 0)
    yield from _origins_are_real(books, goods)
    rows = attach(books.in_all(stated), lanes, _LANE)
    rows = rows.with_columns(owed=pl.Series(_owed_on_the_lane(rows, lanes), dtype=pl.Float64))
    due = pl.max_horizontal("duty", "owed") * c("quantity")
    wrong = differs(due, "amount") | differs(due, c("top_up") + c("duty") * c("quantity"))
    yield "a duty is not what its origin owes", rows.filter(wrong)


def _origins_are_real(books: Books, goods: pl.DataFrame) -> Findings:
    plan, periods = books.plan, books.inputs["periods"]["period"].to_list()
    made = books.inputs["products"].filter(c("kind") != "material")
    both = side_by_side(_HELD[:3], held=among(plan["stock"], made, ["product"]), traced=plan["stock_origins"])
    yield "the origins of a stock do not sum to it", both.filter(differs("held", "traced"))
    shares = books.history.filter(measure=STOCK_ORIGIN).select("plant", "product", "origin", share="value")
    initial = attach(books.inputs["stock"].filter(period=periods[0]), shares, ["plant", "product"])
    next_period = c("period").replace_strict(periods, [*periods[1:], None], return_dtype=pl.String)
    gains = [
        *(books.in_all(plan[name]).with_columns(origin="plant") for name in ("production", "external")),
        initial.with_columns(
            c("origin").fill_null(c("plant")), quantity=c("initial_quantity") * c("share").fill_null(1)
        ),
        plan["stock_origins"].with_columns(next_period),
        books.in_all(plan["duties"]).filter(kind="transfer").with_columns(plant="destination"),
    ]
    losses = [books.in_all(plan["duties"]).with_columns(plant="from_plant"), plan["stock_origins"]]
    sides = (pl.concat(rows.select(*_HELD, "quantity") for rows in side) for side in (gains, losses))
    balance = among(side_by_side(_HELD, **dict(zip(("gained", "spent"), sides, strict=True))), goods, ["product"])
    yield "a plant sends or keeps more of an origin than it has", balance.filter(above("spent", "gained"))


def _owed_on_the_lane(rows: pl.DataFrame, lanes: pl.DataFrame) -> list[float]:
    """For a unit, what each row's origin owes at the lane's end beyond what it owes at its start."""
    passed_on = among(lanes, rows.filter(c("origin") != c("from_plant")), ["period", "product"])
    of_goods: dict[tuple[str, str], list[_Lane]] = defaultdict(list)
    for period, product, sender, kind, destination, _, rate in passed_on.iter_rows():
        of_goods[period, product].append((sender, kind, destination, rate))
    patterns = {goods: frozenset(own) for goods, own in of_goods.items()}
    found, owed_by = [], cache(_owed)
    for period, product, sender, kind, destination, origin in rows.select(*_LANE[:-1], "origin").iter_rows():
        owed = owed_by(patterns[period, product], origin) if origin != sender else {}
        found.append(owed.get((kind, destination), 0) - owed["transfer", sender] if ("transfer", sender) in owed else 0)
    return found


def _owed(lanes: frozenset[_Lane], origin: str) -> dict[tuple[str, str], float]:
    direct = {("transfer", origin): 0.0}
    for sender, kind, destination, rate in lanes:
        if sender == origin:
            direct[kind, destination] = min(rate, direct.get((kind, destination), inf))
    owed, settled = dict(direct), False
    while not settled:
        settled = True
        for sender, kind, destination, rate in lanes:
            by_chain = owed.get(("transfer", sender), inf) + rate
            if (kind, destination) not in direct and by_chain < owed.get((kind, destination), inf):
                owed[kind, destination], settled = by_chain, False
    return owed
