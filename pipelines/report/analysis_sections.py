"""A section for each analysis that ran, and the comparison of several scenarios."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise

import polars as pl

from prodnet.model.frames import lookup, total
from prodnet.model.planning.goals import SIGNS
from prodnet.model.settings import Pareto
from prodnet.pipelines.report import charts, story
from prodnet.pipelines.report.blocks import Block, Cell, Chart, Grid, Section, number, words
from prodnet.pipelines.report.comparing import proven_apart, same_basis
from prodnet.pipelines.report.labels import labelled
from prodnet.pipelines.report.plan_sections import by_leading_plant, leading_plants
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col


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
        if sentences := story.findings(run, name):
            yield Section(name, title, sentences, make(run, run.record["currency"] or "") if run[name].height else [])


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
    bars = table.filter(c("rank") <= 12).select(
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
    chart = Chart(
        "",
        charts.tornado(bars.with_columns(c("value") * SIGNS[goal] / divisor), f"change in {goal} ({unit})"),
        "Solid bars are re-optimised; pale ones are estimates.",
    )
    return [chart, Grid("", ["Case", f"Replanned {goal} {currency}".strip(), "Regret of keeping the plan"], rows)]


def _pareto(run: StoredRun, currency: str) -> list[Block]:
    points, against, (column, goal) = run["pareto"], _against(run), _money(run)
    divisor, unit = charts.in_money(points[column], currency)
    rows = [[str(r["point"]), number(r[column]), number(r[against]), r["design"]] for r in points.iter_rows(named=True)]
    chart = Chart("", charts.front(points.with_columns(value=c(column) / divisor), f"{goal} ({unit})", against))
    return [
        chart,
        Grid(
            "",
            [
                "Point",
                f"{goal.capitalize()} {currency}".strip(),
                words(against).capitalize().replace("Co2", "CO2"),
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
    return [Grid("", ["Loss", "Unmet units", f"Change in cost {currency}".strip()], rows, note, 15)]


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
            f"Regret: how much worse than the best of these plans for that scenario. {currency}".strip(),
        )
    ]


def comparison(runs: list[StoredRun]) -> Section:
    names = [run.name if sum(other.name == run.name for other in runs) == 1 else run.label for run in runs]
    first, costs = runs[0], [defaultdict(float, story.cost_by_category(run)) for run in runs]
    comparable = [same_basis(first, run) for run in runs]
    currency = (first.record["currency"] or "") if len({run.record["currency"] for run in runs}) == 1 else ""

    def against_first(run: StoredRun, alike: bool) -> str:
        if run is first or not alike:
            return "" if alike else "other periods, start, money goal, discount rate or currency"
        goal = first.settings.money_goal
        return number(SIGNS[goal] * (run.net - first.net), True) + ("" if proven_apart(first, run) else "\nnot proven")

    ends = [
        lookup(
            total(labelled(run, run["workforce"].filter(period=run.periods[-1])), ["plant"], people=c("headcount")),
            "plant",
            "people",
        )
        for run in runs
    ]
    categories = sorted(
        dict.fromkeys(name for each in costs for name in each if each[name]), key=lambda name: -costs[0][name]
    )
    rows: list[list[Cell | str]] = [
        [Cell(f"Total cost {currency}".strip(), "lead"), *(number(run.record["total_cost"]) for run in runs)],
        [f"{first.settings.money_goal.capitalize()} against {names[0]}", *map(against_first, runs, comparable)],
        ["Customer proximity", *(number(run.record["proximity"]) for run in runs)],
    ]
    titles = {key: key.capitalize() for run in runs for key in run.earnings}
    titles |= {"co2": "CO2"} if any(run.record.get("co2") for run in runs) else {}
    rows[1:1] = [[title, *(number(run.record.get(key)) for run in runs)] for key, title in titles.items()]
    rows.extend([Cell(words(name), "sub"), *(number(each[name]) for each in costs)] for name in categories)
    for plant in dict.fromkeys(plant for end in ends for plant in end):
        rows.append([f"People at {plant} in the end", *(number(end.get(plant)) for end in ends)])
    designs = [
        [
            name,
            "\n".join(
                story.decisions({table: labelled(run, run[table]) for table in ("plants", "segments")})
                + story.qualifications(run)
            ),
        ]
        for name, run in zip(names, runs, strict=True)
    ]
    bars = pl.DataFrame(
        [
            (words(category), name, each[category])
            for category in categories[:8]
            for name, each in zip(names, costs, strict=True)
        ],
        {"category": pl.String, "side": pl.String, "value": pl.Float64},
        orient="row",
    )
    divisor, unit = charts.in_money(bars["value"], currency)
    blocks: list[Block] = [
        Grid("What opens and closes", ["Scenario", "Decisions"], designs, style="words"),
        Grid(
            "Figures",
            ["", *names],
            rows,
            "A difference is proven if the goals are the same and the worse one's bound rules out the other's figure.",
            30,
        ),
        Chart(
            "The largest costs",
            charts.paired_bars(bars.with_columns(c("value") / divisor), f"total cost ({unit})"),
        ),
    ]
    return Section("comparison", "The scenarios side by side", blocks=blocks)
