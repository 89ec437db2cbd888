"""The bill of materials as a graph."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import numpy as np
import polars as pl
from scipy import sparse

from prodnet.model.frames import among, attach, total
from prodnet.model.network.network import Network

MAX_DEPTH = 100


def find_cycle(links: pl.DataFrame) -> list[str]:
    """A path from a parent down to itself, or nothing."""
    try:
        TopologicalSorter(_parents(links)).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []


def depths(links: pl.DataFrame) -> dict[str, int]:
    """For each product in the links, the longest way up to a product that is part of nothing."""
    parents = _parents(links)
    depth: dict[str, int] = {}
    for product in TopologicalSorter(parents).static_order():
        depth[product] = max((depth[parent] + 1 for parent in parents.get(product, ())), default=0)
    return depth


def _parents(links: pl.DataFrame) -> dict[str, list[str]]:
    parents = defaultdict(list)
    for parent, child in links.select("parent", "child").iter_rows():
        parents[child].append(parent)
    return dict(parents)


def with_parts(rows: pl.DataFrame, bom: pl.DataFrame) -> pl.DataFrame:
    """Rule 19: each row once for every `child` that its `parent` takes at its `plant`, with the `quantity`."""
    links = bom.select("parent", "child", "quantity", bill="plant")
    local = links.select("parent", "bill", plant="bill").drop_nulls().unique()
    billed = attach(rows, local, ["parent", "plant"])
    parts = billed.join(links, on=["parent", "bill"], nulls_equal=True, maintain_order="left_right")
    return parts.filter(pl.col("quantity") > 0).drop("bill")


def parts_used(rows: pl.DataFrame, network: Network) -> pl.DataFrame:
    """Likewise for rows with a period. The `quantity` is for a good unit, with what its scrap takes (rule 33)."""
    parts = with_parts(network.with_starts(rows, "parent"), network["bom"])
    return parts.with_columns(pl.col("quantity") * pl.col("starts")).drop("starts")


def makers(network: Network) -> pl.DataFrame:
    """Each `plant` with each `parent` that it has a routing for."""
    return network["routings"].select("plant", parent="product").unique(maintain_order=True)


def largest_bill(network: Network) -> pl.DataFrame:
    """One row per parent and child, with the most that any plant takes for a good unit."""
    bill = network["bom"].group_by("parent", "child", maintain_order=True).agg(pl.col("quantity").max())
    lossy = network["plant_products"].filter(pl.col("yield").is_between(0, 1, "none")).rename({"product": "parent"})
    if not lossy.height:
        return bill
    worst = among(lossy, makers(network), ["plant", "parent"]).group_by("parent").agg(pl.col("yield").min())
    return attach(bill, worst, ["parent"]).select("parent", "child", pl.col("quantity") / pl.col("yield").fill_null(1))


def mean_bill(network: Network) -> pl.DataFrame:
    """One row per parent and child, with the mean over the plants that can make the parent."""
    bom = network["bom"]
    varies = pl.col("parent").is_in(bom.filter(pl.col("plant").is_not_null())["parent"].implode())
    shares = makers(network).filter(varies).with_columns(share=1 / pl.len().over("parent"))
    means = total(with_parts(shares, bom), ["parent", "child"], quantity=pl.col("quantity") * pl.col("share"))
    return pl.concat([bom.filter(~varies).select(means.columns), means])


class Explosion:
    """Gross needs: quantities of products, plus everything that goes into them by one bill for all plants."""

    def __init__(self, network: Network, bom: pl.DataFrame) -> None:
        self.products, self.periods = network["products"]["product"], network.periods
        self._product = pl.Enum(self.products)
        size = len(self.products)
        cells = (self.index(bom["child"]), self.index(bom["parent"]))
        self.uses = sparse.csr_array((bom["quantity"].to_numpy(), cells), shape=(size, size))
        """Units of the row's product in one unit of the column's."""

    def index(self, products: pl.Series) -> np.ndarray:
        return products.cast(self._product).to_physical().to_numpy().astype(np.int64)

    def gross(self, top: np.ndarray) -> np.ndarray:
        """`top` has one row per product."""
        gross, level = top.astype(float), top
        while (level := self.uses @ level).any():
            gross += level
        return gross

    def rolled_up(self, own: np.ndarray) -> np.ndarray:
        """What one unit takes with all its parts. `own` has one row per product."""
        whole, level = own.astype(float), own
        while (level := self.uses.T @ level).any():
            whole += level
        return whole

    def by_period(self, top: pl.DataFrame, name: str) -> pl.DataFrame:
        """The gross need for `top` (period, product, quantity) in the column `name`, for every period and product."""
        grid = np.zeros((len(self.products), len(self.periods)))
        period = top["period"].cast(pl.Enum(self.periods)).to_physical().to_numpy()
        np.add.at(grid, (self.index(top["product"]), period), top["quantity"].to_numpy())
        keys = self.products.to_frame().join(
            pl.DataFrame({"period": self.periods}), how="cross", maintain_order="left_right"
        )
        return keys.with_columns(pl.Series(name, self.gross(grid).ravel()))
