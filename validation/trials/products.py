"""Trial 1: plan each product's demand alone, and hold the plan against a direct explosion of its bill of materials."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from model.analysis.study import Point, Study
from model.frames import Tables
from model.network.bom import depths
from model.network.network import Network
from model.solving.plan import UNRESTRICTED
from validation.trials.common import Outcome, agree, unforced

_BATCH = 16
_ANY_PLAN = 0.5
"""The comparisons hold for every plan without surplus, so a loose gap will do."""


def each_product_alone(study: Study) -> Iterator[Outcome]:
    network = unforced(study.network).with_options(whole_units=False)
    settings = study.settings.model_copy(update={"solver": study.settings.solver.model_copy(update={"gap": _ANY_PLAN})})
    products = network["demand"].filter(pl.col("quantity") > 0)["product"].unique().sort().to_list()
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
    for parent, child, quantity in sorted(
        network["bom"].select("parent", "child", "quantity").iter_rows(), key=lambda link: depth[link[0]]
    ):
        need[child,] += quantity * (need[parent,] - bought_in[parent,])
    for part in sorted(network.kind):
        yield outcome(
            f"units of {part}",
            need[part,],
            made[part,] + bought[part,] + bought_in[part,],
            "Exploded demand, against what is made and bought",
        )

    group = ("plant", "worker_group")
    due = priced(plan["production"], "routings", "hours_per_unit", "plant", "segment", "worker_group", by=group)
    for (plant, name), hours in summed(plan["workforce"], *group, value="hours_worked").items():
        if hours or due.get((plant, name)):
            yield outcome(
                f"hours of {plant}'s {name}",
                due.get((plant, name), 0),
                hours,
                "Units times the routings' hours, against hours worked",
            )

    booked = summed(plan["costs"], "category", value="amount")
    material = sum(priced(plan["purchases"], "supply", "unit_cost", "supplier").values())
    yield outcome(
        "material cost", material, booked["material",], "Units times the offers' prices, against the cost booked"
    )
    lanes = [
        (plan["deliveries"], "deliveries", ("plant", "region")),
        (plan["transfers"], "transfers", ("from_plant", "to_plant")),
        (plan["purchases"].rename({"supplier": "source"}), "inbound", ("source", "plant")),
        (plan["external"].rename({"external_unit": "source"}), "inbound", ("source", "plant")),
    ]
    freight = sum(sum(priced(flows, table, "unit_cost", *keys).values()) for flows, table, keys in lanes)
    yield outcome("freight", freight, booked["transport",], "Units times the lanes' rates, against the cost booked")
