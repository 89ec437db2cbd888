"""Mistakes in the shape of the network."""

from collections.abc import Iterator

import polars as pl

from prodnet.model.frames import among, attach, without
from prodnet.model.network.bom import MAX_DEPTH, depths, find_cycle
from prodnet.model.network.network import Network
from prodnet.model.problems import Problem, quoted
from prodnet.validation.expectations import (
    Check,
    between,
    different,
    unique,
    whole,
    without_cycle,
)
from prodnet.validation.rows import blaming, cell_text

_NEVER_EMPTY = ("periods", "plants", "products")


def structure_checks(network: Network, files: dict[str, str]) -> Iterator[Check]:
    message = "The table has no rows. Add at least one."
    yield Check(
        "There are periods, plants and products",
        pl.DataFrame({"table": _NEVER_EMPTY, "rows": [network[name].height for name in _NEVER_EMPTY]}),
        between("rows", 1),
        lambda empty: [Problem(message, table=name, file=files.get(name)) for name in empty["table"]],
    )
    yield _cycles_in_one_stretch(network)
    yield Check(
        "A transfer leads to another plant",
        network["transfers"],
        different("from_plant", "to_plant"),
        blaming("transfers", "to_plant", lambda r: f"{quoted(r['to_plant'])} cannot send to itself. Remove the row."),
    )
    if network.options.whole_units:
        yield Check(
            "Demand is in whole units",
            network["demand"],
            whole("quantity", 1e-9),
            blaming(
                "demand",
                "quantity",
                lambda row: f"{cell_text(row['quantity'])} is not whole, and the scenario sets whole_units. Round it.",
            ),
        )


def _cycles_in_one_stretch(network: Network) -> Check:
    periods = network["periods"].with_columns(stretch=pl.col("cycle").rle_id())
    blame = blaming(
        "periods",
        "cycle",
        lambda row: (
            f"Cycle {quoted(row['cycle'])} resumes after another. A cycle's periods must be neighbours: "
            "reorder or rename them."
        ),
    )
    return Check(
        "Each cycle of periods begins only once",
        periods.unique("stretch", keep="first", maintain_order=True),
        unique("cycle"),
        lambda starts: blame(among(periods, starts.filter(~pl.col("cycle").is_first_distinct()), ["stretch"])),
    )


def cycle_check(network: Network) -> Check:
    return Check("No product is a part of itself", network["bom"], without_cycle("parent", "child"), _cycles)


def _cycles(bom: pl.DataFrame) -> list[Problem]:
    problems: list[Problem] = []
    while len(problems) < 5 and (path := find_cycle(bom)):
        links = among(bom, pl.DataFrame({"parent": path[:-1], "child": path[1:]}), ["parent", "child"])
        shown = " → ".join(path if len(path) <= 30 else [*path[:28], "...", path[-1]])
        rows = ", ".join(map(str, links["source_row"].sort().head(30)))
        message = f"A product is a part of itself, in a cycle: {shown} (rows {rows}). Remove one of these links."
        problems += blaming("bom", "child", message)(links.sort("changed_by", "source_row").tail(1))
        bom = without(bom, links, ["parent", "child"])
    return problems


def depth_check(network: Network) -> Check:
    """For a bill of materials with no cycle."""
    levels = pl.DataFrame(list(depths(network["bom"]).items()), {"child": pl.String, "level": pl.Int64}, orient="row")
    message = f"The bill of materials is deeper than the limit of {MAX_DEPTH} levels here. Merge some levels."
    return Check(
        f"The bill of materials has at most {MAX_DEPTH} levels",
        attach(network["bom"], levels, ["child"]),
        between("level", high=MAX_DEPTH),
        lambda deep: blaming("bom", "child", message)(deep.sort("level", maintain_order=True).head(1)),
    )
