"""Rule 28: the rows that a planner's rule picks, and the cases that it makes."""

import polars as pl

from prodnet.model.constraints import Constraint
from prodnet.model.frames import attach, total
from prodnet.model.keys import Where
from prodnet.model.network.network import Network


def picked(rows: pl.DataFrame, where: Where) -> pl.DataFrame:
    """A key that the rows lack picks nothing out."""
    for key, values in where.items():
        if key in rows.columns:
            rows = rows.filter(pl.col(key).is_in(pl.Series(values, dtype=pl.String).implode(), nulls_equal=True))
    return rows


def cases(network: Network, rule: Constraint) -> pl.DataFrame:
    """A row for each value of `per` that `where` allows, with the `name`. None if all its periods have passed."""
    rows = pl.DataFrame({"name": [rule.name]})
    for key in rule.per:
        values = picked(network[f"{key}s"].select(key).unique(maintain_order=True), rule.where)
        rows = rows.join(values, how="cross", maintain_order="left_right")
    return rows if picked(network["periods"], rule.where).height else rows.clear()


def with_past(rows: pl.DataFrame, network: Network, rule: Constraint) -> pl.DataFrame:
    """The rule's cases, with the sums from before a rolling start: `used_before`, and a share's `whole_before`."""
    past = network.history.filter(measure=rule.sum).with_columns(name=pl.lit(rule.name))
    keys = ["name", *rule.per]
    for name, where in (("used_before", rule.where), ("whole_before", rule.of)):
        sums = total(past.clear() if where is None else picked(past, where), keys, **{name: pl.col("value")})
        rows = attach(rows, sums, keys).with_columns(pl.col(name).fill_null(0))
    return rows


def asked_of_products(network: Network, rule: Constraint) -> pl.DataFrame:
    """For each product and period that a rule on quantities picks: the most `quantity` that its minimum asks for."""
    plants = cases(network, rule)["plant"].n_unique() if "plant" in rule.per else 1
    rows = (
        network["products"]
        .select("product")
        .join(network["periods"].select("period"), how="cross", maintain_order="left_right")
    )
    if rule.table != "stock":
        rows = rows.filter(pl.col("product").replace_strict(network.kind).eq("material") == (rule.table == "purchases"))
    return picked(rows, rule.where).with_columns(quantity=pl.lit(float(rule.min or 0) * plants))


def people_asked(network: Network) -> float:
    """The most people that minimums can add to a worker group."""
    rules = [rule for rule in network.constraints if rule.table == "workforce"]
    return sum((rule.min or 0) * (len(network.periods) if "period" in rule.per else 1) for rule in rules)
