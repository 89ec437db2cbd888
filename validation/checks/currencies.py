"""Rule 27: every amount is in the currency that it is read in, and every currency has its rate."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from prodnet.model.frames import Tables, attach
from prodnet.model.network.currencies import may_be_one, sole_currency, spelled_out
from prodnet.model.network.expand import general_keys, stands_for_all
from prodnet.model.network.network import Network
from prodnet.model.problems import did_you_mean, quoted
from prodnet.model.schema.inputs import INPUTS, PLANTS_CURRENCY, PRICED
from prodnet.model.schema.types import Table
from prodnet.validation.expectations import Check, between, one_of
from prodnet.validation.rows import Rows, blaming, cell_text

c = pl.col


def currency_checks(network: Network, stated: str) -> Iterator[Check]:
    """`stated` is the scenario's key `currency`."""
    own, rates = stated or sole_currency(network.tables), network["currencies"]
    known = sorted({*rates["currency"], own})

    def unknown(row: dict[str, Any]) -> str:
        return (
            f"{quoted(row['currency'])} has no rate.{did_you_mean(row['currency'], known)} Add it to the table "
            "currencies, or if it is the scenario's own, say so with the key `currency`."
        )

    for name in PRICED:
        if (rows := network.tables[name])["currency"].count():
            blame = blaming(name, "currency", unknown, once_per=["currency"])
            yield Check(f"Every currency in {name} has a rate", rows, one_of("currency", known), blame)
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


def written_currency_checks(files: dict[str, Rows], rows: Tables, network: Network, stated: str) -> Iterator[Check]:
    """On the rows as they are written. `rows` also has those that changes add."""
    own = stated or sole_currency(network.tables)
    for name in PRICED:
        if INPUTS[name].wildcard and rows[name]["currency"].count():
            yield from _inherited_amounts(INPUTS[name], rows, own)
    signed = {name: _read_in(file.table, file.signed, rows, own) for name, file in files.items() if file.signed.height}
    # With no name for the scenario's currency, the first sign that is not known to be foreign gives it one.
    foreign = network["currencies"].filter(c("rate") != 1)["currency"].unique().to_list()
    signs = [sign for cells in signed.values() for sign in cells.filter(read_in="")["sign"].unique(maintain_order=True)]
    home = next((sign for sign in signs if not any(may_be_one(sign, other) for other in foreign)), "")
    for name, cells in signed.items():
        for (column,), part in cells.group_by("column", maintain_order=True):
            yield _signs_fit(name, column, part, home)


def _read_in(table: Table, cells: pl.DataFrame, rows: Tables, own: str) -> pl.DataFrame:
    """With the currency that each row is `read_in`: its own, that of a row behind it, its plant's or the scenario's."""
    if table.name not in PRICED:
        return cells.with_columns(read_in=pl.lit(own))
    undated = rows[table.name].filter(c("period").is_null())
    behind = [(undated, table.undated_keys), (undated.filter(stands_for_all(table)), general_keys(table))]
    behind += [(rows["plants"].filter(c("period").is_null()), ["plant"])] * (table["currency"] == PLANTS_CURRENCY)
    cells = cells.with_columns(read_in="currency")
    for others, keys in behind:
        theirs = others.drop_nulls("currency").unique(keys, keep="first").select(*keys, theirs="currency")
        cells = attach(cells, theirs, keys).with_columns(pl.coalesce("read_in", "theirs")).drop("theirs")
    return cells.with_columns(c("read_in").fill_null(own))


def _signs_fit(table: str, column: str, cells: pl.DataFrame, home: str) -> Check:
    pairs = cells.select("sign", "read_in").unique()
    fits = [may_be_one(sign, read_in or home) for sign, read_in in pairs.iter_rows()]
    named = "Name it in the column `currency`, with a rate in currencies" if table in PRICED else "Convert the amount"

    def message(row: dict[str, Any]) -> str:
        read_in = (
            row["read_in"] or f"the scenario's currency{f', like the amounts in {spelled_out(home)}' * bool(home)}"
        )
        return (
            f"{quoted(row['written'])} is in {spelled_out(row['sign'])}, and would be read in {read_in}: "
            f"a sign converts nothing. {named}, or remove the sign if it is wrong."
        )

    rows = attach(cells, pairs.with_columns(fits=pl.Series(fits)), pairs.columns)
    blame = blaming(table, column, message, once_per=["sign", "read_in"])
    return Check(f"A sign in {table}.{column} is that of its row's currency", rows, one_of("fits", [True]), blame)


def _inherited_amounts(table: Table, rows: Tables, own: str) -> Iterator[Check]:
    """A row for one product takes the cells that it leaves blank from the row for all."""
    frame = _read_in(table, rows[table.name], rows, own)
    general, named = frame.filter(stands_for_all(table)), frame.filter(~stands_for_all(table), c("period").is_null())
    pairs = named.join(general, on=general_keys(table), suffix=":all", nulls_equal=True, maintain_order="left_right")
    for name in table.money:

        def message(row: dict[str, Any], name: str = name) -> str:
            theirs = row["read_in:all"] or "the scenario's currency"
            return (
                f"This row is in {row['read_in']}, and takes its {name} of {cell_text(row[f'{name}:all'])} from row "
                f"{row['source_row:all']}, which is in {theirs}. State the amount here, in {row['read_in']}."
            )

        yield Check(
            f"{table.name}.{name} is not inherited from a row in another currency",
            pairs.filter(c("read_in") != c("read_in:all")),
            between(f"{name}:all", high=0).where(name, "is blank"),
            blaming(table.name, name, message),
        )
