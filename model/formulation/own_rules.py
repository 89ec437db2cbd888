"""Rule 28: the planner's own rules."""

import polars as pl

from prodnet.model.constraints import SUMS, Constraint
from prodnet.model.formulation.ample import with_most_hours
from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.repairs import Remedy, Repair
from prodnet.model.formulation.sites import SITES
from prodnet.model.formulation.workforce import GROUP
from prodnet.model.frames import attach, total
from prodnet.model.network.own_rules import asked_of_products, cases, people_asked, picked, with_past
from prodnet.model.schema.money import TAX

c = pl.col
_SOURCES = {"purchases": "supplier", "external": "external_unit"}
_ROUNDING = 1e-9
"""A limit that was used up to this share before a rolling start is used up exactly."""


def name_of(number: int, side: str) -> str:
    """In the model, where the planner's own words have no place."""
    return f"own_{number}_{side}"


def force_own_minimums(b: Builder) -> None:
    for rule in b.network.constraints:
        if rule.column == "quantity" and rule.table != "deliveries" and rule.min and rule.of is None:
            b.force(rule.name, asked_of_products(b.network, rule), "quantity")


def add_own_rules(b: Builder, needs: pl.DataFrame) -> None:
    """A minimum is stated with its signs turned, so that easing any of these rules means raising its limit."""
    floors = {rule.sum for rule in b.network.constraints if rule.min}
    for site in SITES:
        if floors & {f"{site}s.opened", f"{site}s.closed"}:
            net_openings(b, site)
    net_hires(b, needs, bool(floors & {"workforce.hires", "workforce.layoffs"}))
    for number, rule in enumerate(b.network.constraints):
        keys, summed = ["name", *rule.per], _summed(b, rule).with_columns(name=pl.lit(rule.name))
        for side, limit in rule.sides.items():
            sign = 1 if side == "max" else -1
            parts = [term(picked(summed, rule.where), sign * c("rate"))]
            parts += [] if rule.of is None else [term(picked(summed, rule.of), -sign * limit)]
            terms = total(pl.concat(parts), [*keys, "variable"], coefficient=c("coefficient"))
            rows, bar = (
                with_past(cases(b.network, rule), b.network, rule),
                limit * (1 if rule.of is None else c("whole_before")),
            )
            left = sign * (bar - c("used_before"))
            most = pl.when(left.abs() > _ROUNDING * c("used_before")).then(left).otherwise(0)
            b.add_rule(name_of(number, side), rows, keys, [terms], "<=", most, repair=_repair(rule, side))


def _summed(b: Builder, rule: Constraint) -> pl.DataFrame:
    if rule.table == "costs":
        return b.ledger.entries("cost").filter(c("category") != TAX)
    variables = b[SUMS[rule.sum]].with_columns(rate=1.0)
    return variables.rename({"source": _SOURCES[rule.table]}) if rule.table in _SOURCES else variables


def _repair(rule: Constraint, side: str) -> Repair:
    place = "".join(f" {'at' if key == 'plant' else 'in'} {{{key}}}" for key in rule.per if key != "period")
    words = f"{rule.sum}{place} is {{amount}} {'above the max' if side == 'max' else 'below the min'} of '{{name}}'"
    return Repair(Remedy.OWN_RULES, "constraints", None, words)


def net_openings(b: Builder, site: str) -> None:
    """A site cannot reach a minimum by opening and closing in one period."""
    keys, state, openings = [*SITES[site], "t"], b[f"{site}_open"], b[f"{site}_opening"]
    b.add_rule(f"{site}_opens_to_be_open", openings, keys, [term(openings), term(state, -1)], "<=")
    terms = [term(openings), term(state.with_columns(c("t") + 1))]
    b.add_rule(f"{site}_opens_if_closed", openings, keys, terms, "<=", ~(c("initially_open") & (c("t") == 0)))


def net_hires(b: Builder, needs: pl.DataFrame, needed: bool) -> None:
    """Stops a worker group from reaching a minimum by hiring and laying off in one period."""
    rows = b["hires"].drop("variable")
    grows = b.add_variables("grows", rows if needed else rows.clear(), upper=1, integer=True)
    if needed:
        busy = (c("most_hours").fill_null(0) / c("hours_per_period").clip(1)).max().over("plant", "worker_group")
        most = 10 * (busy + c("initial_headcount") + people_asked(b.network) + 1)
        loads = with_most_hours(b, b["headcount"], GROUP, "worker_hours", needs).select(*GROUP, most=most)
        grows = attach(grows, loads, GROUP)
        b.add_rule("hires_if_growing", grows, GROUP, [term(b["hires"]), term(grows, -c("most"))], "<=")
        b.add_rule("layoffs_if_not", grows, GROUP, [term(b["layoffs"]), term(grows, "most")], "<=", "most")
