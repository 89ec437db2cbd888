"""Work on routings, step by step.

`production` holds the routings that turn out the product. An earlier step with one routing needs no variable, as all
that its work plan turns out passes it. `operations` has every routing beside each variable that passes it.
All variables count good units (rule 33).
"""

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.network.work_plans import FINISHES, STEP, WORK_PLAN

VISIT = ["plant", "segment", "product", "period", "visit"]
"""A unit may come back to a segment at a later step. Each of its visits there happens once at most."""
_SHARED = pl.len().over(STEP) > 1


def add_operations(b: Builder) -> None:
    whole, step = b.options.whole_units, pl.col("step")
    routings = b.network.routings()
    if routings["step"].is_null().all():
        routings = routings.with_columns(visit=1, finishes=True, shared=False)
    else:
        visit = step.rank("dense").over(*WORK_PLAN, "segment").fill_null(1)
        routings = routings.with_columns(visit=visit, finishes=FINISHES, shared=_SHARED)
    production = b.add_variables("production", routings.filter("finishes"), integer=whole)
    shared = b.add_variables("earlier_steps", routings.filter(~pl.col("finishes"), "shared"), integer=whole)
    output = production.filter(step.is_not_null()).select(*WORK_PLAN, "variable")
    sole = _with_output(routings.filter(~pl.col("finishes"), ~pl.col("shared")), output)
    b.variables["operations"] = pl.concat([production, shared, sole])
    every_step(b, output)


def every_step(b: Builder, output: pl.DataFrame) -> None:
    """Rule 17: the routings of a step together pass all that their work plan turns out."""
    steps = b["earlier_steps"].select(STEP).unique(maintain_order=True)
    b.add_rule("every_step", steps, STEP, [term(b["earlier_steps"]), term(_with_output(steps, output), -1)], "=")


def _with_output(rows: pl.DataFrame, output: pl.DataFrame) -> pl.DataFrame:
    return rows.join(output, on=WORK_PLAN, nulls_equal=True, maintain_order="left_right")
