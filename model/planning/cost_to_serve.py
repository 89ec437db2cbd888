"""Trace every cost to what was delivered, at average cost.

Each product at each plant in each period is a pool. Its costs are those of what flows in, and everything that leaves
takes an equal share of them: to a parent, another plant, the next period or a customer. A segment's costs are shared
out by its hours, a worker group's by theirs, a plant's by the hours of its segments (with none, by the units that it
delivers), and an allocation's by units. One-off costs, tax, and what reaches no customer in its period are the
remainder.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.linalg import splu

from prodnet.model.formulation.build import Formulation
from prodnet.model.frames import Tables, attach, total, without
from prodnet.model.network.bom import parts_used
from prodnet.model.network.network import Network
from prodnet.model.schema.money import TAX

c = pl.col
_POOL = ["period", "plant", "product"]
_FLOWS = ("production", "purchases", "external", "transfers", "deliveries")
_SOLD = ["period", "region", "product", "category"]


def opening_stock(network: Network, closing: pl.DataFrame) -> pl.DataFrame:
    initial = network["stock"].filter(c("period") == network.periods[0], c("initial_quantity") > 0)
    return pl.concat(
        [initial.select(*_POOL, quantity="initial_quantity"), carried(network, closing).select(*_POOL, "quantity")]
    )


def carried(network: Network, closing: pl.DataFrame) -> pl.DataFrame:
    following = c("period").replace_strict(dict(pairwise(network.periods)), default=None, return_dtype=pl.String)
    return closing.with_columns(period=following, from_period="period").drop_nulls("period")


def cost_to_serve(formulation: Formulation, x: np.ndarray, plan: Tables) -> pl.DataFrame:
    network, charges = formulation.network, formulation.ledger.amounts(x, "cost").filter(c("category") != TAX)
    plan = plan | {name: network.calendar.over_all(plan[name]) for name in _FLOWS}  # as the money is

    def spent(families: list[str], *keys: str, **renamed: str) -> pl.DataFrame:
        named = pl.concat(formulation.variables[family].select("variable", *keys, **renamed) for family in families)
        return charges.drop(keys, strict=False).join(named, on="variable", maintain_order="left")

    incurred = [
        spent(["production", "earlier_steps", "purchases", "external"], "product"),
        spent(["transfers"], "product", receiver="to_plant").with_columns(plant="receiver"),
        carried(network, spent(["stock"], "product")),
        *_shared_out(network, plan, spent),
    ]
    pooled = pl.concat(frame.select(*_POOL, "category", "amount") for frame in incurred)
    traced = [
        _passed_on(network, plan, pooled),
        spent(["deliveries", "lost"], "region", "product"),
        plan["duties"]
        .filter(kind="delivery")
        .with_columns(region="destination", category=pl.lit("duty"), amount="top_up"),
    ]
    served = total(pl.concat(frame.select(*_SOLD, "amount") for frame in traced), _SOLD, amount=c("amount"))
    served = served.filter(c("amount").abs() > 1e-9)
    keys = ["period", "category"]
    rest = attach(total(plan["costs"], keys, amount=c("amount")), total(served, keys, traced=c("amount")), keys)
    left = c("amount") - c("traced").fill_null(0)
    rest = rest.select(*keys, amount=pl.when(left.abs() > 1e-10 * c("amount").abs()).then(left).otherwise(0.0))
    return pl.concat([served, rest], how="diagonal")


def _shared_out(network: Network, plan: Tables, spent: Callable[..., pl.DataFrame]) -> Iterator[pl.DataFrame]:
    work = plan["operations"]
    at_plants = work.filter(c("hours") > 0).select(*_POOL, "hours")
    depots = without(plan["deliveries"], at_plants, ["period", "plant"]).select(*_POOL, hours="quantity")
    for families, keys, users, measure in (
        (["segment_open", "shifts"], ["segment"], work, "hours"),
        (["headcount", "flexitime"], ["worker_group"], work, "worker_hours"),
        (["plant_open"], [], pl.concat([at_plants, depots]), "hours"),
        (["allocation_open"], ["family"], attach(plan["production"], network.family, ["product"]), "quantity"),
    ):
        on = ["period", "plant", *keys]
        shares = total(users.filter(c(measure) > 0), [*on, "product"], part=c(measure))
        shares = attach(shares, total(shares, on, whole=c("part")), on)
        costs = spent(families, *keys).join(shares, on=on, maintain_order="left_right")
        yield costs.with_columns(c("amount") * c("part") / c("whole"))


def _passed_on(network: Network, plan: Tables, pooled: pl.DataFrame) -> pl.DataFrame:
    """What deliveries take out of the pools."""
    received = plan["transfers"].with_columns(plant="to_plant")
    inflows = [plan["production"], plan["purchases"], plan["external"], received, opening_stock(network, plan["stock"])]
    pools = total(pl.concat(frame.select(*_POOL, "quantity") for frame in inflows), _POOL, units=c("quantity"))
    numbers = pools.select(_POOL).with_row_index("pool")
    parts = parts_used(plan["production"].rename({"product": "parent", "quantity": "made"}), network)
    moves = [
        parts.with_columns(c("quantity") * c("made"), product="parent", from_product="child"),
        received,
        carried(network, plan["stock"]),
    ]
    links = pl.concat(
        move.select(
            *_POOL,
            "quantity",
            *(c(f"from_{key}" if f"from_{key}" in move else key).alias(f"from_{key}") for key in _POOL),
        )
        for move in moves
    )
    links = links.join(numbers, on=_POOL, maintain_order="left")
    links = links.join(
        numbers.rename(lambda name: f"from_{name}"), on=[f"from_{key}" for key in _POOL], maintain_order="left"
    )
    categories, size = plan["costs"]["category"].unique(maintain_order=True).to_list(), pools.height
    own = pooled.join(numbers, on=_POOL, maintain_order="left")
    costs = np.zeros((size, len(categories)))
    column = own["category"].cast(pl.Enum(categories)).to_physical().to_numpy()
    np.add.at(costs, (own["pool"].to_numpy(), column), own["amount"].to_numpy())
    cells = (links["pool"].to_numpy(), links["from_pool"].to_numpy())
    # Goods that only circle between plants would leave the system with no solution, hence the speck.
    balance = sparse.diags_array(pools["units"].to_numpy() * (1 + 1e-13), shape=(size, size)) - sparse.csc_array(
        (links["quantity"].to_numpy(), cells), shape=(size, size)
    )
    per_unit = splu(balance.tocsc()).solve(costs) if size else costs
    sent = plan["deliveries"].join(numbers, on=_POOL, maintain_order="left")
    amounts = per_unit[sent["pool"].to_numpy()] * sent["quantity"].to_numpy()[:, None]
    wide = sent.select("period", "region", "product").hstack(pl.DataFrame(amounts, categories, orient="row"))
    return wide.unpivot(
        categories, index=["period", "region", "product"], variable_name="category", value_name="amount"
    )
