"""Rule 31: tax on all that the ledger holds, and the depreciation of openings."""

import polars as pl

from prodnet.model.formulation.builder import Builder
from prodnet.model.formulation.sites import SITES
from prodnet.model.frames import lookup
from prodnet.model.network.tax import is_taxed, with_tax
from prodnet.model.schema.money import TAX

c = pl.col
_AT_HOME = {"plant": pl.lit(None, pl.String)}


def add_tax(b: Builder) -> None:
    """All other money must have been booked."""
    if not is_taxed(b.network):
        return
    depreciated = c("invested") & c("category").is_in([f"{site}_adjustment" for site in SITES])
    money = with_tax(b.network, b.ledger.entries().filter(~depreciated)).with_columns(invested=False)
    b.ledger.enter(TAX, money.with_columns(c("rate") * c("at_home"), **_AT_HOME))
    b.ledger.enter(TAX, money.filter(c("abroad") != 0).with_columns(c("rate") * c("abroad")))
    for site in SITES:
        depreciation(b, b[f"{site}_opening"])


def depreciation(b: Builder, openings: pl.DataFrame) -> None:
    """Each part is deducted at the rate of its own interval, and past the horizon at the last."""
    of_period = lookup(b.network["periods"], "period", "tax_rate")
    rates = [of_period[period] for period in b.calendar.intervals]
    rate = c("first").replace_strict(dict(enumerate(rates)), default=rates[-1], return_dtype=pl.Float64)
    start, life = b.calendar.first, c("depreciation_time")
    parts = openings.with_columns(first=pl.int_ranges(start, start + life), **_AT_HOME).explode("first")
    b.charge_once(TAX, parts, -rate * c("opening_cost") / life)
