"""Which inputs matter most, and what it would cost to keep today's plan if they moved."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from model.analysis.study import COST_ALONE, Findings, Study
from model.analysis.sweeps import varied
from model.frames import attach, result
from model.network.changes import Change
from model.network.network import Network
from model.planning.design import events
from model.problems import listed
from model.settings import Tornado

c = pl.col
_LANES = ("deliveries", "transfers", "inbound")


@dataclass(frozen=True)
class _Parameter:
    name: str
    exposure: float
    """The discounted cost that hangs on it in the plan."""
    changes: list[Change]
    """With a factor of 1 for each column to scale."""

    def applied(self, network: Network, factor: float) -> Network:
        for change in self.changes:
            if network[change.table].height:
                network = varied(network, replace(change, scale=dict.fromkeys(change.scale, factor)))
        return network


def tornado(study: Study, asked: Tornado, marginal_costs: pl.DataFrame) -> Findings:
    ranked = sorted((p for p in _parameters(study, marginal_costs) if p.exposure > 0), key=lambda p: -p.exposure)
    rows: list[dict[str, Any]] = [
        {
            "rank": rank,
            "parameter": p.name,
            "factor": round(1 + sign * asked.change, 12),
            "estimate": sign * asked.change * p.exposure,
            "status": "estimated",
        }
        for rank, p in enumerate(ranked, 1)
        for sign in (-1, 1)
    ]
    leading = rows[: 2 * asked.leading]
    networks = [ranked[row["rank"] - 1].applied(study.network, row["factor"]) for row in leading]
    kept = study.solve([study.point(network, design=study.plan.tables) for network in networks])
    free = study.solve([study.point(network, near) for network, near in zip(networks, kept, strict=True)])
    for row, held, best in zip(leading, kept, free, strict=True):
        if held.exists and study.settings.objectives == COST_ALONE and held.cost <= best.cost * (1 + 1e-9):
            best = replace(held, status=best.status if best.exists else "feasible")
        row |= {
            "status": best.status,
            "total_cost": best.total_cost,
            "kept_cost": held.total_cost,
            "kept_status": held.status,
        }
        if best.exists:
            row["design_changed"] = events(best.tables) != events(study.plan.tables)
            row["kept_cost"] = held.total_cost if row["design_changed"] else best.cost
            row["regret"] = None if row["kept_cost"] is None else row["kept_cost"] - best.cost
    complete = all(plan.status != "no_solution" for plan in [*kept, *free])
    return Findings({"tornado": result("tornado", rows)}, _sentences(study, asked, ranked, leading), complete)


def _parameters(study: Study, marginal_costs: pl.DataFrame) -> Iterator[_Parameter]:
    network, costs = study.network, study.plan.tables["costs"]

    def spent(*categories: str, **only: str) -> float:
        return float(costs.filter(c("category").is_in(categories), **only)["discounted_amount"].sum())

    for plant in network["workers"]["plant"].unique(maintain_order=True):
        wages = Change("workers", where={"plant": [plant]}, scale={"hourly_cost": 1, "overtime_cost": 1})
        yield _Parameter(f"wages at {plant}", spent("personnel", "flexitime", plant=plant), [wages])
    yield _Parameter("freight", spent("transport"), [Change(table, scale={"unit_cost": 1}) for table in _LANES])
    yield _Parameter("duties", spent("duty"), [Change(table, scale={"duty_rate": 1}) for table in _LANES])
    yield _Parameter("material prices", spent("material"), [Change("supply", scale={"unit_cost": 1})])
    demand = attach(network["demand"], marginal_costs, ["period", "region", "product"])
    mean = study.plan.cost / max(float(demand["quantity"].sum()), 1e-9)
    worth = c("quantity") * c("marginal_cost").fill_null(c("marginal_cost").mean().over("product")).fill_null(mean)
    for region, exposure in (
        demand.with_columns(worth=worth).group_by("region", maintain_order=True).agg(c("worth").sum()).iter_rows()
    ):
        yield _Parameter(
            f"demand in {region}", exposure, [Change("demand", where={"region": [region]}, scale={"quantity": 1})]
        )


def _sentences(study: Study, asked: Tornado, ranked: list[_Parameter], leading: list[dict[str, Any]]) -> list[str]:
    def case(row: dict[str, Any]) -> str:
        return f"{row['parameter']} {row['factor'] - 1:+.0%}"

    top = [f"{p.name} (about {study.money(asked.change * p.exposure)})" for p in ranked[:3]]
    sentences = (
        [f"A change of {asked.change:.0%} moves cost most in {listed(top)}."]
        if top
        else ["No input has any cost behind it."]
    )
    worst = max((row for row in leading if row.get("regret") is not None), key=lambda row: row["regret"], default=None)
    if worst and worst["design_changed"] and worst["regret"] > 0:
        sentences.append(
            f"Keeping the plan's plants and segments would cost most with {case(worst)}: "
            f"{study.money(worst['regret'])} more than replanning."
        )
    elif worst:
        sentences.append("Where the plan's plants and segments can cope with the change, replanning found none better.")
    if beyond := [case(row) for row in leading if row["kept_status"] == "infeasible" != row["status"]]:
        sentences.append(f"The plan's plants and segments cannot cope with {listed(beyond)}.")
    if hopeless := [case(row) for row in leading if row["status"] == "infeasible"]:
        sentences.append(f"No plan at all exists with {listed(hopeless)}.")
    return sentences
