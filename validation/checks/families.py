"""Families, their allocations and their spread."""

from collections.abc import Iterator

import polars as pl

from prodnet.model.frames import among, attach, total
from prodnet.model.network.network import Network
from prodnet.model.problems import did_you_mean, quoted
from prodnet.validation.expectations import Check, at_most, listed_in, one_of
from prodnet.validation.rows import blaming

c = pl.col


def family_checks(network: Network) -> Iterator[Check]:
    known = network.family

    def unknown(row: dict[str, str]) -> str:
        hint = did_you_mean(row["family"], known["family"])
        return f"No product has the family {quoted(row['family'])}.{hint} Correct it here, or state it in products."

    for name in ("allocations", "families"):
        blame = blaming(name, "family", unknown)
        yield Check(f"Every family in {name} is in products", network.stated[name], listed_in(known, "family"), blame)
    plants = network["plants"].select("plant", "period", plant_open="initially_open")
    yield Check(
        "A plant that starts closed is qualified for nothing",
        attach(network["allocations"], plants, ["plant", "period"]),
        one_of("initially_qualified", [False]).where("plant_open", "is", False),
        blaming(
            "allocations",
            "initially_qualified",
            lambda r: (
                f"{r['plant']} starts closed, so it cannot start qualified for {quoted(r['family'])}. Write false."
            ),
        ),
    )
    if (families := among(network["families"], known, ["family"])).height:
        yield from _spread(network, families)


def _spread(network: Network, families: pl.DataFrame) -> Iterator[Check]:
    makers = attach(network["routings"].select("plant", "product", "period"), network.family, ["product"])
    makers = makers.select("plant", "family", "period").unique(maintain_order=True)
    yield Check(
        "Each plant that can make a family with a spread has a row in allocations",
        families.join(makers, on=["family", "period"], maintain_order="left_right"),
        listed_in(network["allocations"], "plant", "family"),
        blaming(
            "families",
            "family",
            lambda r: (
                f"{r['plant']} has a routing for {quoted(r['family'])} and no row in allocations, so it could not be "
                "counted. Add that row."
            ),
        ),
    )
    yield Check(
        "min_plants is within max_plants",
        families,
        at_most("min_plants", "max_plants"),
        blaming(
            "families",
            "min_plants",
            lambda r: (
                f"{r['period']}: min_plants {r['min_plants']} is above max_plants {r['max_plants']}. Correct one."
            ),
        ),
    )
    able = attach(families, total(makers, ["family", "period"], able=c("plant").is_not_null()), ["family", "period"])
    yield Check(
        "min_plants is within the number of plants that can make the family",
        able.with_columns(c("able").fill_null(0)),
        at_most("min_plants", "able"),
        blaming(
            "families",
            "min_plants",
            lambda r: (
                f"{r['period']}: {quoted(r['family'])} needs {r['min_plants']} plants, and {r['able']} can make it. "
                "Lower min_plants, or add routings."
            ),
            no_plan=True,
        ),
    )
