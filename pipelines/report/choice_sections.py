"""The sections that open a report where they are asked for: the worth of each decision, and the hedge."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from prodnet.model.analysis.worth import doing
from prodnet.model.planning.goals import SIGNS
from prodnet.pipelines.report import charts
from prodnet.pipelines.report.blocks import Block, Chart, Grid, Section, between, in_unit, number, only_some
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_MOST_BARS = 25


def choice_sections(run: StoredRun) -> Iterator[Section]:
    currency = run.currency
    if run["decisions"].height:
        yield Section("worth", "What is each decision worth?", blocks=_decisions(run, currency))
    if run["hedge"].height:
        yield Section("hedge", "One design for several futures", blocks=_hedge(run, currency))


def _decisions(run: StoredRun, currency: str) -> list[Block]:
    rows = run["decisions"].to_dicts()
    names = [doing(row["decision"], row["plant"], row["segment"], row["period"]) for row in rows]
    table = run["decisions"].with_columns(label=pl.Series(names), instead=pl.Series(map(_instead, rows)))
    bars = table.drop_nulls("value").head(_MOST_BARS)
    divisor, unit = charts.in_money(bars["value"], currency)
    bars = bars.select(
        "label",
        "instead",
        c("value", "value_low", "value_high") / divisor,
        verdict=pl.when("proven").then(pl.lit("proven")).otherwise(pl.lit("not proven")),
    )
    note = "A bar is how much worse the best plan with the opposite is. Its line spans all that the bounds allow."
    note = f"{note} {only_some(_MOST_BARS, table['value'].count(), 'decisions')}".strip()
    lines = [
        [
            row["label"],
            number(row["value"]),
            between(row["value_low"], row["value_high"]),
            "yes" if row["proven"] else "no",
            row["instead"],
        ]
        for row in table.iter_rows(named=True)
    ]
    header = ["Decision", in_unit("Worth", currency), "Range", "Proven", "The best plan with the opposite"]
    chart: list[Block] = [Chart("", charts.worths(bars, f"worth ({unit})"), note)] if bars.height else []
    return [*chart, Grid("", header, lines, style="words")]


def _instead(row: dict[str, Any]) -> str:
    return row["instead"] or ("There is none" if row["status"] == "infeasible" else "None was found in time")


def _hedge(run: StoredRun, currency: str) -> list[Block]:
    summary, goal = run["hedge_summary"].row(0, named=True), run.settings.money_goal
    futures, sign = run["hedge"].to_dicts(), SIGNS[goal]
    figures = [
        [
            row["future"],
            f"{100 * row['probability']:.3g}%",
            number(sign * row["total_cost"]),
            number(sign * row["own_best_cost"]),
            number(row["regret"]),
            *(
                [number(sign * row["unhedged_cost"]), number(row["unhedged_cost"] - row["total_cost"], True)]
                if row["unhedged_cost"] is not None
                else ["no plan" if row["unhedged_status"] == "infeasible" else "not found in time", "–"]
            ),
        ]
        for row in futures
    ]
    nothing, waits = "no openings or closings", summary["until"] != run.periods[-1]
    designs = [
        [f"Hedged, up to {summary['until']}", summary["design"] or nothing],
        *([f"Hedged, later, under {row['future']}", row["later"] or nothing] for row in futures if waits),
        [f"Unhedged, up to {summary['until']}", summary["unhedged_design"] or nothing],
        *([f"Had {row['future']} been known", row["own_best_design"]] for row in futures),
    ]
    bars = pl.concat(
        run["hedge"].select(category="future", side=pl.lit(side), value=c(column) - c("own_best_cost"))
        for side, column in (("hedged", "total_cost"), ("unhedged", "unhedged_cost"))
    ).drop_nulls()
    divisor, unit = charts.in_money(bars["value"], currency)
    note = (
        "Unhedged is the design that this scenario's own data would choose. A future with no plan under it has no bar."
    )
    regrets = Chart(
        "Regret in each future", charts.paired_bars(bars.with_columns(c("value") / divisor), f"regret ({unit})"), note
    )
    header = ["Future", "Probability", "Hedged", "Had it been known", "Regret", "Unhedged", "The hedge gains"]
    return [
        Grid(f"{goal.capitalize()} in each future {f'({currency})' * bool(currency)}".strip(), header, figures),
        *[regrets] * bool(bars["value"].sum()),
        Grid("The designs", ["Design", "Openings, closings and qualifications"], designs, style="words"),
    ]
