"""What a plan makes or buys and does not use, and why."""

import polars as pl

from prodnet.model.frames import among, attach, total, without
from prodnet.model.problems import amount, listed
from prodnet.model.schema.inputs import OFFERS
from prodnet.pipelines.report.labels import labelled
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_GOODS = ["period", "product"]


def surplus_sentences(run: StoredRun) -> list[str]:
    """Less than a unit is what whole units round up."""
    left = total(run["surplus"], _GOODS, quantity=c("quantity")).filter(c("quantity") >= 1 - 1e-6)
    if not left.height:
        return []
    sentences = []
    for reason, bought in _at_a_limit(run).items():
        if (own := among(left, bought, _GOODS)).height:
            sources = listed(among(bought, own, _GOODS)["source"].unique(maintain_order=True), 3)
            sentences.append(f"Buy a surplus of {_units(run, own)}, {reason.format(sources)}.")
            left = without(left, own, _GOODS)
    if left.height:
        sentences.append(
            f"A surplus of {_units(run, left)} goes unused: stock is written off, or a minimum, a rule of yours or "
            "work for people who stay calls for it."
        )
    return sentences


def _at_a_limit(run: StoredRun) -> dict[str, pl.DataFrame]:
    """The offers from which the plan buys just what something else than its need asks for."""
    keys = [*_GOODS, "source"]
    offers = pl.concat(
        attach(
            run.input(name).filter(c("min_quantity") > 0).select(*_GOODS, "min_quantity", source=source),
            total(run[bought].rename({source: "source"}), keys, quantity=c("quantity")),
            keys,
        )
        for (name, source), bought in zip(OFFERS.items(), ("purchases", "external"), strict=True)
    )
    breaks = among(run["discounts"], run.input("discounts").filter(applies="all"), ["source", "product"])

    def at(rows: pl.DataFrame, limit: str) -> pl.DataFrame:
        return rows.filter(c("quantity") < c(limit) * (1 + 1e-6) + (1 if run.settings.options.whole_units else 1e-4))

    return {
        "which the contract minimum with {} forces": at(offers, "min_quantity"),
        "to reach a price break at {}": at(breaks, "from_quantity"),
    }


def _units(run: StoredRun, rows: pl.DataFrame) -> str:
    sums = total(labelled(run, run.calendar.over_all(rows)), ["product"], units=c("quantity"))
    ranked = sums.sort("units", descending=True, maintain_order=True).iter_rows()
    periods = [run.calendar.heading(period) for period in run.periods if period in rows["period"]]
    goods = listed((f"{amount(units)} units of {product}" for product, units in ranked), 3, "{} more products")
    return f"{goods} (in {listed(periods, 4)})"
