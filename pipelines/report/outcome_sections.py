"""Margins, duty by origin, stock and CO2, each only where the network has them."""

from collections.abc import Iterator

import polars as pl

from prodnet.model.frames import attach, total
from prodnet.model.network.expand import FAMILY
from prodnet.model.problems import amount, listed
from prodnet.pipelines.report import charts, story
from prodnet.pipelines.report.blocks import Block, Cell, Chart, Grid, Section, number
from prodnet.pipelines.report.labels import labelled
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
    if run.input("stock").height:
        yield _stock(run)
    if run["emissions"].height:
        yield _co2(run)


def _margins(run: StoredRun) -> Section:
    currency, priced, keys = run.record["currency"] or "", bool(run.earnings), ["period", "region", "product"]
    served = attach(run["sales"], total(run["cost_to_serve"], keys, cost=c("amount")), keys).with_columns(
        c("cost").fill_null(0)
    )
    served = attach(served, run.input("products").select("product", family=FAMILY), ["product"])
    blocks: list[Block] = []
    for key in ("region", "family"):
        sums = total(
            labelled(run, served), [key], **{name: c(name) for name in ("delivered", "lost", "revenue", "cost")}
        )
        sums = sums.with_columns(margin=c("revenue") - c("cost")).sort(
            "revenue", "cost", descending=True, maintain_order=True
        )
        sides = ({"revenue": "revenue"} if priced else {}) | {"cost": "cost to serve"}
        bars = sums.head(_BARS).select(category=key, **{words: name for name, words in sides.items()})
        bars = bars.unpivot(index="category", variable_name="side")
        divisor, unit = charts.in_money(bars["value"], currency)
        rows: list[list[Cell | str]] = [
            [
                row[key],
                *(number(row[name]) for name in ("delivered", "lost", "cost")),
                number(row["cost"] / row["delivered"] if row["delivered"] else None),
                *[number(row["revenue"]), number(row["margin"])] * priced,
                *[f"{row['margin'] / row['revenue']:.1%}" if row["revenue"] else "–"] * priced,
            ]
            for row in sums.iter_rows(named=True)
        ]
        header = [key.capitalize(), "Delivered", "Lost", f"Cost to serve {currency}".strip(), "Per unit"]
        blocks += [
            Chart(f"By {key}", charts.paired_bars(bars.with_columns(c("value") / divisor), unit)),
            Grid("", [*header, *["Revenue", "Margin", "Share"] * priced], rows, shown=_BARS),
        ]
    rest = run["cost_to_serve"].filter(c("region").is_null())["amount"].sum()
    sentence = (
        f"Sums over the horizon, undiscounted, with fixed costs and wages shared out by hours. {number(float(rest))} "
        f"{currency} of one-off costs, idle resources, surplus and stock reach no customer, and are left out."
    )
    title = "Margin and cost to serve" if priced else "Cost to serve"
    return Section("margins", title, [*story.lost_sales(run), " ".join(sentence.split())], blocks)


def _duties(run: StoredRun) -> Section:
    currency = run.record["currency"] or ""
    rows: list[list[Cell | str]] = [
        [
            f"{row['origin']}, through {row['from_plant']} to {row['destination']}",
            *map(number, (row["quantity"], row["amount"] - row["top_up"], row["top_up"], row["amount"])),
        ]
        for row in story.top_ups(run).iter_rows(named=True)
    ]
    amounts = [f"{words} {currency}".strip() for words in ("The lane's duty", "More for their origin", "Paid")]
    grid = Grid("", ["Goods from", "Units", *amounts], rows, "Sums over the horizon, undiscounted.", shown=12)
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
    return Section("stock", "Stock", blocks=[chart, Grid("", ["", *run.periods], rows, shown=12)])


def _co2(run: StoredRun) -> Section:
    caps = run.input("periods").select("period", cap="co2_cap")
    emitted = caps.join(
        total(run["emissions"], ["period", "source"], value=c("amount")), on="period", maintain_order="left"
    )
    sources = [source for source in _SOURCES if source in emitted["source"]]
    capped = bool(caps["cap"].count())
    largest, most = total(emitted, ["source"], value=c("value")).sort("value").row(-1)
    sentences = [
        f"The plan emits {amount(run.record['co2'])} units of CO2. "
        f"The largest source is {largest}, with {most / run.record['co2']:.0%}."
    ]
    if capped:
        binding = run["limits"].filter(c("slack") <= 1e-6 * c("available"), rule="co2_cap")["period"]
        sentences.append(f"It reaches the cap in {listed(binding)}." if len(binding) else "It stays below the cap.")
    spec = charts.stacked(emitted if capped else emitted.drop("cap"), "CO2", sources, "source")
    return Section("emissions", "CO2 by source", sentences, [Chart("", spec, "Black lines mark the cap." * capped)])
