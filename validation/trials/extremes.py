"""Trial 3: extreme values, each with the behaviour that must follow."""

from collections.abc import Iterator

import polars as pl

from prodnet.model.analysis.study import Study
from prodnet.model.frames import attach, total
from prodnet.model.network.network import Network
from prodnet.model.network.work_plans import FINISHES
from prodnet.model.planning.plan import Plan
from prodnet.validation.trials.common import Outcome, agree, has_a_plan, unforced

c = pl.col
_FLOW_COSTS = ("material", "processing", "transport", "duty", "inventory", "external")


def extreme_values(study: Study) -> Iterator[Outcome]:
    network = study.network
    [base] = study.solve([study.point(network)])
    yield has_a_plan("extreme", "the data as it is", base)
    yield from _no_demand(study)
    yield from _flood(study)
    if base.exists and base.tables["production"].height:
        plant = total(base.tables["production"], ["plant"], made=c("quantity")).sort("made", "plant")["plant"][-1]
        yield from _cost_at_one_plant(study.around(base), plant)


def _undecided(subject: str, plan: Plan) -> Outcome:
    return Outcome(
        "extreme",
        subject,
        "has a plan",
        1,
        0,
        False if plan.status == "infeasible" else None,
        f"The status is {plan.status}.",
    )


def _spent(plan: Plan, categories: tuple[str, ...], **only: str) -> float:
    return float(plan.tables["costs"].filter(c("category").is_in(categories), **only)["discounted_amount"].sum())


def _no_demand(study: Study) -> Iterator[Outcome]:
    [plan] = study.solve(
        [study.point(unforced(study.network).with_tables(demand=study.network.stated["demand"].clear()))]
    )
    if not plan.exists:
        yield _undecided("no demand", plan)
        return
    for measure, found in (
        ("units delivered", float(plan.tables["deliveries"]["quantity"].sum())),
        ("cost of making and moving", _spent(plan, _FLOW_COSTS)),
    ):
        yield Outcome(
            "extreme",
            "no demand",
            measure,
            0,
            found,
            agree(0, found),
            "With no demand and no minimums, nothing is made",
        )


def _flood(study: Study) -> Iterator[Outcome]:
    """Ten times what all plants and partners together could supply of one product."""
    network, subject = unforced(study.network), "demand far above capacity"
    routings = attach(network["routings"], network["segments"], ["plant", "segment", "period"])
    ways = [
        routings.select("product", "period", most=(c("capacity_hours") / c("hours_per_unit")).fill_nan(float("inf"))),
        network["external"].select("product", "period", most=c("capacity").fill_null(float("inf"))),
    ]
    limited = attach(
        network["demand"].filter(c("quantity") > 0),
        total(pl.concat(ways), ["product", "period"], most=c("most")),
        ["product", "period"],
    )
    if not (limited := limited.filter(c("most") < 1e9)).height:
        yield Outcome(
            "extreme", subject, "has no plan", None, None, None, "Every demanded product can be had without limit"
        )
        return
    row = limited.row(-1, named=True)
    here = pl.all_horizontal(c(key) == row[key] for key in ("product", "region", "period"))
    demand = network.stated["demand"].with_columns(
        quantity=pl.when(here).then(round(10 * row["most"]) + 1).otherwise("quantity")
    )
    [plan] = study.solve([study.point(network.with_tables(demand=demand))])
    note = f"Ten times the most {row['product']} that can be had in {row['period']}"
    refused = plan.status == "infeasible"
    yield Outcome(
        "extreme", subject, "has no plan", 1, refused, None if plan.status == "no_solution" else refused, note
    )


def _with_unit_cost(network: Network, plant: str, cost: pl.Expr) -> Network:
    routings = network.with_starts(network.stated["routings"])
    routings = routings.with_columns(unit_cost=pl.when(c("plant") == plant).then(cost).otherwise("unit_cost"))
    return network.with_tables(routings=routings.drop("starts"))


def _cost_at_one_plant(study: Study, plant: str) -> Iterator[Outcome]:
    network, base = study.network, study.plan
    if any(rule.table == "costs" for rule in network.constraints):  # a budget may not bear a prohibitive cost
        return

    def output(plan: Plan) -> float:
        return float(
            plan.tables["production"].filter(plant=plant).select((c("quantity") * network.calendar.weight).sum()).item()
        )

    surcharge = 1000 * max(base.cost, 1) / output(base)
    dear, free = study.solve(
        [
            study.point(_with_unit_cost(network, plant, cost))
            for cost in (c("unit_cost") + surcharge * FINISHES / c("starts"), pl.lit(0.0))
        ]
    )
    subject = f"a prohibitive cost at {plant}"
    if dear.exists and dear.gap is not None:
        most = (output(base) + base.cost / surcharge) / (1 - min(dear.gap, 0.99))
        yield Outcome(
            "extreme",
            subject,
            "units made there, at most",
            most,
            output(dear),
            output(dear) <= most,
            "The plant must not make more than before",
        )
        least = (base.bound or 0) + surcharge * output(dear)
        yield Outcome(
            "extreme",
            subject,
            "total cost, at least",
            least,
            dear.cost,
            dear.cost >= least * (1 - 1e-6),
            "What it still makes must be paid for",
        )
    else:
        yield _undecided(subject, dear)
    subject = f"no processing cost at {plant}"
    if free.exists and free.gap is not None:
        most = (base.cost - _spent(base, ("processing",), plant=plant)) / (1 - min(free.gap, 0.99))
        yield Outcome(
            "extreme",
            subject,
            "total cost, at most",
            most,
            free.cost,
            free.cost <= most * (1 + 1e-6),
            "Cost must fall by that plant's processing cost or more",
        )
        found = _spent(free, ("processing",), plant=plant)
        yield Outcome("extreme", subject, "processing cost there", 0, found, agree(0, found))
    else:
        yield _undecided(subject, free)
