"""The bill of materials as a graph."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import numpy as np
import polars as pl
from scipy import sparse

from model.network.network import Network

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


class Explosion:
    """Gross needs: quantities of products, plus everything that goes into them."""

    def __init__(self, network: Network) -> None:
        self.products, self.periods = network["products"]["product"], network.periods
        self._product = pl.Enum(self.products)
        bom, size = network["bom"], len(self.products)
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

    def by_period(self, top: pl.DataFrame, name: str) -> pl.DataFrame:
        """The gross need for `top` (period, product, quantity) in the column `name`, for every period and product."""
        grid = np.zeros((len(self.products), len(self.periods)))
        period = top["period"].cast(pl.Enum(self.periods)).to_physical().to_numpy()
        np.add.at(grid, (self.index(top["product"]), period), top["quantity"].to_numpy())
        keys = self.products.to_frame().join(
            pl.DataFrame({"period": self.periods}), how="cross", maintain_order="left_right"
        )
        return keys.with_columns(pl.Series(name, self.gross(grid).ravel()))
