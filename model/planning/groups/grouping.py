"""Form the product groups that a scenario asks for, and name them."""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import polars as pl

from prodnet.model.frames import Tables, lookup, result, total
from prodnet.model.network.bom import Explosion, depths, find_cycle, mean_bill
from prodnet.model.network.network import Network
from prodnet.model.planning.groups.clustering import cluster, features, weights
from prodnet.model.planning.groups.merge import merged_network
from prodnet.model.planning.groups.signatures import signatures
from prodnet.model.problems import SHOWN, Problem, quoted, with_count
from prodnet.model.settings import Aggregation

Groups = list[list[str]]
_FEW_PRODUCTS, _HARDLY_SMALLER = 100, 0.6


@dataclass(frozen=True)
class Grouping:
    network: Network | None = None
    """The network of groups. None where nothing merges, so that the real network passes through untouched."""
    tables: Tables = field(default_factory=dict)
    problems: tuple[Problem, ...] = ()


def group_products(network: Network, aggregation: Aggregation) -> Grouping:
    if aggregation.groups is None:
        return Grouping()
    bill = mean_bill(network)
    explosion = Explosion(network, bill)
    if aggregation.groups == "given":
        groups, problems = _given(network)
    else:
        groups, problems = _clustered(network, explosion, aggregation.groups)
    weight = dict(zip(explosion.products, weights(network, explosion), strict=True))
    rows = []
    for name, group in zip(_names(network, groups, weight, aggregation.groups == "given"), groups, strict=True):
        whole = sum(weight[product] for product in group)
        rows += [
            {"product": p, "product_group": name, "weight": weight[p] / whole if whole else 1 / len(group)}
            for p in group
        ]
    members = result("product_groups", rows)
    uses = bill.filter(pl.col("quantity") > 0).join(
        members, left_on="parent", right_on="product", maintain_order="left"
    )
    usage = total(
        uses.rename({"child": "component"}),
        ["product_group", "component"],
        frequency=pl.col("weight"),
        quantity=pl.col("weight") * pl.col("quantity"),
    )
    tables = {"product_groups": members, "group_usage": result("group_usage", usage.sort("product_group", "component"))}
    if problems and _FEW_PRODUCTS < len(groups) < members.height and len(groups) > _HARDLY_SMALLER * members.height:
        message = (
            f"{len(groups):,} groups for {members.height:,} products would save no time, so the real products "
            "are planned directly."
        )
        return Grouping(None, tables, (*problems, Problem(message, "warning", "products")))
    return Grouping(merged_network(network, members) if len(groups) < members.height else None, tables, tuple(problems))


def _split(products: Iterable[str], key: Callable[[str], object]) -> Groups:
    parts = defaultdict(list)
    for product in products:
        parts[key(product)].append(product)
    return list(parts.values())


def _clustered(network: Network, explosion: Explosion, count: int) -> tuple[Groups, list[Problem]]:
    signature, depth = signatures(network, strict=True), depths(network["bom"])
    points, value = features(network, explosion)
    finals, components = ([p for p in signature if network.kind[p] == kind] for kind in ("final", "component"))

    def clustered(products: list[str], wanted: int) -> Groups:
        # Products at one depth cannot be parts of each other, nor can their groups form a cycle.
        return cluster(_split(products, lambda p: (signature[p], depth.get(p, 0))), wanted, explosion, points, value)

    final_groups = clustered(finals, count)
    # Components shrink no further than the final products do.
    component_groups = clustered(components, max(count, math.ceil(len(components) * count / max(len(finals), 1))))
    message = (
        f"The final products need {len(final_groups)} groups, not {count}: products with different routings, lanes, "
        "duties, yields, minimums, scarce supply, families, stock, terms of sale or constraints cannot share one, "
        "and a product with a single source or price breaks stays alone."
    )
    return final_groups + component_groups, [Problem(message, "warning", "products")] * (len(final_groups) > count)


def _given(network: Network) -> tuple[Groups, list[Problem]]:
    signature, depth = signatures(network, strict=False), depths(network["bom"])
    stated = lookup(network["products"], "product", "group")
    asked = _split(signature, lambda p: (stated[p], network.kind[p]) if stated[p] else p)
    groups = [part for group in asked for part in _split(group, lambda p: signature[p])]
    nested: set[str] = set()
    while True:
        leader = {product: group[0] for group in groups for product in group}
        cycle = find_cycle(network["bom"].select(pl.col("parent", "child").replace(leader)).unique(maintain_order=True))
        if not cycle:
            break
        nested |= {product for product in leader if leader[product] in cycle}
        levels = {product: depth.get(product, 0) for product in nested}
        groups = [part for group in groups for part in _split(group, levels.get)]
    problems = []
    for group in asked:
        if (parts := len({leader[product] for product in group})) > 1:
            why = (
                "some are parts of others"
                if nested.intersection(group)
                else "they differ in routings, lanes, offers, breaks, family, stock, terms of sale or constraints"
            )
            row = network["products"].filter(product=group[0]).row(0, named=True)
            message = f"The group {quoted(row['group'])} is split into {parts}: {why}."
            problems.append(
                Problem(message, "warning", "products", row["source_file"], row=row["source_row"], column="group")
            )
    if not any(stated[product] for product in signature):
        problems.append(
            Problem(
                "`groups: given` merges nothing: no made product has a `group`.", "warning", "products", column="group"
            )
        )
    return groups, with_count(problems[:SHOWN], len(problems))


def _names(network: Network, groups: Groups, weight: dict[str, float], given: bool) -> list[str]:
    """The stated group, or what the members' names share, or the most built member. No two are alike."""
    products = network["products"].with_columns(label=pl.col("name").fill_null(pl.col("product")))
    label, stated = lookup(products, "product", "label"), lookup(products, "product", "group")

    def leading(group: list[str]) -> str:
        first = label[max(group, key=lambda product: weight[product])]
        return first if len(group) == 1 else f"{first} and {len(group) - 1} more"

    def shared(group: list[str]) -> str:
        if len({stated[product] for product in group}) == 1 and stated[group[0]]:
            return str(stated[group[0]])
        if len(group) == 1:
            return group[0]
        stem = os.path.commonprefix([f"{label[product]} " for product in group])
        stem = stem[: max(stem.rfind(mark) for mark in " -_,/") + 1].strip(" -_,/")
        return stem if len(stem) > 2 else leading(group)

    names = [shared(group) for group in groups]
    repeats = Counter(names)
    taken = {product for product, kind in network.kind.items() if kind == "material"}
    unique = []
    for name, group in zip(names, groups, strict=True):
        stem = leading(group) if repeats[name] > 1 and not given else name
        candidate, number = stem, 1
        while candidate in taken:
            number += 1
            candidate = f"{stem} ({number})"
        taken.add(candidate)
        unique.append(candidate)
    return unique
