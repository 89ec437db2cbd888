"""Rates whose base is missing, and lanes that come about by a slip. Either would cost nothing."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from prodnet.model.frames import Tables, among, attach, without
from prodnet.model.network.changes import Change
from prodnet.model.network.expand import filled_cells
from prodnet.model.network.network import Network
from prodnet.model.problems import Problem, listed, quoted
from prodnet.model.schema.inputs import INPUTS
from prodnet.validation.expectations import Check, between, listed_in, one_of
from prodnet.validation.rows import blaming, problems_at

c = pl.col
_FREIGHT = ("unit_cost", "cost_per_weight")


def base_checks(network: Network, rows: Tables, changes: Sequence[Change]) -> Iterator[Check]:
    """`rows` are those of the files and of the changes that add some. They tell a blank from a 0."""
    lanes = {
        "deliveries": among(network["deliveries"], network.demand(), ["product", "region", "period"]),
        "transfers": among(network["transfers"], network.transfer_lanes().select("product").unique(), ["product"]),
        "inbound": network["inbound"].filter("allowed"),
    }
    for base, rates in (("weight", ("cost_per_weight", "co2_per_weight")), ("customs_value", ("duty_rate",))):
        products = network["products"]
        stated = products.filter((c(base) > 0) | was_set(changes, "products", [base]))["product"]
        known = pl.concat([stated, rows["products"].drop_nulls(base)["product"]]).to_frame()
        for name, rate in (
            (name, rate) for name in lanes for rate in rates if (name, rate) != ("inbound", "duty_rate")
        ):
            rated = lanes[name].filter(c(rate) > 0, c(base).is_null() if base == "customs_value" else True)
            yield _has_its_base(name, rated, rate, base, known)
    for name in ("deliveries", "transfers"):
        if network[name]["mode"].count():
            cells = filled_cells(INPUTS[name], rows[name], rows)
            yield _has_freight(network, name, cells, changes)
            yield _has_duty(network, name, cells, changes)
    for column in ("co2_price", "co2_cap") if not network.emits else ():
        message = (
            f"Nothing emits CO2, so this {column} would have no effect. Fill in the columns co2, or empty this cell."
        )
        yield Check(
            f"There is no {column}, as nothing emits CO2",
            network["periods"].with_columns(stated=c(column) > 0 if column == "co2_price" else c(column) >= 0),
            one_of("stated", [False]),
            blaming("periods", column, message, once_per=["stated"]),
        )


def was_set(changes: Sequence[Change], table: str, columns: Sequence[str]) -> pl.Expr:
    labels = [change.label for change in changes if change.table == table and change.set.keys() & set(columns)]
    return c("changed_by").str.split("; ").list.eval(pl.element().is_in(labels)).list.any().fill_null(False)


def _has_its_base(table: str, lanes: pl.DataFrame, rate: str, base: str, known: pl.DataFrame) -> Check:
    def blame(failed: pl.DataFrame) -> list[Problem]:
        names = listed(map(quoted, failed["product"].unique().sort()))
        message = (
            f"The {rate} of this lane would come to nothing, as products gives no {base} for {names}. State the {base} "
            "there, or write 0 if there is none."
        )
        return problems_at(table, failed.head(1), rate, lambda row: message)

    return Check(f"A product with a {rate} in {table} has a {base}", lanes, listed_in(known, "product"), blame)


def _has_freight(network: Network, name: str, cells: pl.DataFrame, changes: Sequence[Change]) -> Check:
    """A row that was meant to override a lane, and whose mode is blank or misspelt, is a new lane."""
    table, lanes = INPUTS[name], network[name]
    ends = [key for key in table.keys if key != "mode"]
    stated = cells.filter(pl.any_horizontal(c(_FREIGHT).is_not_null()))
    priced = lanes.filter(pl.any_horizontal(c(_FREIGHT) > 0))
    others = priced.unique(ends, keep="first", maintain_order=True).select(*ends, other="mode", rivals=1)
    unstated = without(without(lanes.filter(~was_set(changes, name, _FREIGHT)), stated, table.keys), priced, table.keys)

    def message(row: dict[str, Any]) -> str:
        own, other = (f"the mode {quoted(mode)}" if mode else "a blank mode" for mode in (row["mode"], row["other"]))
        return (
            f"With {own} this row is a lane of its own beside that with {other}, and it states no freight, so it would "
            "be free. To override that lane, give this row its mode. For another lane, state its unit_cost, even 0."
        )

    statement = f"A lane in {name} states its freight, if another mode does"
    return Check(statement, attach(unstated, others, ends), between("rivals", high=0), blaming(name, "mode", message))


def _has_duty(network: Network, name: str, cells: pl.DataFrame, changes: Sequence[Change]) -> Check:
    """Such a row may state freight, and still escape the duty of the lane that it was meant to override."""
    table, lanes = INPUTS[name], network[name]
    ends = [key for key in table.keys if key != "mode"]
    stated = cells.drop_nulls("duty_rate")
    charged = lanes.filter(c("duty_rate") > 0).unique(ends, keep="first", maintain_order=True)
    unstated = lanes.filter(c("mode").is_null(), c("duty_rate") == 0, ~was_set(changes, name, ("duty_rate",)))

    def message(row: dict[str, Any]) -> str:
        return (
            f"With a blank mode this row is a lane of its own, and would escape the duty of the mode "
            f"{quoted(row['other'])}. To override that lane, give this row its mode. Else state its duty_rate, even 0."
        )

    rivals = attach(without(unstated, stated, table.keys), charged.select(*ends, other="mode", rivals=1), ends)
    statement = f"A lane in {name} with no mode states its duty, if another mode has one"
    return Check(statement, rivals, between("rivals", high=0), blaming(name, "mode", message))
