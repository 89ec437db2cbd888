"""What a scenario asks for, against its network: its own rules, and its goals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from prodnet.model.constraints import Constraint
from prodnet.model.frames import attach, total
from prodnet.model.network.network import Network
from prodnet.model.network.own_rules import cases, picked
from prodnet.model.network.tax import is_taxed
from prodnet.model.problems import Problem, amount, did_you_mean, quoted
from prodnet.model.schema.inputs import OFFERS
from prodnet.model.schema.money import TAX, counted_by
from prodnet.model.settings import Settings
from prodnet.validation.rows import problems_at

c = pl.col
_STATES = ("is_open", "opened", "closed", "is_qualified")


def rule_problems(network: Network, places: Sequence[Problem]) -> Iterator[Problem]:
    for rule, place in zip(network.constraints, places, strict=False):
        rows, name = _rows(network, rule), f"The rule {quoted(rule.name)}"
        if unknown := list(_unknown(network, rule, rows)):
            yield from (replace(place, message=f"{name} names {words}") for words in unknown)
        elif not all(picked(rows, where).height for where in (rule.where, rule.of or {})):
            message = f"{name} names nothing: no row of {rule.table} can have those values together."
            never = bool(rule.min) and rule.of is None
            yield replace(place, message=message + " So its min can never hold." * never, no_plan=never)
        elif rule.min and rule.of is None and (why := _out_of_reach(network, rule, picked(rows, rule.where))):
            yield replace(place, message=f"{name} can never hold: {why}", no_plan=True)


def _rows(network: Network, rule: Constraint) -> pl.DataFrame:
    """The keys that the result table can have, with the `most` that each can count."""
    match rule.table:
        case "costs":
            categories = pl.DataFrame({"category": [name for name in counted_by("cost") if name != TAX]})
            rows = network["periods"].join(categories, how="cross")
        case "purchases" | "external":
            offers = "supply" if rule.table == "purchases" else "external"
            rows = network.offers(offers).rename({"source": OFFERS[offers]})
        case "deliveries":
            rows = network.delivery_lanes()
        case "transfers":
            rows = network.transfer_lanes()
        case name:
            rows = network[{"production": "routings", "workforce": "workers"}.get(name, name)]
    most = pl.lit(1.0 if rule.column in _STATES else float("inf"))
    return rows.select(*rule.keys, most=c("max_shifts").cast(pl.Float64) if rule.column == "shifts" else most)


def _unknown(network: Network, rule: Constraint, rows: pl.DataFrame) -> Iterator[str]:
    for key, values in [*rule.where.items(), *(rule.of or {}).items()]:
        own = key.removeprefix("from_").removeprefix("to_")
        known = set(network[f"{own}s"][own] if own in ("period", "plant", "region", "product") else rows[key])
        for value in values:
            if (key, value) == ("category", TAX):
                yield "the category tax, which no rule counts."
            elif value not in known:
                hint = did_you_mean(value or "", filter(None, known))
                yield f"the {key} {quoted(value or '')}, and {rule.table} has none such.{hint}"


def _out_of_reach(network: Network, rule: Constraint, rows: pl.DataFrame) -> str | None:
    keys = ["name", *rule.per]
    reach = attach(cases(network, rule), total(rows.with_columns(name=pl.lit(rule.name)), keys, most=c("most")), keys)
    for row in reach.with_columns(c("most").fill_null(0)).filter(c("most") < rule.min).iter_rows(named=True):
        place = "".join(f" for {row[key]}" for key in rule.per)
        return f"{rule.sum}{place} is {amount(row['most'])} at most, and its min is {rule.min:g}."
    return None


def goal_errors(network: Network, settings: Settings) -> list[Problem]:
    sales = network["sales"]
    if settings.money_goal != "cost" or not (sales["price"] > 0).any() or not is_taxed(network):
        return []
    message = (
        "Part of this demand may be lost, and there are prices and tax. The goal cost counts the tax on revenue and "
        "not the revenue, so selling would look dear. Write `objectives: [profit]`."
    )
    return problems_at("sales", sales.filter(c("min_share") < 1).head(1), "min_share", lambda row: message)


def goal_warnings(network: Network, settings: Settings) -> Iterator[Problem]:
    sales = network["sales"]
    if settings.money_goal == "cost":
        message = (
            "Part of this demand may be lost, at no lost_sale_cost, so a plan for least cost will drop it. "
            "State that cost, or make profit the goal."
        )
        free = sales.filter(c("min_share") < 1, c("lost_sale_cost") == 0)
        yield from problems_at("sales", free, "min_share", lambda row: message, "warning")
    elif not (sales["price"] > 0).any():
        yield Problem("The goal is profit, and nothing has a price. Add prices to sales.", "warning", "sales")
    if "co2" in settings.goals and not network.emits:
        yield Problem("CO2 is a goal, and nothing emits any. Fill in the columns co2.", "warning", column="objectives")
    if settings.options.discount_rate == 1:
        yield Problem("A discount_rate of 1 is 100%. If you mean 1%, write that.", "warning", column="discount_rate")
    built = {f"{site}_adjustment" for site in ("plant", "segment") if network[f"{site}s"]["build_time"].sum()}
    for rule in settings.constraints:
        dated = "period" in rule.per or "period" in rule.where
        if rule.table == "costs" and dated and built & set(rule.where.get("category", built)):
            message = (
                f"The rule {quoted(rule.name)} counts a whole opening_cost in the period of the opening, though it is "
                "paid during the build_time before. `results.payments` has the dates of the cash."
            )
            yield Problem(message, "warning", column="constraints")
