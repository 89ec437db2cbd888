"""Periods that repeat, building time, tax, yield and price breaks."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from prodnet.model.frames import Tables, among
from prodnet.model.network.calendar import YEAR
from prodnet.model.network.changes import Change
from prodnet.model.network.expand import offered
from prodnet.model.network.network import Network
from prodnet.model.network.tax import home_rate
from prodnet.model.problems import did_you_mean, quoted
from prodnet.validation.checks.bases import was_set
from prodnet.validation.expectations import Check, at_most, between, equal, listed_in, one_of
from prodnet.validation.rows import blaming, cell_text

c = pl.col
_OFFER = ["source", "product"]


def investment_checks(network: Network, rows: Tables, changes: Sequence[Change]) -> Iterator[Check]:
    """`rows` are those of the files and of the changes that add some. They tell a blank from its default."""

    def stated(column: str) -> pl.DataFrame:
        filled = c("period").is_in(rows["periods"].drop_nulls(column)["period"].implode())
        return network["periods"].with_columns(stated=filled | was_set(changes, "periods", [column]))

    yield from _years(stated("repeats"))
    yield from _tax(network, stated("tax_rate"))
    yield from _building(network)
    yield from consistency_checks(network)
    message = "{:.0%} would be good, and the rest scrap. If this is the rate of scrap, write {:.0%}."
    yield Check(
        "A yield is at least 50%",
        network["plant_products"].filter(c("yield") < 1),
        between("yield", 0.5),
        blaming("plant_products", "yield", lambda row: message.format(row["yield"], 1 - row["yield"]), "warning"),
    )


def consistency_checks(network: Network) -> Iterator[Check]:
    periods = network["periods"].with_columns(in_its_cycle=pl.len().over("cycle")).filter(c("repeats") > 1)
    message = "{period} repeats, so it must be a flexitime cycle of its own, and it shares {cycle}. Empty its cycle."
    blame = blaming("periods", "cycle", lambda row: message.format(period=row["period"], cycle=quoted(row["cycle"])))
    yield Check("A period that repeats is a cycle of its own", periods, between("in_its_cycle", high=1), blame)
    if network["discounts"].height:
        yield from _breaks(network)


def _years(periods: pl.DataFrame) -> Iterator[Check]:
    if not all(YEAR.fullmatch(period) for period in periods["period"]):
        return
    year = c("period").cast(pl.Int64)
    rows = periods.with_columns(year=year, years=year.shift(-1) - year).filter(c("years") > 0)

    def missing(row: dict[str, Any]) -> str:
        year, years = row["year"], row["years"]
        return (
            f"After {year} comes {year + years}, so years are missing. If {year} stands for each year up to "
            f"{year + years - 1}, give it a `repeats` of {years}. If {year + years} is to count as the very next year, "
            "give it a `repeats` of 1."
        )

    def overlapping(row: dict[str, Any]) -> str:
        return (
            f"{row['year']} stands for {row['repeats']} intervals, and next comes {row['year'] + row['years']}. "
            f"If an interval is a year, write {row['years']}."
        )

    yield Check(
        "A year before a gap says how often it repeats",
        rows.filter(c("years") > 1),
        one_of("stated", [True]),
        blaming("periods", "repeats", missing),
    )
    yield Check(
        "A year repeats until the next period",
        rows.filter(c("repeats") > 1),
        equal("repeats", "years"),
        blaming("periods", "repeats", overlapping, "warning"),
    )


def _building(network: Network) -> Iterator[Check]:
    last = network.periods[-1]
    latest, dated = network.calendar.start[last], network["plants"].drop_nulls("open_in")["plant"].implode()
    message = (
        f"This can never open: the last period, {last}, begins after only {network.calendar.length(latest)}. "
        "A build_time counts intervals, not months, and a site opens only where a period begins."
    )
    for table in ("plants", "segments"):
        if network[table]["build_time"].sum():
            rows = network[table].filter(~c("initially_open").fill_null(True), ~c("plant").is_in(dated), period=last)
            blame = blaming(table, "build_time", message, "warning")
            yield Check(f"Closed {table} can be built in time", rows, between("build_time", high=latest), blame)


def _tax(network: Network, periods: pl.DataFrame) -> Iterator[Check]:
    message = "Other periods have a tax_rate, and this one would be free of tax. State its rate, even 0."
    yield Check(
        "Every period states a tax_rate, if any has one",
        periods.filter((c("tax_rate") > 0).any()),
        one_of("stated", [True]),
        blaming("periods", "tax_rate", message, "warning"),
    )
    message = "A plant's own tax_rate applies only to its markup, and this plant has none. State its markup."
    yield Check(
        "A plant with a tax_rate of its own has a markup",
        network["plants"].filter(c("tax_rate") != home_rate(network)).with_columns(c("markup").max().over("plant")),
        between("markup", 0, above=True),
        blaming("plants", "tax_rate", message, "warning", once_per=["plant"]),
    )


def _breaks(network: Network) -> Iterator[Check]:
    breaks, offers = network["discounts"], offered(network.tables)

    def unknown(row: dict[str, Any]) -> str:
        hint = did_you_mean(row["product"], offers.filter(source=row["source"])["product"])
        return f"{quoted(row['source'])} has no offer of {quoted(row['product'])} in supply or external.{hint}"

    def falling(row: dict[str, Any]) -> str:
        return (
            f"The rate from {cell_text(row['from_quantity'])} units is {row['rate']:.1%}, and that of the break below "
            f"is {row['below']:.1%}. Rates must rise with the quantity: state the whole discount of each break."
        )

    yield Check(
        "Each break is of an offer", breaks, listed_in(offers, *_OFFER), blaming("discounts", "product", unknown)
    )
    rows = among(breaks, offers, _OFFER).with_columns(
        below=c("rate").shift().over(_OFFER), kinds=c("applies").n_unique().over(_OFFER)
    )
    rising = at_most("below", "rate", or_equal=False)
    yield Check("An offer's rates rise with the quantity", rows, rising, blaming("discounts", "rate", falling))
    message = "This offer has breaks under both `all` and `above`. Give all its rows the same word; a blank is `all`."
    blame = blaming("discounts", "applies", message, once_per=_OFFER)
    yield Check("An offer has one kind of break", rows, between("kinds", high=1), blame)
