"""Trial 2: the status quo, laid out for a controller to hold against the books."""

from collections.abc import Iterator

import polars as pl

from prodnet.model.analysis.doing_nothing import doing_nothing
from prodnet.model.analysis.study import Study
from prodnet.validation.trials.common import Outcome, has_a_plan


def the_case(study: Study) -> Iterator[Outcome]:
    today = doing_nothing(study, may_lose_sales=False)
    plan, count = today.plan, study.network.calendar.count
    yield has_a_plan("status_quo", "all periods", plan, today.remark)
    if not plan.exists:
        return
    quantity = pl.col("quantity")
    lines = (
        ("costs", pl.col("category") + " cost", pl.col("amount") / count),
        ("workforce", pl.lit("headcount"), pl.col("headcount")),
        ("workforce", pl.lit("hours worked"), pl.col("hours_worked")),
        ("production", pl.lit("units made"), quantity),
        ("deliveries", pl.lit("units delivered"), quantity),
    )
    ledger = pl.concat(
        plan.tables[name].select("period", "plant", measure=measure, value=value.cast(pl.Float64))
        for name, measure, value in lines
    )
    ledger = ledger.group_by("period", "plant", "measure", maintain_order=True).sum().filter(pl.col("value") != 0)
    for period, plant, measure, value in ledger.sort(
        pl.col("period").replace_strict(study.network.position), "plant", maintain_order=True
    ).iter_rows():
        yield Outcome(
            "status_quo",
            f"{period}, {plant or 'no plant'}",
            measure,
            None,
            value,
            None,
            "Undiscounted, for one interval. Hold it against the books",
        )
