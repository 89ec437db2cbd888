"""The sections that every report has."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from prodnet.model.constraints import LIMITS
from prodnet.model.frames import attach, lookup, total
from prodnet.model.schema.money import REVENUE, TAX
from prodnet.pipelines.report import charts, story
from prodnet.pipelines.report.blocks import (
    OKABE_ITO,
    OTHERS,
    Block,
    Cell,
    Chart,
    Grid,
    Section,
    in_unit,
    number,
    words,
)
from prodnet.pipelines.report.case_story import findings
from prodnet.pipelines.report.labels import labelled, labels, with_headings
from prodnet.pipelines.report.network_map import network_map
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_BOTTLENECKS = 12
_UNSPENT = "its sites, no tolerance spent"


def plan_sections(run: StoredRun) -> Iterator[Section]:
    yield Section("map", "The network", blocks=[network_map(run)])
    yield _timeline(run)
    yield _allocation(run)
    yield _costs(run)
    yield _resources(run)
    yield _bottlenecks(run)


def leading_plants(run: StoredRun) -> list[str]:
    """The plants that get a colour of their own, the same in every chart."""
    hours = total(labelled(run, run["segments"]), ["plant"], hours=c("hours_used")).sort(
        "hours", descending=True, maintain_order=True
    )
    plants = hours["plant"].to_list()
    return plants if len(plants) <= len(OKABE_ITO) else [*plants[: len(OKABE_ITO) - 1], OTHERS]


def by_leading_plant(run: StoredRun, frame: pl.DataFrame, across: str, value: str) -> pl.DataFrame:
    plant = pl.when(c("plant").is_in(leading_plants(run))).then("plant").otherwise(pl.lit(OTHERS))
    sums = total(labelled(run, frame).with_columns(plant=plant), [across, "plant"], value=c(value))
    return with_headings(run, sums) if across == "period" else sums


def across_periods(
    run: StoredRun, frame: pl.DataFrame, keys: list[str], cell: Callable[[dict[str, Any]], Cell]
) -> dict[tuple[str, ...], list[Cell]]:
    cells: dict[tuple[str, ...], dict[str, Cell]] = defaultdict(dict)
    for row in labelled(run, frame).iter_rows(named=True):
        cells[tuple(row[key] for key in keys)][row["period"]] = cell(row)
    return {key: [found.get(period, Cell("")) for period in run.periods] for key, found in cells.items()}


def _timeline(run: StoredRun) -> Section:
    def state(row: dict[str, Any]) -> Cell:
        shifts = "" if "shifts" not in row else f"{row['shifts']} shift{'s' * (row['shifts'] != 1)}"
        if row["opened"]:
            return Cell(f"▲ {shifts or 'opens'}", "opens")
        return (
            Cell("▼ closes", "closes")
            if row["closed"]
            else Cell(shifts or "open", "open")
            if row["is_open"]
            else Cell("", "shut")
        )

    def ever_open(name: str, *keys: str) -> pl.DataFrame:
        return run[name].filter((c("is_open") | c("closed")).any().over(keys))

    plants = across_periods(run, ever_open("plants", "plant"), ["plant"], state)
    segments = across_periods(run, ever_open("segments", "plant", "segment"), ["plant", "segment"], state)
    rows: list[list[Cell | str]] = []
    for (plant,), cells in plants.items():
        rows.append([Cell(plant, "lead"), *cells])
        rows.extend([Cell(segment, "sub"), *own] for (at, segment), own in segments.items() if at == plant)
    never = run["plants"]["plant"].n_unique() - len(plants)
    note = "▲ opens, ▼ closes. Segments that stay closed are left out" + (
        f", and so {'is 1 plant' if never == 1 else f'are {never} plants'}." if never else "."
    )
    return Section(
        "timeline", "Plants, segments and shifts", blocks=[Grid("", ["", *run.headings], rows, note, 40, "timeline")]
    )


def _allocation(run: StoredRun) -> Section:
    kinds = run.input("products").select("product", "kind")
    made = attach(attach(run["production"], kinds, ["product"]), run["product_groups"], ["product"])
    finals = by_leading_plant(run, made.filter(kind="final"), "period", "quantity")
    blocks: list[Block] = (
        [Chart("Final products made", charts.stacked(finals, f"units {run.calendar.per}", leading_plants(run)))]
        if finals.height
        else []
    )
    partners = attach(attach(run["external"], kinds, ["product"]), run["product_groups"], ["product"]).with_columns(
        plant=pl.lit("bought in")
    )
    sources = pl.concat([labelled(run, made), labelled(run, partners)], how="diagonal").with_columns(
        item=pl.coalesce("product_group", "product")
    )
    shares = total(sources, ["kind", "item", "period", "plant"], quantity=c("quantity"))
    shares = shares.with_columns(
        share=c("quantity") / c("quantity").sum().over("item", "period"), volume=c("quantity").sum().over("item")
    )
    text = (
        pl.when(c("share") > 0.995)
        .then("plant")
        .otherwise(pl.format("{} {}%", "plant", (c("share") * 100).round().cast(pl.Int64)))
    )
    where = shares.filter(c("share") >= 0.005).sort(
        "kind", "volume", "item", "share", descending=[True, True, False, True]
    )
    where = where.group_by("kind", "item", "period", maintain_order=True).agg(
        text=text.head(4).str.join("\n"), more=pl.len().cast(pl.Int64) - 4
    )
    cells = across_periods(
        run, where, ["item"], lambda row: Cell(row["text"] + (f"\nand {row['more']} more" if row["more"] > 0 else ""))
    )
    what = "Product group" if run["product_groups"].height else "Product"
    rows = [[Cell(item), *own] for (item,), own in cells.items()]
    blocks.append(
        Grid(
            f"Where each {what.lower()} is made",
            [what, *run.headings],
            rows,
            "Final products first, by volume.",
            16,
            "words unbroken",
        )
    )
    return Section("allocation", "What is made where", blocks=blocks)


def _costs(run: StoredRun) -> Section:
    currency, plan = run.currency, story.cost_by_category(run)
    today, least = (lookup(run["savings"], "category", column) for column in ("status_quo_cost", "plan_cost"))
    categories = sorted(
        (n for n in plan if plan[n] or today.get(n) or least.get(n)), key=lambda name: (name == TAX, -plan[name])
    )
    # Like with like: the status quo spends no tolerance, so it is set against the plan's sites run likewise.
    profit = run.settings.money_goal == "profit" or REVENUE in least
    goal, net = ("profit", -run.record["profit"]) if profit else ("cost", run.net)
    spent = bool(least) and not math.isclose(least["total"], net)
    sides = {"plan": plan} | ({_UNSPENT: least} if spent else {}) | ({"status quo": today} if today else {})
    bars = pl.DataFrame(
        [(words(name), side, costs.get(name, 0.0)) for name in categories for side, costs in sides.items()],
        {"category": pl.String, "side": pl.String, "value": pl.Float64},
        orient="row",
    )
    divisor, unit = charts.in_money(bars["value"], currency)
    income = {name: value for name, value in run.balances(goal).items() if name not in plan}
    plan, whole = plan | income | {"total": net}, run.record["total_cost"] - plan.get(TAX, 0) or 1
    rows: list[list[Cell | str]] = [
        [
            Cell(
                "cost less revenue: the profit, as a negative cost" if profit and name == "total" else words(name),
                "lead" * (name == "total"),
            ),
            number(plan[name]),
            ""
            if name in (*income, TAX) or (name == "total" and (profit or TAX in plan))
            else f"{plan[name] / whole:.1%}",
            *([number(least.get(name, 0))] if spent else []),
            *([number(today.get(name, 0)), number(today.get(name, 0) - least.get(name, 0), True)] if today else []),
        ]
        for name in [*categories, *income, "total"]
    ]
    header = [
        "Category",
        in_unit("Plan", currency),
        "Share of cost" + " before tax" * (TAX in plan),
        *[in_unit(_UNSPENT.capitalize(), currency)] * spent,
    ]
    header += [in_unit("Status quo", currency), in_unit("Saving", currency)] * bool(today)
    sentences = [f"Sums {run.calendar.basis}."]
    if not run.settings.asks_for("status_quo"):
        sentences.append("To compare with today's network, switch on the analysis status_quo in the scenario.")
    chart = Chart("", charts.paired_bars(bars.with_columns(c("value") / divisor), f"total cost ({unit})"))
    return Section("costs", "Cost by category", sentences, [chart, Grid("", header, rows)])


def _resources(run: StoredRun) -> Section:
    def load(row: dict[str, Any]) -> Cell:
        return (
            Cell(f"{(share := row['hours_used'] / row['hours_available']):.0%}", shade=share)
            if row["hours_available"]
            else Cell("idle")
        )

    def listed(cells: dict[tuple[str, ...], list[Cell]]) -> list[list[Cell]]:
        return [[Cell(": ".join(key)), *own] for key, own in sorted(cells.items(), key=lambda item: item[0])]

    segments = across_periods(run, run["segments"].filter("is_open"), ["plant", "segment"], load)
    blocks: list[Block] = [
        Grid(
            "Utilisation of segments",
            ["Segment", *run.headings],
            listed(segments),
            "Hours used, as a share of the hours that the planned shifts give.",
        )
    ]
    staffed = run["workforce"].filter((c("headcount") > 0).any().over("plant", "worker_group"))
    if staffed.height:
        blocks.append(
            Chart(
                "Headcount",
                charts.stacked(by_leading_plant(run, staffed, "period", "headcount"), "people", leading_plants(run)),
            )
        )

        def people(row: dict[str, Any]) -> Cell:
            return Cell(
                f"{row['headcount']:,}"
                + (f"\n{number(round(row['flex_hours']), True)} h" if abs(row["flex_hours"]) >= 0.5 else "")
            )

        groups = across_periods(run, staffed, ["plant", "worker_group"], people)
        blocks.append(
            Grid(
                "People and flexitime",
                ["Worker group", *run.headings],
                listed(groups),
                "Headcount, and below it the group's flexitime: hours above (+) or below (−) the regular ones.",
            )
        )
    return Section("resources", "Utilisation and people", blocks=blocks)


def _bottlenecks(run: StoredRun) -> Section:
    plants = labels(run, "plants")
    binding = (
        labelled(run, run["limits"])
        .filter(c("shadow_price") > 0)
        .sort("shadow_price", descending=True, maintain_order=True)
    )
    ranked = binding.group_by("rule", "plant", "subject", "product", "mode", maintain_order=True).agg(
        pl.all().first(), periods=pl.len()
    )
    rows: list[list[Cell | str]] = []
    for row in ranked.iter_rows(named=True):
        subject = plants.get(row["subject"], row["subject"]) if row["rule"] == "transfer_capacity" else row["subject"]
        name = ": ".join(part for part in (row["plant"], subject, row["product"], row["mode"]) if part)
        rule = words(row["rule"]) if row["rule"] in LIMITS else row["rule"]
        unit = "hour" if row["rule"].endswith("hours") else "unit"
        rows.append(
            [
                Cell(f"{name} ({rule})" if name else rule),
                f"{number(row['shadow_price'])} per {unit}",
                run.calendar.heading(row["period"]) if row["period"] else "all",
                number(row["used"]),
                str(row["periods"]),
            ]
        )
    header = [
        "Limit",
        in_unit("One more gains", run.currency),
        "In period",
        "Used then",
        "Periods at the limit",
    ]
    grid = Grid(
        "",
        header,
        rows,
        "Each limit in the period in which it is dearest, with the gain of all its intervals.",
        _BOTTLENECKS,
    )
    return Section("bottlenecks", "Bottlenecks", findings(run, "limits"), [grid] if rows else [])
