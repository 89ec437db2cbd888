"""Margins, duty by origin, price breaks, stock and CO2, each only where the network has them."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from prodnet.model.analysis.study import money
from prodnet.model.frames import attach, lookup, total
from prodnet.model.network.expand import FAMILY
from prodnet.model.problems import amount, listed
from prodnet.model.schema.money import TAX
from prodnet.pipelines.report import charts, story
from prodnet.pipelines.report.blocks import Block, Cell, Chart, Grid, Section, in_unit, number, only_some
from prodnet.pipelines.report.case_story import is_after_tax
from prodnet.pipelines.report.labels import co2_title, labelled, with_headings
from prodnet.pipelines.report.plan_sections import across_periods, by_leading_plant, leading_plants
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_SOURCES = ["plant", "production", "purchases", "external", "transport"]
_BARS = 12


def outcome_sections(run: StoredRun) -> Iterator[Section]:
    if run.input("sales").height or run["allocations"].height:
        yield _margins(run)
    if story.top_ups(run).height:
        yield _duties(run)
    if run.input("discounts").height:
        yield _discounts(run)
    if run.input("stock").height:
        yield _stock(run)
    if run["emissions"].height:
        yield _co2(run)


def _margins(run: StoredRun) -> Section:
    currency, priced, keys = run.currency, bool(run.earnings), ["period", "region", "product"]
    served = attach(run.in_all("sales", "delivered", "lost"), total(run["cost_to_serve"], keys, cost=c("amount")), keys)
    served = attach(served, run.input("products").select("product", family=FAMILY), ["product"])
    served = labelled(run, served.with_columns(c("cost").fill_null(0)))
    figures = {name: c(name) for name in ("delivered", "lost", "revenue", "cost")}
    header = ["Units delivered", "Units lost", in_unit("Cost to serve", currency), in_unit("Per unit", currency)]
    header += [in_unit("Revenue", currency), in_unit("Margin", currency), "Margin of revenue"] * priced
    whole = served.select(figures.values()).sum().row(0, named=True)
    blocks: list[Block] = []
    for key, plural in (("region", "regions"), ("family", "families")):
        sums = total(served, [key], **figures).sort("revenue", "cost", descending=True, maintain_order=True)
        sides = ({"revenue": "revenue"} if priced else {}) | {"cost": "cost to serve"}
        bars = sums.head(_BARS).select(category=key, **{words: name for name, words in sides.items()})
        bars = bars.unpivot(index="category", variable_name="side")
        divisor, unit = charts.in_money(bars["value"], currency)
        chart = charts.paired_bars(bars.with_columns(c("value") / divisor), unit)
        rows: list[list[Cell | str]] = [[row[key], *_margin(row, priced)] for row in sums.iter_rows(named=True)]
        blocks += [
            Chart(f"By {key}", chart, only_some(_BARS, sums.height, f"{plural}, the largest first")),
            Grid("", [key.capitalize(), *header], rows, shown=_BARS, total=["Total", *_margin(whole, priced)]),
        ]
    rest = run["cost_to_serve"].filter(c("region").is_null(), c("category") != TAX)["amount"].sum()
    unlike = ", unlike the figures at the top of this report" * bool(run.calendar.discount_rate or is_after_tax(run))
    sentence = (
        f"These are sums {run.calendar.span}, not discounted and before tax{unlike}. Fixed costs and wages are shared "
        f"out by hours. {in_unit(number(float(rest)), currency)} of one-off costs, idle resources, surplus and stock "
        "reach no customer, and are left out."
    )
    title = "Margin and cost to serve" if priced else "Cost to serve"
    return Section("margins", title, [*story.lost_sales(run), sentence], blocks)


def _margin(row: dict[str, float], priced: bool) -> list[str]:
    margin = row["revenue"] - row["cost"]
    return [
        *(number(row[name]) for name in ("delivered", "lost", "cost")),
        number(row["cost"] / row["delivered"] if row["delivered"] else None),
        *[number(row["revenue"]), number(margin), f"{margin / row['revenue']:.1%}" if row["revenue"] else "–"] * priced,
    ]


def _discounts(run: StoredRun) -> Section:
    reached = run["discounts"]

    def cell(row: dict[str, Any]) -> Cell:
        return Cell(f"{number(row['quantity'])}\nfrom {number(row['from_quantity'])}\n{number(-row['amount'])}")

    rows = [
        [Cell(": ".join(key)), *own] for key, own in across_periods(run, reached, ["source", "product"], cell).items()
    ]
    note = f"Units bought {run.calendar.per}, the break that they reach, and the period's whole discount."
    saved = money(float(reached["amount"].sum()), run.currency)
    sentence = f"Price breaks take {saved} off the purchases {run.calendar.span}, not discounted and before tax."
    grid: list[Block] = [Grid("", ["Offer", *run.headings], rows, note, _BARS)]
    return Section(
        "discounts", "Price breaks", [sentence if rows else "The plan reaches no price break."], grid * bool(rows)
    )


def _duties(run: StoredRun) -> Section:
    currency = run.currency
    rows: list[list[Cell | str]] = [
        [
            f"{row['origin']}, through {row['from_plant']} to {row['destination']}",
            *map(number, (row["quantity"], row["amount"] - row["top_up"], row["top_up"], row["amount"])),
        ]
        for row in story.top_ups(run).iter_rows(named=True)
    ]
    amounts = [in_unit(f"{words}", currency) for words in ("The lane's duty", "More for their origin", "Paid")]
    grid = Grid("", ["Goods from", "Units", *amounts], rows, f"Sums {run.calendar.span}, not discounted.", shown=12)
    return Section("duties", "Duty on goods passed on", story.passed_goods(run), [grid])


def _stock(run: StoredRun) -> Section:
    stock = run["stock"]
    if not stock.height:
        return Section("stock", "Stock", ["The plan carries no stock from one period to the next."])
    every = run["plants"].select("period", "plant").with_columns(quantity=0.0)
    levels = by_leading_plant(run, pl.concat([every, stock.select(every.columns)]), "period", "quantity")
    cells = across_periods(run, stock, ["plant", "product"], lambda row: Cell(number(row["quantity"])))
    rows = [[Cell(": ".join(key)), *own] for key, own in cells.items()]
    chart = Chart("Stock at the end of each period", charts.stacked(levels, "units", leading_plants(run)))
    return Section("stock", "Stock", blocks=[chart, Grid("", ["", *run.headings], rows, shown=12)])


def _co2(run: StoredRun) -> Section:
    caps = run.input("periods").select("period", cap="co2_cap")
    emitted = caps.join(
        total(run["emissions"], ["period", "source"], value=c("amount")), on="period", maintain_order="left"
    )
    sources = [source for source in _SOURCES if source in emitted["source"]]
    capped = bool(caps["cap"].count())
    largest, most = total(emitted, ["source"], value=c("value") * run.calendar.count).sort("value").row(-1)
    sentences = [
        f"The plan emits {run.settings.of_co2(amount(run.record['co2']))} {run.calendar.span}. "
        f"The largest source is {largest}, with {most / run.record['co2']:.0%}."
    ]
    if capped:
        binding = run["limits"].filter(c("slack") <= 1e-6 * c("available"), rule="co2_cap")["period"]
        sentences.append(f"It reaches the cap in {listed(binding)}." if len(binding) else "It stays below the cap.")
    unit = f"{co2_title(run)} {run.calendar.per}"
    spec = charts.stacked(with_headings(run, emitted if capped else emitted.drop("cap")), unit, sources, "source")

    def line(rows: pl.DataFrame) -> list[str]:
        each = lookup(total(rows, ["period"], value=c("value")), "period", "value")
        whole = float(run.calendar.over_all(rows, "value")["value"].sum())
        return [*(number(each.get(period, 0)) for period in run.periods), number(whole)]

    lines = [[source, *line(emitted.filter(source=source))] for source in sources]
    grid = Grid("", [unit, *run.headings, "Whole horizon"], lines, total=["Total", *line(emitted)])
    return Section(
        "emissions", "CO2 by source", sentences, [Chart("", spec, "Black lines mark the cap." * capped), grid]
    )
