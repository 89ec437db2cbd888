"""Whether the advice holds if the last period goes on."""

from dataclasses import dataclass, replace

import polars as pl

from prodnet.model.analysis.comparison import cheaper, cheapest_plan, is_proven, side
from prodnet.model.analysis.status_quo import Saving, against_today, saving
from prodnet.model.analysis.study import Findings, Study
from prodnet.model.analysis.worth import cut
from prodnet.model.constraints import Constraint
from prodnet.model.frames import result
from prodnet.model.network.network import Network
from prodnet.model.network.rolling import RAMP_UP
from prodnet.model.planning.design import described, differences
from prodnet.model.planning.plan import Plan
from prodnet.model.problems import listed
from prodnet.model.search.incumbent import ROUNDING
from prodnet.model.settings import USUAL_EXTRA, Settings

c = pl.col
_USUAL_GAP = 0.01
_EVENTS = ("plants.opened", "plants.closed", "segments.opened", "segments.closed")


@dataclass(frozen=True)
class _Longer:
    extra: int
    study: Study
    """Around the best plan for the longer time."""
    held: Plan
    """With the scenario's own plants and segments."""
    changes: list[str]
    saving: Saving | None

    @property
    def proven(self) -> bool:
        return bool(self.changes) and (
            self.held.status == "infeasible" or is_proven(self.study.plan.net, self.held.floor)
        )


def extras(network: Network, settings: Settings) -> list[int]:
    """The intervals to add. Unasked, only where something can be gained and nothing yet stands for the time after."""
    if settings.analyses.horizon is not None:
        return sorted(set(settings.analyses.horizon))
    one_off = any(
        (network[name]["opening_cost"] + network[name]["closing_cost"]).sum() for name in ("plants", "segments")
    )
    return [USUAL_EXTRA] * (one_off and network.calendar.repeats[network.periods[-1]] == 1)


def extended(network: Network, extra: int) -> Network:
    """With a copy of the last period that repeats so many times, and in which no site changes."""
    calendar, last = network.calendar, network.periods[-1]
    name = calendar.name(len(calendar.intervals)) if calendar.in_years else f"after {last}"
    while name in network.periods or name in network["periods"]["cycle"]:
        name += "+"
    tables = {}
    for table, rows in network.stated.items():
        if "period" in rows.columns:
            copy = rows.filter(period=last).with_columns(period=pl.lit(name))
            own = {"repeats": pl.lit(float(extra)), "cycle": pl.lit(name)} if table == "periods" else {}
            tables[table] = pl.concat([rows, copy.with_columns(**own)])
    still = [
        Constraint(name=f"no {event} in the added time", sum=event, where={"period": (name,)}, max=0)
        for event in _EVENTS
    ]
    rules = [
        *network.constraints,
        *filter(None, (_carried_on(rule, last, name) for rule in network.constraints)),
        *still,
    ]
    return replace(network.with_tables(**tables), constraints=tuple(rules))


def _carried_on(rule: Constraint, last: str, added: str) -> Constraint | None:
    """A rule for the last period by itself holds for its copy too. One that names no period covers that anyway."""
    named = rule.where.get("period", ())
    if last not in named or (named[1:] and "period" not in rule.per) or rule.name.startswith(RAMP_UP):
        return None
    if rule.min and rule.column in ("opened", "closed", "hires", "layoffs"):  # it has happened
        return None
    later = {"period": (added,)}
    whole = rule.of | later if rule.of and "period" in rule.of else rule.of
    return rule.model_copy(
        update={"name": f"{rule.name} (in the added time)", "where": rule.where | later, "of": whole}
    )


def horizon(study: Study) -> Findings:
    found = [_longer(study, extra) for extra in extras(study.network, study.settings)]
    aside = not study.settings.money_alone and any(each.proven for each in found)
    for_money = cheapest_plan(study) if aside else study.plan

    def by_horizon(each: _Longer) -> bool:
        return each.proven and bool(differences(for_money.tables, each.study.plan.tables))

    rows = [
        {"extra": each.extra, "status": plan.status}
        | (
            {name: getattr(plan, name) for name in ("total_cost", "profit", "gap")}
            | {
                "npv": each.saving and each.saving.value,
                "design_changed": bool(each.changes),
                "gain": each.held.net - plan.net if each.held.exists else None,
                "proven": each.proven,
                "by_horizon": by_horizon(each),
                "design": described(plan.tables),
            }
            if plan.exists
            else {}
        )
        for each in found
        for plan in [each.study.plan]
    ]
    sentences = [_sentence(study, each) for each in sorted(found, key=lambda each: not each.proven)]
    if aside:
        anyway = " The longer time is not the cause: for money alone, the other sites are chosen without it too."
        sentences.append(
            f"That is for money alone, and the plan's sites were chosen for {study.other_goals} too."
            + anyway * (not any(map(by_horizon, found)))
        )
    complete = all(plan.status != "no_solution" for each in found for plan in (each.study.plan, each.held))
    return Findings({"horizon": result("horizon", rows)}, sentences, complete)


def _longer(study: Study, extra: int) -> _Longer:
    settings, unasked = study.settings, study.settings.analyses.horizon is None
    solver = settings.solver.model_copy(update={"gap": max(settings.solver.gap, _USUAL_GAP * unasked)})
    longer = replace(
        study, network=extended(study.network, extra), settings=settings.model_copy(update={"solver": solver})
    )
    [held] = longer.solve([side(longer, longer.network, design=study.plan.tables)])
    enough = held.floor - 10 * ROUNDING * abs(held.net) if unasked and held.floor is not None else None
    best = cheaper(held, *longer.solve([side(longer, longer.network, held, enough=enough)]))
    longer = longer.around(best)
    if not best.exists:
        return _Longer(extra, longer, held, [], None)
    today = against_today(longer, best).plan
    saved = saving(longer, best, today) if today.exists else None
    return _Longer(extra, longer, held, differences(study.plan.tables, best.tables), saved)


def _sentence(study: Study, found: _Longer) -> str:
    best, held, calendar = found.study.plan, found.held, found.study.network.calendar
    unit = "year" if calendar.in_years else "interval"
    start = f"If {study.network.periods[-1]} went on for {found.extra} more {unit}{'s' * (found.extra > 1)}"
    if not best.exists:
        return f"{start}, no plan {'would keep all the rules' if best.status == 'infeasible' else 'was found in time'}."
    other, noise = listed(found.changes, 3), 2 * ROUNDING * abs(best.net)
    if held.status == "infeasible":
        verdict = f"these plants and segments could not keep all the rules. In the best plan found, {other}"
    elif held.floor is None:
        verdict = "time ran out before these plants and segments were priced"
    elif found.proven:
        exact = held.net - held.floor <= noise
        gain = study.money(held.net - best.net) if exact else f"at least {study.money(cut(held.floor - best.net))}"
        verdict = f"another plan is proven to do {gain} better: {other}"
    elif found.changes:
        verdict = f"another plan may do {study.money(held.net - best.net)} better, which is not proven: {other}"
    elif best.floor is None:
        verdict = "no better plants and segments were found"
    elif (most := best.net - best.floor) > noise:
        verdict = (
            f"no better plants and segments were found, and none can gain more than {study.money(cut(most, up=True))}"
        )
    else:
        verdict = "these plants and segments would still be the best"
    sentence = f"{start}, {verdict}."
    if not (saved := found.saving) or abs(saved.value) <= noise:
        return f"{sentence} That is {calendar.basis}."
    about = "about " * (saved.low is None or saved.value - saved.low > noise)
    whose = "Its" if found.changes else "With this plan's plants and segments, the"
    return f"{sentence} {whose} net present value would be {about}{study.money(saved.value)}, {calendar.basis}."
