"""The network in which each product group is one product."""

from dataclasses import replace

import polars as pl

from prodnet.model.frames import among, attach, conform, lookup, summed, total, without
from prodnet.model.keys import Where
from prodnet.model.network.bom import makers
from prodnet.model.network.expand import FAMILY, row_schema
from prodnet.model.network.network import Network
from prodnet.model.network.work_plans import renumbered
from prodnet.model.schema.history import STOCK_ORIGIN
from prodnet.model.schema.inputs import INPUTS
from prodnet.model.schema.types import LARGEST

c = pl.col


def merged_network(network: Network, members: pl.DataFrame) -> Network:
    """Quantities and their limits are sums; hours, rates and the bill of materials are weighted means."""
    network, members = network.in_one_currency(), members.rename({"weight": "share"})
    materials = (
        network["products"].filter(kind="material").select("product", product_group="product", share=pl.lit(1.0))
    )
    everything = pl.concat([members, materials])
    tables = {}
    for name, table in INPUTS.items():
        if "product" not in table or name == "supply":
            continue
        frame = renumbered(network.values(name)) if name == "routings" else network.values(name)
        frame = frame.with_columns(family=FAMILY) if name == "products" else frame
        if name in ("deliveries", "transfers") and frame["customs_value"].count():  # the mean is that of their duties
            frame = network.with_duty(frame).with_columns(customs_value="duty", duty_rate=1.0).drop("duty")
        cells: list[pl.Expr] = []
        for column in (column for column in table.values if column.name != "currency"):
            cell = c(column.name)
            if column.unit in ("units", "units per period"):
                cells.append(pl.when(cell.is_not_null().all()).then(summed(cell)))
            elif column.name == "yield":  # a member with no row has no scrap
                cells.append((1 / (1 + summed((1 / cell - 1) * c("share")))).alias("yield"))
            elif column.numeric:
                cells.append(
                    pl.when((cell.count() == 0) | ((cell.n_unique() == 1) & (summed(c("share")) > 1 - 1e-9)))
                    .then(cell.first())
                    .otherwise(summed(cell * c("share")))
                )
            else:
                cells.append(cell.first())
        grouped = attach(frame, everything, ["product"]).with_columns(product="product_group")
        if name in ("deliveries", "sales"):
            grouped = _by_regional_demand(network, attach(frame, everything, ["product"]))
        tables[name] = grouped.group_by(table.keys, maintain_order=True).agg(cells)
    # A lane that is too slow still says what its plant's goods owe, and must stay too slow.
    quick = attach(network.delivery_lanes(), everything, ["product"]).with_columns(product="product_group")
    lanes, keys = tables["deliveries"], INPUTS["deliveries"].keys
    slow = without(lanes, quick, keys).with_columns(shipping_time=LARGEST)
    tables["deliveries"] = pl.concat([among(lanes, quick, keys), slow])
    bom = _bills_alike(network, members).join(members, left_on="parent", right_on="product", maintain_order="left")
    bom = attach(bom, everything.select(child="product", child_group="product_group"), ["child"])
    bom = bom.with_columns(parent="product_group", child="child_group")
    tables["bom"] = total(bom, ["parent", "child", "plant"], quantity=c("quantity") * c("share"))
    group_of = lookup(everything, "product", "product_group")

    def in_groups(where: Where | None) -> Where | None:
        named = (where or {}).get("product")
        return (where or {}) | {"product": tuple(group_of[product] for product in named)} if named else where

    rules = [
        rule.model_copy(update={"where": in_groups(rule.where), "of": in_groups(rule.of)})
        for rule in network.constraints
    ]
    merged = network.with_tables(**{name: conform(frame, row_schema(INPUTS[name])) for name, frame in tables.items()})
    history = network.history.filter(c("measure") != STOCK_ORIGIN).with_columns(c("product").replace(group_of))
    return replace(merged, constraints=tuple(rules), history=history)


def _by_regional_demand(network: Network, lanes: pl.DataFrame) -> pl.DataFrame:
    """A region buys its own mix, and a lane to it pays duty on that mix's value."""
    keys, group = ["product", "region", "period"], ["product_group", "region", "period"]
    group += ["plant", "mode"] * ("plant" in lanes)
    lanes = attach(lanes, network["demand"].select(*keys, "quantity"), keys)
    lanes = attach(lanes, network["products"].select("product", value="customs_value"), ["product"])
    wanted, value = c("quantity").fill_null(0), c("value")
    whole, group_value = summed(wanted).over(group), summed(value * c("share")).over(group)
    if "duty_rate" in lanes and not lanes["customs_value"].count():
        lanes = lanes.with_columns(
            duty_rate=pl.when(group_value > 0).then(c("duty_rate") * value / group_value).otherwise("duty_rate")
        )
    return lanes.with_columns(
        product="product_group",
        share=pl.when(whole > 0).then(wanted / whole).otherwise("share"),
    )


def _bills_alike(network: Network, members: pl.DataFrame) -> pl.DataFrame:
    """Where one member has a local bill, the others' general rows are repeated for that plant, or they would vanish."""
    bom, groups = network.values("bom"), members.select("product_group", parent="product")
    places = makers(network).join(groups, on="parent", maintain_order="left")
    local = among(places, among(places, bom, ["parent", "plant"]), ["product_group", "plant"])
    general = bom.filter(c("plant").is_null()).drop("plant")
    repeated = without(local, bom, ["parent", "plant"]).join(general, on="parent", maintain_order="left_right")
    return pl.concat([bom, repeated.select(bom.columns)])
