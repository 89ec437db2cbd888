"""Each scenario's plants and segments under each other scenario's data."""

from itertools import permutations, product
from typing import Any

import polars as pl

from prodnet.model.analysis.comparison import side
from prodnet.model.analysis.study import Findings, Study
from prodnet.model.frames import Tables, result
from prodnet.model.network.states import completed
from prodnet.model.planning.design import same_sites
from prodnet.model.problems import listed


def robustness(studies: dict[str, Study]) -> Findings:
    """The first scenario is the one that asks."""
    host = next(iter(studies.values()))
    pairs = [
        *permutations(studies, 2),
        *((name, name) for name, study in studies.items() if not study.settings.money_alone),
    ]
    held = {(design, data): _sites(studies[design], studies[data]) for design, data in product(studies, studies)}
    points = [
        side(studies[data], studies[data].network.without_design(), studies[design].plan, design=held[design, data])
        for design, data in pairs
    ]
    plans = {(name, name): study.plan for name, study in studies.items()} | dict(
        zip(pairs, host.solve(points), strict=True)
    )
    for (design, data), other in product(list(plans), studies):  # the same sites cost the same, whatever the gaps
        alike = same_sites(held[design, data], held[other, data])
        if alike and plans[design, data].exists and plans[other, data].net < plans[design, data].net:
            plans[design, data] = plans[other, data]
    best = {data: min(plans[design, data].net for design in studies) for data in studies}
    rows: list[dict[str, Any]] = [
        {
            "design_of": design,
            "data_of": data,
            "status": plan.status,
            "total_cost": plan.total_cost,
            "profit": plan.profit,
            "regret": plan.net - best[data] if plan.exists else None,
        }
        for design in studies
        for data in studies
        for plan in [plans[design, data]]
    ]
    worst = {
        design: max(
            plans[design, data].net - best[data] if plans[design, data].exists else float("inf") for data in studies
        )
        for design in studies
    }
    safest = min(worst, key=lambda design: worst[design])
    if max(worst.values()) == 0:
        sentences = ["Each scenario's plants and segments do equally well under all the others' data."]
    elif worst[safest] < float("inf"):
        sentences = [
            f"The plants and segments of {safest} are the safest choice: "
            f"in any of these scenarios they do at most {host.money(worst[safest])} worse than the best plan here."
        ]
    else:
        sentences = ["No scenario's plants and segments work under all the others' data."]
    for design in studies:
        if fails := [data for data in studies if plans[design, data].status == "infeasible"]:
            sentences.append(f"With the plants and segments of {design}, there is no plan for {listed(fails)}.")
    return Findings(
        {"robustness": result("robustness", rows)},
        sentences,
        all(plan.status != "no_solution" for plan in plans.values()),
    )


def _sites(design: Study, data: Study) -> Tables:
    states = completed(design.plan.tables, data.network.tables, data.network.periods).filter(pl.col("family").is_null())
    return {"plants": states.filter(pl.col("segment").is_null()), "segments": states.drop_nulls("segment")}
