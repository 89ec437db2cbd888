"""Cluster products by what they use, with every difference measured in money."""

import numpy as np
import polars as pl
from scipy import sparse

from prodnet.model.frames import attach, averaged, total
from prodnet.model.network.bom import Explosion
from prodnet.model.network.network import Network
from prodnet.model.network.work_plans import WORK_PLAN

c = pl.col
_LARGEST_BLOCK = 6000
"""Ward's method needs the square of this in memory. A larger block is first cut up by value."""


def features(network: Network, explosion: Explosion) -> tuple[sparse.csr_array, np.ndarray]:
    """A row per product, and each product's value.

    The columns: the value of each direct part in it, the cost of its work on each plant's segments through all levels,
    its whole value, freight and duty on each lane, and its price at each external unit.
    """
    size = len(explosion.products)

    def spread(frame: pl.DataFrame, *by: str) -> sparse.csr_array:
        where = frame.select(pl.struct(by).rank("dense") - 1).to_series().to_numpy() if by else np.zeros(frame.height)
        cells = (explosion.index(frame["product"]), where.astype(int))
        return sparse.csr_array((frame["value"].to_numpy(), cells), shape=(size, int(where.max(initial=0)) + 1))

    def mean(frame: pl.DataFrame, value: pl.Expr, *by: str) -> pl.DataFrame:
        return frame.group_by("product", *by, maintain_order=True).agg(value=averaged(value))

    segments = network["segments"].select(
        "plant",
        "segment",
        "period",
        rent=(c("fixed_cost") + c("shift_cost") * c("max_shifts")) / c("capacity_hours").clip(1),
    )
    wages = network["workers"].select("plant", "worker_group", "period", "hourly_cost")
    routings = attach(
        attach(network.routings(), segments, ["plant", "segment", "period"]),
        wages,
        ["plant", "worker_group", "period"],
    )
    routings = routings.with_columns(rate=c("rent") + c("hourly_cost").fill_null(0))
    # An hour counts even where it is free, since it fills a segment.
    least = 1e-3 * (routings.select(averaged(c("unit_cost")).fill_nan(0)).item() or 1e-6)
    wages_apart = (c("worker_hours") - c("hours_per_unit")) * c("hourly_cost").fill_null(0)
    cost = c("hours_per_unit") * c("rate").clip(least) + wages_apart + c("unit_cost")
    # A mean over rows suits alternatives. Steps add up, so each counts as often as its work plan has steps.
    steps = pl.when(c("step").is_null()).then(1).otherwise(c("step").drop_nulls().n_unique().over(WORK_PLAN))
    costed = routings.with_columns(cost=cost * steps)
    at_segments = mean(costed, c("cost"), "plant", "segment")
    work = spread(at_segments.with_columns(c("value") / pl.len().over("product")), "plant", "segment")
    offers = pl.concat(
        [network["supply"].select("product", "unit_cost"), network["external"].select("product", "unit_cost")]
    )
    prices = spread(mean(offers, c("unit_cost"))).toarray().ravel()
    routed = np.zeros(size, dtype=bool)
    routed[explosion.index(routings["product"].unique())] = True

    parts = explosion.uses.T.tocsr()
    own = np.where(routed, work.sum(axis=1), prices)
    level = sparse.hstack([work, sparse.csr_array(own[:, None])], format="csr")
    through = level
    while (level := parts @ level).count_nonzero():
        through = through + level
    value = through[:, [-1]].toarray().ravel()
    columns = [parts @ sparse.diags_array(value), through]
    for name, ends in (("deliveries", ("plant", "region")), ("transfers", ("from_plant", "to_plant"))):
        rates = mean(network.with_duty(network.with_freight(network[name])), c("freight") + c("duty"), *ends)
        # A unit takes one of the lanes to a place, so each counts by its share, as a routing does.
        columns.append(spread(rates.with_columns(c("value") / pl.len().over("product", ends[1])), *ends))
    bought = spread(mean(network["external"], c("unit_cost"), "external_unit"), "external_unit")
    columns.append(sparse.diags_array(routed.astype(float)) @ bought)
    return sparse.hstack(columns, format="csr"), value


def cluster(
    blocks: list[list[str]], count: int, explosion: Explosion, points: sparse.csr_array, value: np.ndarray
) -> list[list[str]]:
    """Ward's method within each block. The cheapest merges of all blocks are made, until `count` groups are left."""
    position = {product: index for index, product in enumerate(explosion.products)}
    pieces = []
    for block in blocks:
        ranked = sorted(block, key=lambda product: value[position[product]]) if len(block) > _LARGEST_BLOCK else block
        pieces += [ranked[start : start + _LARGEST_BLOCK] for start in range(0, len(ranked), _LARGEST_BLOCK)]
    trees = [_ward(points[[position[product] for product in piece]]) for piece in pieces]
    merges = sorted((row[2], number, step) for number, tree in enumerate(trees) for step, row in enumerate(tree))
    made = np.bincount(
        [number for _, number, _ in merges[: max(0, sum(map(len, pieces)) - count)]], minlength=len(pieces)
    )
    groups = []
    for piece, tree, steps in zip(pieces, trees, made, strict=True):
        members = {index: [product] for index, product in enumerate(piece)}
        for step, (left, right, _, _) in enumerate(tree[:steps]):
            members[len(piece) + step] = members.pop(int(left)) + members.pop(int(right))
        groups += [sorted(group) for group in members.values()]
    return sorted(groups)


def _ward(points: sparse.csr_array) -> np.ndarray:
    from scipy.cluster.hierarchy import linkage  # slow to import, and most runs do not cluster
    from scipy.spatial.distance import squareform

    if points.shape[0] < 2:
        return np.empty((0, 4))
    points = points / (abs(points).max() or 1)
    distances = np.empty((points.shape[0], points.shape[0]))
    for start in range(0, points.shape[0], 500):
        distances[start : start + 500] = (points[start : start + 500] @ points.T).toarray()
    squares = distances.diagonal().copy()
    distances *= -2
    distances += squares[:, None]
    distances += squares[None, :]
    return linkage(np.sqrt(squareform(distances, checks=False).clip(0).round(13)), "ward")


def weights(network: Network, explosion: Explosion) -> np.ndarray:
    """Units built in the past, with their use in parents. With no history, the same from demand."""
    past = (
        network["history"]
        if network["history"]["quantity"].sum()
        else total(network["demand"], ["product"], quantity=c("quantity"))
    )
    return explosion.gross(
        np.bincount(explosion.index(past["product"]), past["quantity"].to_numpy(), len(explosion.products))
    )
