"""Which inputs matter most, and what it would cost to keep today's plan if they moved."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import polars as pl

from prodnet.model.analysis.comparison import cheaper, cheapest_operation, cheapest_plan, is_proven, side
from prodnet.model.analysis.study import Findings, Study
from prodnet.model.analysis.sweeps import varied
from prodnet.model.analysis.volume import least_net, worth_of_demand
from prodnet.model.frames import attach, result, summed, total
from prodnet.model.network.changes import Change
from prodnet.model.network.network import Network
from prodnet.model.network.tax import home_rate, with_tax
from prodnet.model.planning.accounts import statement
from prodnet.model.planning.design import events
from prodnet.model.planning.plan import Plan
from prodnet.model.problems import listed
from prodnet.model.settings import Tornado

c = pl.col
_LANES = ("deliveries", "transfers", "inbound")


@dataclass(frozen=True)
class _Parameter:
    name: str
    exposure: float
    """The discounted cost that hangs on it in the plan, after tax; negative for revenue."""
    changes: list[Change]
    """With a factor of 1 for each column to scale."""

    def applied(self, network: Network, factor: float) -> Network:
        for change in self.changes:
            if network[change.table].height:
                network = varied(network, replace(change, scale=dict.fromkeys(change.scale, factor)))
        return network


def tornado(study: Study, asked: Tornado) -> Findings:
    base = cheapest_plan(study)
    prices = [*_prices(study.network, base), *_rates(study, base, asked.change)]
    parameters = [*(p for p in prices if p.exposure), *_demands(study, base, asked.change)]
    ranked = sorted(parameters, key=lambda p: -float(f"{abs(p.exposure):.9g}"))
    rows: list[dict[str, Any]] = [
        {
            "rank": rank,
            "parameter": p.name,
            "factor": round(1 + sign * asked.change, 12),
            "estimate": sign * asked.change * p.exposure,
            "status": "estimated",
            "base_cost": base.net,
        }
        for rank, p in enumerate(ranked, 1)
        for sign in (-1, 1)
    ]
    leading = rows[: 2 * asked.leading]
    networks = [ranked[row["rank"] - 1].applied(study.network, row["factor"]) for row in leading]
    kept = study.solve([side(study, network, design=study.plan.tables) for network in networks])
    free = study.solve([side(study, network, near) for network, near in zip(networks, kept, strict=True)])
    for row, held, best in zip(leading, kept, free, strict=True):
        best = cheaper(held, best)
        row |= {
            "proven": held.exists and best.exists and is_proven(best.net, held.floor),
            "status": best.status,
            "total_cost": best.net if best.exists else None,
            "kept_cost": held.net if held.exists else None,
            "kept_status": held.status,
        }
        if best.exists:
            row["design_changed"] = events(best.tables) != events(study.plan.tables)
            row["kept_cost"] = row["kept_cost"] if row["design_changed"] else best.net
            row["regret"] = None if row["kept_cost"] is None else row["kept_cost"] - best.net
    complete = all(plan.status != "no_solution" for plan in [*kept, *free])
    sentences = _sentences(study, asked, ranked, leading)
    if leading and (price := cheapest_operation(study).net - base.net) > 1e-9 * abs(base.net):
        sentences.append(
            f"With no change at all, the plan's plants and segments cost {study.money(price)} more than the cheapest, "
            f"since they were chosen for {study.other_goals} too."
        )
    return Findings({"tornado": result("tornado", rows)}, sentences, complete)


def _prices(network: Network, plan: Plan) -> Iterator[_Parameter]:
    money = with_tax(network, statement(plan.tables))
    money = money.with_columns(c("discounted_amount") * (1 + c("at_home") + c("abroad")))

    def spent(*categories: str, **only: str) -> float:
        return float(money.filter(c("category").is_in(categories), **only)["discounted_amount"].sum())

    for plant in network["workers"]["plant"].unique(maintain_order=True):
        wages = Change("workers", where={"plant": [plant]}, scale={"hourly_cost": 1, "overtime_cost": 1})
        yield _Parameter(f"wages at {plant}", spent("personnel", "flexitime", plant=plant), [wages])
    freight = [Change(table, scale={"unit_cost": 1, "cost_per_weight": 1}) for table in _LANES]
    yield _Parameter("freight", spent("transport"), freight)
    yield _Parameter("the CO2 price", spent("carbon"), [Change("periods", scale={"co2_price": 1})])
    if plan.money_goal == "profit":
        yield _Parameter("sales prices", spent("revenue"), [Change("sales", scale={"price": 1})])
    yield _Parameter("duties", spent("duty"), [Change(table, scale={"duty_rate": 1}) for table in _LANES])
    keys = ["source", "plant", "product", "period"]
    bought = attach(plan.tables["purchases"].rename({"supplier": "source"}), network.offers("supply"), keys)
    weight = network.calendar.weight * (1 - home_rate(network))
    duty = bought.select(summed(c("quantity") * c("duty") * weight)).item()  # it is a share of the price
    yield _Parameter("material prices", spent("material") + duty, [Change("supply", scale={"unit_cost": 1})])


def _rates(study: Study, plan: Plan, change: float) -> Iterator[_Parameter]:
    rates = [
        _Parameter(
            f"the rate of {currency}", 0, [Change("currencies", where={"currency": [currency]}, scale={"rate": 1})]
        )
        for currency in study.network["currencies"]["currency"].unique(maintain_order=True)
        if currency != study.currency
    ]
    if rates:
        networks = [study.network, *(rate.applied(study.network, 1 + change) for rate in rates)]
        base, *moved = study.side_by_side([partial(least_net, own, plan.tables, plan.money_goal) for own in networks])
        for rate, net in zip(rates, moved, strict=True):
            if base is not None and net is not None and abs(net - base) > 1e-9 * abs(base):
                yield replace(rate, exposure=(net - base) / change)


def _demands(study: Study, plan: Plan, change: float) -> Iterator[_Parameter]:
    [worth] = study.side_by_side([partial(worth_of_demand, study.network, plan.tables, plan.money_goal, change)])
    wanted = total(study.network["demand"].filter(c("quantity") > 0), ["region"], units=c("quantity"))
    for region, units in wanted.iter_rows():
        exposure = worth.get(region, plan.net * units / wanted["units"].sum())  # the mean, if time ran out
        scaled = Change("demand", where={"region": [region]}, scale={"quantity": 1})
        yield _Parameter(f"demand in {region}", exposure, [scaled])


def _sentences(study: Study, asked: Tornado, ranked: list[_Parameter], leading: list[dict[str, Any]]) -> list[str]:
    def case(row: dict[str, Any]) -> str:
        return f"{row['parameter']} {row['factor'] - 1:+.0%}"

    top = [f"{p.name} (about {study.money(asked.change * abs(p.exposure))})" for p in ranked[:3] if p.exposure]
    sentences = (
        [
            f"Before any replanning, a change of {asked.change:.0%} moves {study.settings.money_goal} "
            f"most in {listed(top)}."
        ]
        if top
        else ["No input has any cost behind it."]
    )
    worst = max((row for row in leading if row.get("regret") is not None), key=lambda row: row["regret"], default=None)
    if worst and worst["design_changed"] and worst["regret"] > 0:
        sentences.append(
            f"Keeping the plan's plants and segments would cost most with {case(worst)}: "
            f"{study.money(worst['regret'])} more than replanning."
            + " That is unproven: it is within the gap."
            * (not worst["proven"])
        )
    elif worst:
        sentences.append("Where the plan's plants and segments can cope with the change, replanning found none better.")
    if beyond := [case(row) for row in leading if row["kept_status"] == "infeasible" != row["status"]]:
        sentences.append(f"The plan's plants and segments cannot cope with {listed(beyond)}.")
    if hopeless := [case(row) for row in leading if row["status"] == "infeasible"]:
        sentences.append(f"No plan at all exists with {listed(hopeless)}.")
    return sentences
