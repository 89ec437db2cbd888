"""Rule 32: the origin of what a plan ships and stocks, and the duty on it.

The model tells only classes of origin apart. Within a class, all that leaves a plant has the mix of what came in.
"""

from collections.abc import Callable

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.linalg import splu

from prodnet.model.formulation.build import Formulation
from prodnet.model.frames import Tables, among, attach, summed, total, without
from prodnet.model.network.origins import as_lanes, dutiable, starting_stock
from prodnet.model.planning.cost_to_serve import carried
from prodnet.model.schema.results import RESULTS

c = pl.col
_PLACE = ["period", "plant", "product"]
_POOL = [*_PLACE, "origin_class"]
_SPECK = 1e-11
"""Goods that only circle between plants have no source. This share of each pool counts as the plant's own."""
Flows = Callable[[str], pl.DataFrame]
"""A family's variables that are in use, with their `quantity`."""


def duties(formulation: Formulation, in_use: Flows) -> Tables:
    network, stock, goods = formulation.network, in_use("stock_by_origin"), dutiable(formulation.network)

    def flows(family: str) -> pl.DataFrame:
        """Over all intervals, as stock is."""
        return network.calendar.over_all(in_use(family))

    products = pl.concat([goods.select("product"), stock.select("product")])

    def traced(family: str) -> pl.DataFrame:
        return among(flows(family), products, ["product"])

    own = [traced(family).with_columns(origin="plant") for family in ("production", "external")]
    sources = pl.concat(rows.select(*_PLACE, "origin", "quantity") for rows in (*own, starting_stock(network)))
    sources = attach(sources, formulation.origins.members, ["product", "period", "origin"])
    transfers = traced("transfers")
    moves = [
        transfers.with_columns(plant="to_plant", from_period="period"),
        carried(network, stock).with_columns(from_plant="plant"),
    ]
    moved = pl.concat(rows.select(*_POOL, "from_plant", "from_period", "quantity") for rows in moves)
    taken = (transfers.with_columns(plant="from_plant"), stock, flows("drawn"))
    changes = [sources, moved, *(rows.with_columns(-c("quantity")) for rows in taken)]
    left = total(pl.concat(rows.select(*_POOL, "quantity") for rows in changes), _POOL, quantity=c("quantity"))
    sent = as_lanes(
        transfers, _classed(traced, left), "origin_class", "duty_rate", "customs_value", "top_up", "quantity"
    )
    sent = sent.with_columns(plant="from_plant")
    mix = _mix(pl.concat(rows.select(_POOL) for rows in (left, sent)), sources, moved)

    def by_origin(rows: pl.DataFrame) -> pl.DataFrame:
        return attach(rows, mix, _POOL).with_columns(c("quantity") * c("share"))

    paid = by_origin(network.with_duty(among(sent, goods, ["product"])))
    amounts = {"amount": c("duty") + c("top_up"), "top_up": c("top_up")}
    sums = {name: per_unit * c("quantity") for name, per_unit in amounts.items()}
    return {
        "duties": total(paid, RESULTS["duties"].keys, quantity=c("quantity") / network.calendar.count, **sums),
        "stock_origins": total(by_origin(stock), RESULTS["stock_origins"].keys, quantity=c("quantity")),
    }


def _classed(flows: Flows, left: pl.DataFrame) -> pl.DataFrame:
    """Splits deliveries by `origin_class`: by what their zone drew from the plant, or else by the mix `left` there."""

    def shared(lanes: pl.DataFrame, supply: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
        share = c("quantity") / summed(c("quantity")).over(keys)
        rows = attach(
            lanes, supply.filter(c("quantity") > 1e-9).select(*keys, "origin_class", "top_up", share=share), keys
        )
        return rows.with_columns(c("quantity") * c("share").fill_null(1), c("top_up").fill_null(0))

    zoned = flows("zoned_deliveries")
    others = shared(without(flows("deliveries"), zoned, ["variable"]), left.with_columns(top_up=0.0), _PLACE)
    return pl.concat([shared(zoned, flows("drawn"), [*_PLACE, "zone"]).drop("zone"), others])


def _mix(places: pl.DataFrame, sources: pl.DataFrame, moved: pl.DataFrame) -> pl.DataFrame:
    """Each pool with the `share` of each `origin` in it."""
    pools = places.unique(maintain_order=True).with_row_index("pool")
    pools = pools.with_columns(own=pl.coalesce("origin_class", "plant"))
    origins = pl.concat([sources["origin"], pools["own"]]).unique().sort()

    def numbers(rows: pl.DataFrame) -> np.ndarray:
        return attach(rows.select(_POOL), pools, _POOL)["pool"].to_numpy()

    def columns(names: pl.Series) -> np.ndarray:
        return names.cast(pl.Enum(origins)).to_physical().to_numpy()

    size, into, units = pools.height, numbers(moved), moved["quantity"].to_numpy()
    entering = np.zeros((size, len(origins)))
    np.add.at(entering, (numbers(sources), columns(sources["origin"])), sources["quantity"].to_numpy())
    received = np.bincount(into, units, size)
    entering[np.arange(size), columns(pools["own"])] += _SPECK * received + 1e-30
    out_of = numbers(moved.with_columns(plant="from_plant", period="from_period"))
    balance = sparse.diags_array(entering.sum(axis=1) + received, shape=(size, size))
    balance = balance - sparse.csc_array((units, (into, out_of)), shape=(size, size))
    shares = splu(balance.tocsc()).solve(entering) if size else entering
    pool, origin = np.nonzero(shares > 100 * _SPECK)
    found = pools[pool].select(*_POOL, origin=origins[origin], share=pl.Series(shares[pool, origin]))
    return found.with_columns(c("share") / summed(c("share")).over(_POOL))
