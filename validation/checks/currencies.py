"""Rule 27: every currency has its rate."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from model.network.network import Network
from model.problems import did_you_mean, listed, quoted
from model.schema.inputs import INPUTS, PRICED
from validation.expectations import Check, between, one_of
from validation.rows import blaming

c = pl.col


def currency_checks(network: Network, own: str) -> Iterator[Check]:
    """`own` is the scenario's currency, if it names one."""
    rates, named = network["currencies"], {name: network.tables[name] for name in PRICED}
    named = {name: rows for name, rows in named.items() if rows["currency"].count()}
    used = sorted({currency for rows in named.values() for currency in rows["currency"].drop_nulls().unique()})
    known, ignored = sorted({*rates["currency"], own}), not rates.height and len(used) == 1

    def unknown(row: dict[str, Any]) -> str:
        currency = quoted(row["currency"])
        if ignored:
            return f"This is in {currency}, and the scenario in {quoted(own)}. With no rates, nothing is converted."
        if not rates.height:
            return (
                f"The data is in {listed(used)}, and there is no table currencies. Add it, with a rate for {currency}."
            )
        return (
            f"{currency} has no rate.{did_you_mean(row['currency'], known)} Add it to currencies, or if it is the "
            "scenario's own, say so with the key `currency`."
        )

    for name, rows in named.items() if own or not ignored else ():
        blame = blaming(name, "currency", unknown, "warning" if ignored else "error", once_per=["currency"])
        yield Check(f"Every currency in {name} has a rate", rows, one_of("currency", known), blame)
        if rates.height:
            message = "A row's currency must be the same in all periods. State it in the row without a period."
            counted = rows.with_columns(currencies=c("currency").n_unique().over(INPUTS[name].undated_keys))
            blame = blaming(name, "currency", message, once_per=INPUTS[name].undated_keys[:2])
            yield Check(f"No currency in {name} varies by period", counted, between("currencies", high=1), blame)
    message = f"{quoted(own)} is the scenario's own currency, so its rate is 1. Remove this row."
    yield Check(
        "The scenario's currency has a rate of 1",
        rates.filter(currency=own),
        between("rate", 1, 1),
        blaming("currencies", "rate", message),
    )
