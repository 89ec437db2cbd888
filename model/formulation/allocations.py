"""Rules 20 and 21: which plant is qualified for which family."""

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.needs import PRODUCT
from prodnet.model.formulation.repairs import Remedy, Repair
from prodnet.model.formulation.sites import openings_and_closings, plant_open_for
from prodnet.model.frames import attach, total

ALLOCATION = ["plant", "family", "period"]
_MOST = pl.col("need") + pl.col("extra")


def add_allocations(b: Builder, needs: pl.DataFrame, tight: bool) -> None:
    rows = b.table("allocations").with_columns(initially_open="initially_qualified")
    state = b.add_variables("allocation_open", rows, upper=1, integer=True)
    openings_and_closings(b, "allocation", ["plant", "family"])
    words = "{plant} is {qualified} for {family}{hold}"
    repair = Repair(Remedy.HELD, "allocations", "initially_qualified", words, "allocations")
    b.add_limit(
        "allocation_held", state.filter(b.held("allocations")), ALLOCATION, "=", "initially_open", repair=repair
    )
    b.add_rule("qualified_in_open_plant", state, ALLOCATION, [term(state), term(plant_open_for(b, state), -1)], "<=")
    made, products = qualified_production(b, needs)
    # With the tight rows, one tie for a whole family is enough.
    keys = ALLOCATION if tight else ["plant", *PRODUCT]
    tied = total(products, [*keys, "variable"], most=_MOST)
    b.add_rule("made_while_qualified", tied, keys, [term(made), term(tied, -pl.col("most"))], "<=", role="tie")
    ramp_up(b, made, products)
    spread(b)


def qualified_production(b: Builder, needs: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The production that needs a qualification; and each product of it, with its needs and the state's variable."""
    states = b["allocation_open"].select(*ALLOCATION, state="variable")
    made = attach(b["production"], b.network.family, ["product"]).join(states, on=ALLOCATION, maintain_order="left")
    products = made.select(*ALLOCATION, "product", variable="state").unique(maintain_order=True)
    return made, attach(products, needs, PRODUCT)


def ramp_up(b: Builder, made: pl.DataFrame, products: pl.DataFrame) -> None:
    """Output is within ramp_up_quantity, unless the plant was qualified in the period before."""
    state, limit = b["allocation_open"], pl.col("ramp_up_quantity")
    rows = attach(state.filter(limit.is_not_null()), total(products, ALLOCATION, most=_MOST), ALLOCATION)
    rows = rows.filter(limit < pl.col("most") + 1, ~(pl.col("initially_open") & (pl.col("t") == 0)))
    before = state.select("plant", "family", "variable", t=pl.col("t") + 1)
    earlier = rows.drop("variable").join(before, on=["plant", "family", "t"], maintain_order="left")
    terms = [term(made), term(rows, -limit), term(earlier, limit - pl.col("most") - 1)]
    words = "{plant} makes {amount} units of {family} more than its ramp-up allows"
    repair = Repair(Remedy.CAPACITY, "allocations", "ramp_up_quantity", words)
    b.add_rule("ramp_up", rows, ALLOCATION, terms, "<=", repair=repair)


def spread(b: Builder) -> None:
    """Rule 21."""
    families, keys, terms = b.network.values("families"), ["family", "period"], [term(b["allocation_open"])]
    repair = Repair(Remedy.SOURCING, "families", "min_plants", "{family} has {amount} fewer plants than min_plants")
    b.add_rule("min_plants", families.filter(pl.col("min_plants") > 0), keys, terms, ">=", "min_plants", repair=repair)
    repair = Repair(Remedy.SOURCING, "families", "max_plants", "{family} has {amount} more plants than max_plants")
    b.add_rule("max_plants", families.drop_nulls("max_plants"), keys, terms, "<=", "max_plants", repair=repair)
