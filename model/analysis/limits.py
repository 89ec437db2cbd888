"""Shadow prices, slack and marginal costs, with the plan's whole-number decisions fixed."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import polars as pl
from scipy import sparse

from model.analysis.study import Findings, Study
from model.formulation.build import Formulation, build
from model.formulation.program import Program
from model.frames import Tables, attach, result, total
from model.network.network import Network
from model.planning.elastic import elastic
from model.planning.plan import Restriction, restricted
from model.problems import amount, listed
from model.search.deadline import Deadline, OutOfTimeError
from model.search.highs import Highs, Status
from model.search.scaling import normalised, unit_of

c = pl.col
_KEYS = ["period", "rule", "plant", "subject", "product"]
_RULES = {
    "segment_hours": ("segment_hours", {"subject": "segment"}),
    "worker_hours": ("worker_hours", {"subject": "worker_group"}),
    "supplier_capacity": ("supply_capacity", {"subject": "source"}),
    "external_capacity": ("external_capacity", {"subject": "source"}),
    "transfer_capacity": ("transfer_capacity", {"plant": "from_plant", "subject": "to_plant"}),
}
"""For each reported rule: the model's, and which of its keys are the plant and the subject."""
_NUDGE = 1e-3
_WORDS = {
    "segment_hours": "one more hour of {plant}'s {subject}",
    "worker_hours": "one more hour of {plant}'s {subject}",
    "transfer_capacity": "room for one more {product} from {plant} to {subject}",
}


def limits(study: Study) -> Findings:
    plan = study.plan
    goals = [objective.name for objective in study.settings.objectives]
    decisions = {name: plan.tables[name] for name in ("plants", "segments", "workforce", "deliveries")}
    seconds = max(20, study.settings.solver.time_limit / 10)
    [priced] = study.side_by_side(
        [partial(_prices, study.network, decisions, plan.proximity if "proximity" in goals else None, seconds)]
    )
    table = attach(_usage(study.network, plan.tables), priced["prices"], _KEYS)
    table = table.with_columns(slack=(c("available") - c("used")).round(6).clip(0))
    dearest = table.filter(c("shadow_price") > 0).sort("shadow_price", descending=True, maintain_order=True)
    named = [
        _WORDS.get(row["rule"], "one more {product} from {subject}").format(**row)
        + f" in {row['period']} would save {amount(row['shadow_price'])} {study.currency}".rstrip()
        for row in dearest.unique(["rule", "plant", "subject"], keep="first", maintain_order=True)
        .head(3)
        .iter_rows(named=True)
    ]
    complete = not table["shadow_price"].null_count()
    sentences = [
        f"The tightest limits: {listed(named)}."
        if named
        else "No limit is worth relaxing: one more hour or unit of any would save nothing."
    ]
    sentences = sentences if complete else ["Time ran out before every shadow price was known."]
    sentences.append(
        "Shadow prices hold for these plants, segments, shifts and headcounts, and are in terms of cost"
        + (", with proximity held." if "proximity" in goals else ".")
    )
    return Findings(
        {"limits": result("limits", table), "marginal_costs": priced["marginal_costs"]}, sentences, complete
    )


def _usage(network: Network, plan: Tables) -> pl.DataFrame:
    groups = plan["workforce"].join(network["workers"], on=["period", "plant", "worker_group"], maintain_order="left")

    def taken(offers: pl.DataFrame, flows: pl.DataFrame, most: str, *keys: str) -> pl.DataFrame:
        on = [*keys, "product", "period"]
        rows = attach(offers.filter(c(most).is_not_null()), total(flows, on, used=c("quantity")), on)
        return rows.with_columns(c("used").fill_null(0), available=most, subject=keys[-1])

    parts = {
        "segment_hours": plan["segments"]
        .filter("is_open")
        .with_columns(subject="segment", used="hours_used", available="hours_available"),
        "worker_hours": groups.join(
            plan["plants"].filter("is_open"), on=["period", "plant"], how="semi", maintain_order="left"
        ).with_columns(
            subject="worker_group",
            used="hours_worked",
            available=c("headcount") * c("hours_per_period") + c("flex_hours"),
        ),
        "supplier_capacity": taken(network["supply"], plan["purchases"], "capacity", "supplier"),
        "external_capacity": taken(network["external"], plan["external"], "capacity", "external_unit"),
        "transfer_capacity": taken(
            network.transfer_lanes(), plan["transfers"], "max_quantity", "from_plant", "to_plant"
        ).with_columns(plant="from_plant"),
    }
    return pl.concat(result("limits", frame.with_columns(rule=pl.lit(rule))) for rule, frame in parts.items()).drop(
        "shadow_price"
    )


def _prices(network: Network, decisions: Tables, proximity: float | None, seconds: float, deadline: Deadline) -> Tables:
    deadline = deadline.anew(seconds)
    formulation = build(network, tight=False)
    rows = pl.concat(
        result("limits", (keys := formulation.rules[own].rows).with_columns(rule=pl.lit(rule), **named)).select(
            *_KEYS, row=keys["row"]
        )
        for rule, (own, named) in _RULES.items()
    )
    demand = formulation.rules["demand"].rows
    prices, marginal = np.full(rows.height, np.nan), np.full(demand.height, np.nan)

    def work() -> None:
        kept = Restriction(design=decisions, staffing=True, least_proximity=proximity)
        program = _without_links(formulation, restricted(formulation, kept))
        floor = np.zeros(program.size)
        if proximity is not None:  # one more unit must not undo the deliveries that were chosen for their closeness
            lanes = (
                formulation.variables["deliveries"]
                .drop("quantity")
                .join(decisions["deliveries"], on=["period", "plant", "region", "product"])
            )
            floor[lanes["variable"].to_numpy()] = lanes["quantity"].to_numpy()
        _fill(formulation, program, rows["row"].to_numpy(), floor, prices, marginal, deadline)

    with suppress(OutOfTimeError):
        deadline.run(work)
    return {
        "prices": rows.select(*_KEYS, shadow_price=pl.Series(prices.copy(), nan_to_null=True)),
        "marginal_costs": result(
            "marginal_costs", demand.with_columns(marginal_cost=pl.Series(marginal.copy(), nan_to_null=True))
        ),
    }


def _without_links(formulation: Formulation, program: Program) -> Program:
    """At an open site a link is only a helper bound, and must not absorb a price."""
    links = np.concatenate([formulation.rows(name) for name, rule in formulation.rules.items() if rule.role == "link"])
    is_open = (program.site >= 0) & (program.lower > 0.5)
    return program.waiving(links[program.matrix[links] @ is_open.astype(float) < 0])


def _fill(
    formulation: Formulation,
    program: Program,
    rows: np.ndarray,
    floor: np.ndarray,
    prices: np.ndarray,
    marginal: np.ndarray,
    deadline: Deadline,
) -> None:
    """Where two limits bind together a dual overstates what one more unit saves, so it is nudged and asked again."""
    unit = unit_of(formulation.cost)
    relaxed = elastic(formulation, program, {"demand": 1})
    unserved = relaxed.slacks["demand"]["variable"].to_numpy()
    closed = relaxed.program.within(unserved, 0, 0)
    lp = Highs(closed, relaxed.padded(normalised(formulation.cost, unit)), np.arange(len(program.lazy)))

    def duals() -> np.ndarray | None:
        return (
            np.array(lp.native.getSolution().row_dual) * unit
            if lp.run_cold_or_warm(deadline) == Status.kOptimal
            else None
        )

    if (first := duals()) is None:
        return
    binding = first[rows] < -1e-7 * unit
    prices[~binding] = 0
    alone = np.zeros(len(rows), dtype=bool)
    alone[binding] = list(_binds_alone(lp, rows[binding], deadline))
    prices[alone] = [float(f"{-dual:.9g}") for dual in first[rows[alone]]]
    for index in np.flatnonzero(binding & ~alone):
        row = int(rows[index])
        lp.native.changeRowBounds(row, -np.inf, program.row_upper[row] + _NUDGE)
        if (nudged := duals()) is not None:
            prices[index] = float(f"{-nudged[row]:.9g}") if nudged[row] < -1e-7 * unit else 0
        lp.native.changeRowBounds(row, -np.inf, program.row_upper[row])

    # One more unit of demand may find no room. It then goes unserved, at a price that no real cost comes near.
    penalty = 1e3 * max(float(lp.objective @ lp.x), float(lp.objective.max()), 1)
    lp.native.changeColsCost(len(unserved), unserved, np.full(len(unserved), penalty))
    lp.set_bounds(
        np.where(relaxed.padded(floor) > 0, relaxed.padded(floor), relaxed.program.lower), relaxed.program.upper
    )
    demand = formulation.rows("demand")
    for row in range(formulation.program.matrix.shape[0], len(program.lazy)):
        lp.native.changeRowBounds(row, -np.inf, np.inf)
    lp.set_row_values(demand, program.row_upper[demand] + _NUDGE / 10)
    if (final := duals()) is not None:
        marginal[:] = np.where(np.abs(final[demand]) < 2e-3 * penalty * unit, final[demand] + 0.0, np.nan)


def _binds_alone(lp: Highs, rows: np.ndarray, deadline: Deadline) -> Iterator[bool]:
    """Whether the basis takes a nudge of each row and breaks nothing. Its dual then holds, which saves a solve."""
    program, x = lp.program, lp.x
    _, basic = lp.native.getBasicVariables()  # type: ignore[attr-defined]
    columns = basic[basic >= 0]
    # One line for each row, and then one for each basic variable.
    effects = sparse.vstack([program.matrix[:, columns], sparse.eye_array(len(columns))], format="csr")
    now = np.append(program.matrix @ x, x[columns])
    below = np.minimum(np.append(program.row_lower, program.lower[columns]) - now, 0) - 1e-9
    above = np.maximum(np.append(program.row_upper, program.upper[columns]) - now, 0) + 1e-9
    for row in rows:
        deadline.check()
        _, inverse = lp.native.getBasisInverseCol(int(row))  # type: ignore[attr-defined]
        moved = effects @ (_NUDGE * inverse[basic >= 0])
        moved[row] -= _NUDGE
        yield bool(abs(moved[row]) < 1e-9 and (below <= moved).all() and (moved <= above).all())
