"""Trial 1: plan each product's demand alone, and hold the plan against a direct explosion of its bill of materials."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from prodnet.model.analysis.study import Point, Study
from prodnet.model.frames import Tables, among
from prodnet.model.network.bom import depths
from prodnet.model.network.network import Network
from prodnet.model.planning.restriction import UNRESTRICTED
from prodnet.validation.trials.common import Outcome, agree, unforced

_BATCH = 16
_ANY_PLAN = 0.5
"""The comparisons hold for every plan without surplus, so a loose gap will do."""


def each_product_alone(study: Study) -> Iterator[Outcome]:
    network = unforced(study.network).with_options(whole_units=False)
    settings = study.settings.model_copy(update={"solver": study.settings.solver.model_copy(update={"gap": _ANY_PLAN})})
    firm = study.network.demand().filter(pl.col("min_share") > 0)
    network = network.with_tables(demand=among(network.stated["demand"], firm, ["product", "region", "period"]))
    products = firm["product"].unique().sort().to_list()
    for first in range(0, len(products), _BATCH):
        batch = products[first : first + _BATCH]
        points = [Point(_only(network, product), settings, UNRESTRICTED) for product in batch]
        for product, point, plan in zip(
            batch, points, replace(study, vet=lambda network, plan: None).solve(points), strict=True
        ):
            if plan.exists:
                yield from compare(point.network, product, plan.tables)
            else:
                note = f"Its demand alone gives the status {plan.status}."
                yield Outcome(
                    "product_alone", product, "has a plan", 1, 0, False if plan.status == "infeasible" else None, note
                )


def _only(network: Network, product: str) -> Network:
    """With this product's demand, and no product that is not a part of it."""
    bom, parts, level = network.stated["bom"], {product}, {product}
    while level := set(bom.filter(pl.col("parent").is_in(level))["child"]) - parts:
        parts |= level
    tables = {
        name: frame.filter(pl.col("product").is_in(parts))
        for name, frame in network.stated.items()
        if "product" in frame.columns
    }
    tables["demand"] = tables["demand"].filter(product=product)
    return network.with_tables(**tables, bom=bom.filter(pl.col("parent").is_in(parts)))


def compare(network: Network, product: str, plan: Tables) -> Iterator[Outcome]:
    """Plain loops over the input rows. The plan only says which routings, offers and lanes were chosen."""

    def summed(rows: pl.DataFrame, *keys: str, value: str = "quantity") -> defaultdict[tuple[str, ...], float]:
        sums: defaultdict[tuple[str, ...], float] = defaultdict(float)
        for *key, number in rows.select(*keys, value).iter_rows():
            sums[tuple(key)] += number
        return sums

    def priced(
        flows: pl.DataFrame, table: str, value: str, *keys: str, by: tuple[str, ...] = ()
    ) -> dict[tuple[str, ...], float]:
        rates, amounts = summed(network[table], *keys, "product", "period", value=value), Counter[tuple[str, ...]]()
        for row in flows.iter_rows(named=True):
            amounts[tuple(row[key] for key in by)] += (
                row["quantity"] * rates[tuple(row[key] for key in (*keys, "product", "period"))]
            )
        return dict(amounts)

    def outcome(measure: str, expected: float, found: float, note: str) -> Outcome:
        return Outcome("product_alone", product, measure, expected, found, agree(expected, found), note)

    need, bought_in = summed(network["demand"], "product"), summed(plan["external"], "product")
    made, bought, depth = (
        summed(plan["production"], "product"),
        summed(plan["purchases"], "product"),
        depths(network["bom"]),
    )
    bills = defaultdict(list)
    for parent, plant, child, quantity in network["bom"].select("parent", "plant", "child", "quantity").iter_rows():
        bills[parent, plant].append((child, quantity))
    made_at = summed(plan["production"], "product", "plant", "period")
    yields = summed(network["plant_products"], "product", "plant", "period", value="yield")
    for place in sorted(made_at, key=lambda place: depth.get(place[0], 0)):
        parent, plant, _ = place
        there = (need[parent,] - bought_in[parent,]) * made_at[place] / made[parent,] / yields.get(place, 1)
        for child, quantity in bills[parent, plant] or bills[parent, None]:
            need[child,] += quantity * there
    for part in sorted(network.kind):
        yield outcome(
            f"units of {part}",
            need[part,],
            made[part,] + bought[part,] + bought_in[part,],
            "Exploded demand, against what is made and bought",
        )

    passed = summed(plan["operations"], "product", "plant", "route", "step")
    steps = network["routings"].drop_nulls("step").select("product", "plant", "route", "step").unique()
    for (part, plant, route), own in steps.sort(pl.all()).group_by("product", "plant", "route", maintain_order=True):
        *earlier, finished = (passed[row] for row in own.iter_rows())
        if earlier and any([*earlier, finished]):
            yield outcome(
                f"units of {part} at each step in {plant}" + f", route {route}" * bool(route),
                finished,
                max(earlier, key=lambda units: abs(units - finished)),
                "Units finished, against those at the step that differs most",
            )

    group = ("plant", "worker_group")
    due = priced(plan["operations"], "routings", "worker_hours", *group, "segment", "route", "step", by=group)
    for (plant, name), hours in summed(plan["workforce"], *group, value="hours_worked").items():
        if hours or due.get((plant, name)):
            yield outcome(
                f"hours of {plant}'s {name}",
                due.get((plant, name), 0),
                hours,
                "Units times the routings' hours, against hours worked",
            )

    booked = summed(plan["costs"].with_columns(pl.col("amount") / network.calendar.count), "category", value="amount")
    material = sum(priced(plan["purchases"], "supply", "unit_cost", "supplier").values())
    yield outcome(
        "material cost", material, booked["material",], "Units times the offers' prices, against the cost booked"
    )
    lanes = [
        (plan["deliveries"], "deliveries", ("plant", "region", "mode")),
        (plan["transfers"], "transfers", ("from_plant", "to_plant", "mode")),
        (plan["purchases"].rename({"supplier": "source"}), "inbound", ("source", "plant")),
        (plan["external"].rename({"external_unit": "source"}), "inbound", ("source", "plant")),
    ]
    freight = sum(sum(priced(flows, table, "unit_cost", *keys).values()) for flows, table, keys in lanes)
    for (part,), weight in summed(network["products"], "product", value="weight").items():
        for flows, table, keys in lanes if weight else ():
            freight += weight * sum(priced(flows.filter(product=part), table, "cost_per_weight", *keys).values())
    yield outcome("freight", freight, booked["transport",], "Units times the lanes' rates, against the cost booked")
