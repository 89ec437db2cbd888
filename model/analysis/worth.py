"""A decision's worth, and the sentence for it. What a sentence claims is rounded towards saying less."""

from dataclasses import dataclass
from math import ceil, floor, inf, log10

from prodnet.model.analysis.study import Study
from prodnet.model.network.states import site_name
from prodnet.model.planning.design import differences
from prodnet.model.planning.plan import Plan
from prodnet.model.problems import listed
from prodnet.model.schema.history import BUILT
from prodnet.model.search.incumbent import ROUNDING

_DOING = {
    "open": "Opening {site} in {period}",
    "close": "Closing {site} in {period}",
    "keep_open": "Keeping {site} open",
    "keep_closed": "Leaving {site} closed",
}
_OPPOSITE = {
    "open": "leaves {site} closed",
    "close": "keeps {site} open",
    "keep_open": "closes {site}",
    "keep_closed": "opens {site}",
}


@dataclass(frozen=True)
class Worth:
    """A row of `results.decisions`."""

    plant: str
    segment: str | None
    decision: str
    period: str | None
    status: str
    alternative_cost: float | None
    alternative_bound: float | None
    value: float | None
    proven: bool
    value_low: float | None
    value_high: float | None
    instead: str | None
    saving: float
    """Against the scenario's plan, where the opposite is at least as good as the best plan for money."""

    def rank(self) -> tuple[float, bool, float]:
        """Better opposites, then what is proven, then the rest. In each, those with no value come last."""
        return -self.saving, not self.proven, inf if self.value is None else -self.value


def doing(decision: str, plant: str, segment: str | None, period: str | None) -> str:
    return _DOING[decision].format(site=site_name(plant, segment), period=period)


def sentences(study: Study, worths: list[Worth], best: Plan) -> list[str]:
    found = [_sentence(study, worth, best) for worth in worths]
    gain = study.plan.net - best.net
    if gain <= ROUNDING * abs(best.net):
        return found
    changes = differences(study.plan.tables, best.tables)
    how = f", in which {listed(changes)}" * bool(changes)
    if not study.settings.money_alone:
        found.append(
            f"These values count from the best plan for {best.money_goal} alone{how}. "
            f"Against that, this plan gives up {study.money(gain)} for {study.other_goals}."
        )
    elif changes and not any(worth.saving for worth in worths):
        found.append(f"A finer search found a plan that is {study.money(gain)} better{how}.")
    return found


def _sentence(study: Study, worth: Worth, best: Plan) -> str:
    subject = doing(worth.decision, worth.plant, worth.segment, worth.period)
    opposite = _OPPOSITE[worth.decision].format(site=site_name(worth.plant, worth.segment))
    low, high, noise = worth.value_low, worth.value_high, ROUNDING * abs(best.net)
    if worth.saving:
        why = (
            "Run again with a smaller --gap" if study.settings.money_alone else f"That is paid for {study.other_goals}"
        )
        better = f"{'earns' if best.money_goal == 'profit' else 'saves'} {study.money(worth.saving)}"
        more = " more than this one" if best.money_goal == "profit" else " against this one"
        return f"The opposite is better: a plan that {opposite} {better}{more}. {why}."
    if worth.status == "infeasible":
        if (worth.plant, worth.segment) in study.network.history.filter(measure=BUILT)["plant", "segment"].rows():
            return f"{subject} is under way, so it is not valued here. The business case sets it against giving up."
        held = " and the design that is held" * bool(study.network.design.height)
        return f"{subject} has no alternative: no plan that {opposite} keeps all the rules{held}."
    if worth.proven and low is not None:
        if high is not None and high - low <= 2 * noise:
            return f"{subject} is worth {study.money(low)}."
        found = "" if worth.value is None else f" ({study.money(worth.value)} by the best plans found)"
        return f"{subject} is worth at least {study.money(cut(low))}{found}."
    if low is None or high is None:
        return f"{subject} was not valued: time ran out. Raise --time-limit."
    if (widest := max(-low, high)) <= 2 * noise:
        return f"{subject} makes no difference in money."
    if best.net and (share := widest / abs(best.net)) <= 2 * study.settings.solver.gap:
        within = f"{cut(100 * share, up=True, digits=2):g}% ({study.money(cut(widest, up=True))})"
        return f"{subject} is a toss-up: within {within} either way."
    ends = f"between {study.money(-cut(-low, up=True))} and {study.money(cut(high, up=True))}"
    return f"{subject} is not settled: it is worth {ends}. Lower --gap, or raise --time-limit."


def cut(value: float, up: bool = False, digits: int = 3) -> float:
    """To so many digits, and never finer than money is shown."""
    if value <= 0:
        return 0.0
    step = max(10.0 ** (floor(log10(value)) + 1 - digits), 0.01 if digits == 3 else 0)
    return (ceil if up else floor)(value / step) * step
