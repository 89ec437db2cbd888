"""The sections on work plans and on standard costs, for networks that have them."""

from collections.abc import Iterator

import polars as pl

from prodnet.model.frames import attach, total
from prodnet.pipelines.report.blocks import Cell, Grid, Section, in_unit, number
from prodnet.pipelines.report.labels import labelled
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_PLAN = ["product", "plant", "route"]
_SHOWN = 12


def product_sections(run: StoredRun) -> Iterator[Section]:
    if run["operations"]["step"].is_not_null().any():
        yield _work_plans(run)
    if run["cost_check"]["ratio"].is_not_null().any():
        yield _standard_costs(run)


def _work_plans(run: StoredRun) -> Section:
    done = labelled(run, run.in_all("operations", "quantity", "hours", "worker_hours").drop_nulls("step"))
    stops = total(done, [*_PLAN, "step", "segment"], units=c("quantity"), hours=c("hours"), people=c("worker_hours"))
    share = c("units") / c("units").sum()
    shared = pl.format("{} {}%", "segment", (100 * share).round().cast(pl.Int64))
    steps = (
        stops.sort("step", "units", descending=[False, True])
        .group_by(*_PLAN, "step", maintain_order=True)
        .agg(
            c("units", "hours", "people").sum(), way=pl.when(share < 1).then(shared).otherwise("segment").str.join(", ")
        )
    )
    plans = steps.group_by(_PLAN).agg(c("way").str.join(" → "), c("units").last(), c("hours", "people").sum())
    rows: list[list[Cell | str]] = [
        [
            Cell(row["product"]),
            Cell(row["plant"] + (f", route {row['route']}" if row["route"] else "")),
            row["way"],
            *(number(row[name]) for name in ("units", "hours", "people")),
        ]
        for row in plans.sort(-c("hours") - c("people"), *_PLAN).iter_rows(named=True)
    ]
    header = ["Product", "Plant", "Steps", "Units", "Segment hours", "Worker hours"]
    note = "Over all periods, the most hours first. Where segments share a step, each has its share of the units."
    return Section("steps", "Work plans", blocks=[Grid("", header, rows, note, _SHOWN, "figures steps")])


def _standard_costs(run: StoredRun) -> Section:
    handled = pl.concat(
        run.in_all(name).select("product", "quantity") for name in ("production", "purchases", "external")
    )
    checked = attach(
        run["cost_check"].drop_nulls("ratio"), total(handled, ["product"], units=c("quantity")), ["product"]
    )
    checked = checked.with_columns(c("units").fill_null(0)).with_columns(
        money=(c("rolled_up_cost") - c("standard_cost")) * c("units")
    )
    rows: list[list[Cell | str]] = [
        [
            Cell(row["product"]),
            number(row["standard_cost"]),
            number(row["rolled_up_cost"]),
            f"{row['ratio']:,.2f}",
            number(row["units"]),
            number(row["money"], True),
        ]
        for row in labelled(run, checked).sort(-c("money").abs(), "product").iter_rows(named=True)
    ]
    costs = (in_unit(name, run.currency) for name in ("Standard cost", "By the tables"))
    header = ["Product", *costs, "Ratio", "Units in the plan", in_unit("Difference in all", run.currency)]
    note = "Parts, processing and wages at the first period's rates. A parent's difference includes that of its parts."
    sentence = (
        f"For the median product, the tables give {checked.select(c('ratio').median()).item():.0%} of the standard "
        "cost. A ratio far from 1 points to a wrong unit, such as a price per pack or minutes for hours."
    )
    return Section("books", "Costs against the books", [sentence], [Grid("", header, rows, note, _SHOWN)])
