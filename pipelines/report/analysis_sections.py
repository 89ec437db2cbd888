"""A section for each analysis that ran, but for those that open the report."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import polars as pl

from prodnet.model.planning.goals import SIGNS
from prodnet.model.settings import Pareto
from prodnet.pipelines.report import charts
from prodnet.pipelines.report.blocks import Block, Chart, Grid, Section, in_unit, number, only_some, words
from prodnet.pipelines.report.case_story import findings
from prodnet.pipelines.report.labels import co2_title
from prodnet.pipelines.report.plan_sections import by_leading_plant, leading_plants
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_MOST_INPUTS = 12


def analysis_sections(run: StoredRun) -> Iterator[Section]:
    other = "CO2" if _against(run) == "co2" else "closeness to customers"
    makers: dict[str, tuple[str, Callable[[StoredRun, str], list[Block]]]] = {
        "sweeps": ("What if an input changes?", _sweeps),
        "tornado": ("Which inputs matter most?", _tornado),
        "pareto": (f"{run.settings.money_goal.capitalize()} against {other}", _pareto),
        "stress": ("What if a plant or a source is lost?", _stress),
        "robustness": ("Does the plan hold in other scenarios?", _robustness),
    }
    for name, (title, make) in makers.items():
        if sentences := findings(run, name):
            yield Section(name, title, sentences, make(run, run.currency) if run[name].height else [])


def _against(run: StoredRun) -> str:
    return (run.settings.analyses.pareto or Pareto()).against


def _money(run: StoredRun) -> tuple[str, str]:
    """The column of the money goal, and its name."""
    return ("profit", "profit") if run.settings.money_goal == "profit" else ("total_cost", "cost")


def _sweeps(run: StoredRun, currency: str) -> list[Block]:
    blocks: list[Block] = []
    column, goal = _money(run)
    for sweep in run.settings.analyses.sweeps:
        points = run["sweeps"].filter(sweep=sweep.name)
        solved = points.drop_nulls("total_cost")
        across = f"factor on {sweep.column}" if sweep.factors else sweep.column
        if solved.height:
            turns = [(a["value"] + b["value"]) / 2 for a, b in pairwise(solved.to_dicts()) if b["turning_point"]]
            divisor, unit = charts.in_money(solved[column], currency)
            volumes = by_leading_plant(
                run, run["sweep_volumes"].filter(sweep=sweep.name).rename({"value": "x"}), "x", "quantity"
            )
            note = "Dashed lines mark where the best plants and segments change." if turns else ""
            blocks += [
                Chart(
                    f"{sweep.name}: output per plant",
                    charts.swept(
                        volumes, across, "final products over the horizon (units)", turns, leading_plants(run)
                    ),
                    note,
                ),
                Chart(
                    f"{sweep.name}: total {goal}",
                    charts.swept(
                        solved.select(x="value", value=c(column) / divisor), across, f"{goal} ({unit})", turns
                    ),
                ),
            ]
        stretches = points.with_columns(design=c("design").fill_null(c("status").str.replace("_", " "))).group_by(
            c("design").rle_id().alias("stretch"), maintain_order=True
        )
        spans = stretches.agg(c("design").first(), low=c("value").min(), high=c("value").max()).select(
            "low", "high", "design"
        )
        rows = [
            [f"{low:g}" if low == high else f"{low:g} to {high:g}", design] for low, high, design in spans.iter_rows()
        ]
        blocks.append(Grid("", [across, "Best plants and segments"], rows, style="words"))
    return blocks


def _tornado(run: StoredRun, currency: str) -> list[Block]:
    table = run["tornado"].with_columns(
        change=pl.format(
            "{}{}%",
            pl.when(c("factor") > 1).then(pl.lit("+")).otherwise(pl.lit("−")),
            ((c("factor") - 1).abs() * 100).round(1).cast(pl.String).str.strip_suffix(".0"),
        )
    )
    bars = table.filter(c("rank") <= _MOST_INPUTS).select(
        "parameter",
        "change",
        value=(c("total_cost") - c("base_cost").fill_null(run.record["total_cost"])).fill_null(c("estimate")),
        basis=pl.when(c("total_cost").is_null()).then(pl.lit("estimated")).otherwise(pl.lit("re-optimised")),
    )
    divisor, unit = charts.in_money(bars["value"], currency)
    goal = run.settings.money_goal
    rows = [
        [
            f"{r['parameter']} {r['change']}",
            number(SIGNS[goal] * r["total_cost"]) if r["total_cost"] is not None else "no plan",
            number(r["regret"]) if r["kept_cost"] is not None else "cannot cope",
        ]
        for r in table.filter(c("status") != "estimated").iter_rows(named=True)
    ]
    left_out = only_some(_MOST_INPUTS, table["rank"].n_unique(), "inputs")
    chart = Chart(
        "",
        charts.tornado(bars.with_columns(c("value") * SIGNS[goal] / divisor), f"change in {goal} ({unit})"),
        f"Solid bars are re-optimised; pale ones are estimates. {left_out}",
    )
    return [
        chart,
        Grid(
            "", ["Case", in_unit(f"Replanned {goal}", currency), in_unit("Regret of keeping the plan", currency)], rows
        ),
    ]


def _pareto(run: StoredRun, currency: str) -> list[Block]:
    points, against, (column, goal) = run["pareto"], _against(run), _money(run)
    divisor, unit = charts.in_money(points[column], currency)
    rows = [[str(r["point"]), number(r[column]), number(r[against]), r["design"]] for r in points.iter_rows(named=True)]
    across = co2_title(run) if against == "co2" else "Customer proximity (points)"
    chart = Chart("", charts.front(points.with_columns(value=c(column) / divisor), f"{goal} ({unit})", against, across))
    return [
        chart,
        Grid(
            "",
            [
                "Point",
                in_unit(f"{goal.capitalize()}", currency),
                across,
                "Plants and segments",
            ],
            rows,
            style="words",
        ),
    ]


def _stress(run: StoredRun, currency: str) -> list[Block]:
    cases = run["stress"].sort("unmet_quantity", "extra_cost", descending=True, maintain_order=True)
    rows = [
        [f"{r['subject']} ({words(r['kind'])})", number(r["unmet_quantity"]), number(r["extra_cost"], True)]
        for r in cases.iter_rows(named=True)
    ]
    note = "Where demand goes unmet, cost falls because less is made; lost sales are not counted."
    if run.earnings:
        note = "Undelivered units count at their price and lost_sale_cost, less what it would have cost to serve them."
    return [Grid("", ["Loss", "Unmet units", in_unit("Change in cost", currency)], rows, note, 15)]


def _robustness(run: StoredRun, currency: str) -> list[Block]:
    cells = {
        (r["design_of"], r["data_of"]): number(r["regret"]) if r["regret"] is not None else "no plan"
        for r in run["robustness"].iter_rows(named=True)
    }
    names = run["robustness"]["design_of"].unique(maintain_order=True).to_list()
    rows = [[design, *(cells[design, data] for data in names)] for design in names]
    return [
        Grid(
            "",
            ["Plants and segments of", *(f"Under {name}" for name in names)],
            rows,
            in_unit("Regret: how much worse than the best of these plans for that scenario.", currency),
        )
    ]
