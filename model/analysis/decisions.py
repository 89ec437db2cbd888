"""What each decision is worth: the plan against the best one that does the opposite."""

from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from prodnet.model.analysis.comparison import cheaper, is_proven
from prodnet.model.analysis.study import Findings, Study
from prodnet.model.analysis.worth import Worth, sentences
from prodnet.model.frames import result
from prodnet.model.network.states import STATE, as_states, states_of
from prodnet.model.planning.design import differences
from prodnet.model.planning.plan import Plan, solve_network
from prodnet.model.planning.restriction import Restriction
from prodnet.model.search.incumbent import ROUNDING

_FINEST_SHARE = 0.5
"""Where a sign is in doubt, a search goes on down to this share of the gap. Each halving takes several times longer."""


@dataclass(frozen=True)
class _Decision:
    plant: str
    segment: str | None
    kind: str
    period: str | None
    opposite: pl.DataFrame
    """The states to hold."""

    def is_undone_in(self, plan: Plan) -> bool:
        if not plan.exists:
            return False
        states = states_of(plan.tables, self.opposite["period"].to_list())
        return self.opposite.join(states, on=[*STATE, "is_open"], nulls_equal=True).height == self.opposite.height


def decisions(study: Study) -> Findings:
    asked, gap = _decisions(study), study.settings.solver.gap
    best = study.plan
    if not study.settings.money_alone or best.floor is None:
        best = cheaper(best, *solve_for_proofs(study, best, gap, [Restriction()]))
    todo = [n for n, decision in enumerate(asked) if not decision.is_undone_in(best)]
    aim = (best.net + 10 * ROUNDING * abs(best.net), _FINEST_SHARE * gap)
    trials = solve_for_proofs(
        study, best, gap, [Restriction(states=asked[n].opposite, floor=best.floor, aim=aim) for n in todo]
    )
    solved = dict(zip(todo, trials, strict=True))
    opposites = [solved.get(n, best) for n in range(len(asked))]
    if _blocks_a_proof(best, trials, _FINEST_SHARE * gap):
        [again] = solve_for_proofs(study, best, _FINEST_SHARE * gap, [Restriction(floor=best.floor)])
        best = cheaper(best, again) if again.floor is not None else best
    worths = [
        _worth(study, decision, best, _with_all_known(decision, own, [best, *trials], best.floor, gap))
        for decision, own in zip(asked, opposites, strict=True)
    ]
    worths.sort(key=Worth.rank)
    return Findings(
        {"decisions": result("decisions", map(vars, worths))},
        sentences(study, worths, best),
        all(worth.status != "no_solution" for worth in worths),
    )


def _decisions(study: Study) -> list[_Decision]:
    found = []
    for name, keys in (("plants", ["plant"]), ("segments", ["plant", "segment"])):
        for own in study.plan.tables[name].partition_by(keys):
            changes, last = own.filter(pl.col("opened") | pl.col("closed")), own.row(-1, named=True)
            if changes.height:
                first = changes.row(0, named=True)
                kind, period = "open" if first["opened"] else "close", first["period"]
                opposite = own.with_columns(is_open=first["closed"])
            elif name == "plants":
                kind, period = "keep_open" if last["is_open"] else "keep_closed", None
                opposite = own.filter(period=study.network.periods[-1]).with_columns(~pl.col("is_open"))
            else:
                continue
            found.append(_Decision(last["plant"], last.get("segment"), kind, period, as_states(opposite)))
    return found


def solve_for_proofs(study: Study, near: Plan, gap: float, restrictions: list[Restriction]) -> list[Plan]:
    """On the real products, since a proof needs their bound."""
    solver = study.settings.solver.model_copy(update={"gap": gap})
    settings = study.settings.model_copy(update={"objectives": study.money_alone, "solver": solver})
    starts = [replace(kept, start=near.tables, basis=near.basis) for kept in restrictions]
    plans = study.side_by_side([partial(solve_network, study.network, settings, restriction=kept) for kept in starts])
    for plan in plans:
        if plan.exists:
            study.vet(study.network, plan)
    return plans


def _blocks_a_proof(best: Plan, trials: list[Plan], finest: float) -> bool:
    """Whether a finer search could prove a decision, by bringing the plan's cost below its opposite's bound."""
    if best.floor is None or best.timed_out or (best.gap or 0) <= finest:
        return False
    reach = best.floor + finest * abs(best.net)
    return any(is_proven(reach, trial.floor) and not is_proven(best.net, trial.floor) for trial in trials)


def _with_all_known(decision: _Decision, own: Plan, others: list[Plan], floor: float | None, gap: float) -> Plan:
    """Another trial may have undone this decision too, and more cheaply. And no opposite can beat the plan's bound."""
    if own.status == "infeasible":
        return own
    plan = min([own, *filter(decision.is_undone_in, others)], key=lambda each: each.net)
    floors = [each for each in (own.floor, floor) if each is not None]
    return plan.above(max(floors), gap) if floors and plan.exists else plan


def _worth(study: Study, decision: _Decision, best: Plan, other: Plan) -> Worth:
    found, floor = other.exists, other.floor
    return Worth(
        decision.plant,
        decision.segment,
        decision.kind,
        decision.period,
        other.status,
        other.net + 0.0 if found else None,
        floor,
        other.net - best.net if found else None,
        other.status == "infeasible" or is_proven(best.net, floor),
        None if floor is None else floor - best.net,
        other.net - best.floor if found and best.floor is not None else None,
        "; ".join(differences(study.plan.tables, other.tables)) if found else None,
        study.plan.net - other.net if found and other.net <= best.net and is_proven(other.net, study.plan.net) else 0,
    )
