"""Today's plants and segments, left as they are. Where they cannot serve the demand, they lose sales."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from prodnet.model.analysis.comparison import side
from prodnet.model.analysis.study import Study
from prodnet.model.formulation.build import Formulation, build
from prodnet.model.formulation.repairs import Remedy
from prodnet.model.frames import attach
from prodnet.model.network.network import Network
from prodnet.model.network.tax import home_rate
from prodnet.model.planning.elastic import elastic, unmet_demand
from prodnet.model.planning.infeasibility import explain
from prodnet.model.planning.plan import Plan
from prodnet.model.problems import amount
from prodnet.model.schema.history import BUILT
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.minimise import minimise

c = pl.col
_STATED = (Remedy.OWN_RULES, Remedy.CO2, Remedy.SOURCING, Remedy.MINIMUMS)
_SALE = ["period", "region", "product"]


@dataclass(frozen=True)
class Today:
    plan: Plan
    remark: str = ""
    """Why there is no plan, or what it cannot serve."""
    lost: float = 0
    """Units of demand over all intervals that would have to be met, and are not."""


def frozen(network: Network) -> Network:
    """With plants, segments and allocations frozen. open_in, close_in, a held design and building work are dropped."""
    nothing = pl.lit(None, pl.String)
    plants = network.stated["plants"].with_columns(
        c("initially_open").fill_null(c("open_in").is_null()), open_in=nothing, close_in=nothing
    )
    return (
        replace(network.without_design(), history=network.history.filter(c("measure") != BUILT))
        .with_tables(plants=plants)
        .with_options(freeze=tuple(sorted({*network.options.freeze, "plants", "segments", "allocations"})))
    )


def doing_nothing(study: Study, may_lose_sales: bool = True) -> Today:
    network, goal = frozen(study.network), study.settings.money_goal
    [plan] = study.solve([side(study, network)])
    if plan.status != "infeasible":
        return Today(plan, "" if plan.exists else "No plan for the status quo was found in time.")
    priced = may_lose_sales and bool((network["sales"]["price"] > 0).any())
    [(remark, short)] = study.side_by_side([partial(_shortfall, network, priced, study.settings.solver.gap)])
    if short is None:
        return Today(plan, remark)
    [served] = study.solve([side(study, _letting_go(network, short))])
    if not served.exists:
        return Today(served, f"{remark} No plan for what they can serve was found.")
    remark = f"{_falling_short(network, short)} Doing nothing serves what it can, and the lost margin counts"
    remark += ", though the goal is cost." if goal == "cost" else "."
    return Today(served, remark, float(network.calendar.over_all(short, "amount")["amount"].sum()))


def _shortfall(network: Network, priced: bool, gap: float, deadline: Deadline) -> tuple[str, pl.DataFrame | None]:
    """Why there is no plan, and the sales that are lost if they have a price.

    Demand goes unmet only for want of means. A rule that a smaller business could keep is named instead.
    """
    formulation = build(network, elastic=True)
    stated = [formulation.rows(name) for name in formulation.rules_of(*_STATED)]
    relaxed = elastic(formulation, formulation.program.waiving(np.concatenate(stated)), {"demand": 1})
    rows = relaxed.slacks["demand"]
    # Earlier periods weigh far more, so that demand fails only from when it must.
    lateness = rows["period"].replace_strict(network.position, return_dtype=pl.Float64) / max(
        len(network.periods) - 1, 1
    )
    penalty = relaxed.penalty.copy()
    penalty[rows["variable"].to_numpy()] = np.power(1e4, 1 - lateness.to_numpy())
    outcome = minimise(relaxed.program, penalty, 0.001, deadline.share(0.4))
    if outcome.x is None:
        return f"The status quo has no plan. {explain(network, deadline)[0].message}", None
    if not (unmet := relaxed.shortfalls(outcome.x)["demand"]).height:
        broken = explain(network, deadline, _STATED)[0].message
        return f"Today's plants and segments can meet demand, but not within every rule. {broken}", None
    return _falling_short(network, unmet), _best_served(formulation, gap, deadline) if priced else None


def _best_served(formulation: Formulation, gap: float, deadline: Deadline) -> pl.DataFrame | None:
    """The `amount` that is lost of each sale: the most profitable ones are served first, and then all that still fits.

    Demand with no price must be met, as nothing says what its loss would cost.
    """
    network, relaxed = formulation.network, unmet_demand(formulation, formulation.program)
    sales = attach(relaxed.slacks["demand"], network.demand(), _SALE)
    unmet, most = (
        sales["variable"].to_numpy(),
        (sales["quantity"] * sales["min_share"] * (sales["price"] > 0)).to_numpy(),
    )
    net = relaxed.padded(formulation.goals["profit"])
    net[unmet] = sales.select(c("lost_sale_cost") * (1 - home_rate(network)) * network.calendar.weight).to_series()
    if (x := minimise(relaxed.program.within(unmet, 0, most), net, gap, deadline.share(0.5)).x) is None:
        return None
    fuller = minimise(relaxed.program.within(unmet, 0, x[unmet]), relaxed.penalty, gap, deadline, x).x
    return relaxed.shortfalls(x if fuller is None else fuller)["demand"]


def _letting_go(network: Network, short: pl.DataFrame) -> Network:
    wanted = attach(short, network.demand(), _SALE).select(*_SALE, less=c("amount") / c("quantity") * (1 + 1e-9))
    sales = attach(network.stated["sales"], wanted, _SALE)
    return network.with_tables(sales=sales.with_columns((c("min_share") - c("less").fill_null(0)).clip(0)).drop("less"))


def _falling_short(network: Network, unmet: pl.DataFrame) -> str:
    first = min(unmet["period"], key=lambda period: network.position[period])
    then, in_all = unmet.filter(period=first)["amount"], network.calendar.over_all(unmet, "amount")["amount"]
    return (
        f"Today's plants and segments cannot meet demand from {first} on: {amount(float(then.sum()))} units would go "
        f"undelivered then, and {amount(float(in_all.sum()))} over the horizon."
    )
