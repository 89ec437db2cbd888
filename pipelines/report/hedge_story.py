"""A hedge in plain sentences."""

from functools import partial
from typing import Any

import polars as pl

from prodnet.model.analysis.study import money
from prodnet.model.network.states import site_name
from prodnet.model.problems import amount, listed
from prodnet.pipelines.warehouse.stored import StoredRun


def hedge_sentences(run: StoredRun) -> list[str]:
    if not run["hedge_summary"].height:
        return []
    summary, futures = run["hedge_summary"].row(0, named=True), run["hedge"].to_dicts()
    return [*_when(run, summary, futures), _outlook(run, summary), *_insurance(run, summary, futures)]


def goal_name(run: StoredRun) -> str:
    assert run.settings.hedge
    return f"{'risk-weighted' if run.settings.hedge.risk.weight else 'expected'} {run.settings.money_goal}"


def _when(run: StoredRun, summary: dict[str, Any], futures: list[dict[str, Any]]) -> list[str]:
    until = summary["until"]
    sentences = [
        f"Decide now, up to {until}, whichever future comes: {summary['design'] or 'no openings or closings'}."
    ]
    sentences += _blindly(run, summary["blind_until"]) if summary["blind_until"] else []
    if until != run.periods[-1]:
        plans: dict[str, list[str]] = {}
        for row in futures:
            plans.setdefault(row["later"] or "nothing opens or closes", []).append(row["future"])
        sentences += [
            f"Can wait until after {until}, under {listed(names)}: {words}." for words, names in plans.items()
        ]
        sentences += _built_ahead(run, until, futures)
    return sentences


def _built_ahead(run: StoredRun, until: str, futures: list[dict[str, Any]]) -> list[str]:
    """Futures share which sites are open, and not the building that later openings need."""
    calendar, early = run.calendar, []
    known = calendar.start[until] + calendar.repeats[until]
    for name in ("plants", "segments"):
        sites = run.input(name).filter(calendar.first >= known, calendar.first - pl.col("build_time") < known)
        for site in sites.iter_rows(named=True):
            words = f"{site_name(site['plant'], site.get('segment'))} opens in {site['period']}"
            if 0 < sum(words in (row["later"] or "").split("; ") for row in futures) < len(futures):
                early.append((calendar.start[site["period"]], site["period"], words))
    if not early:
        return []
    return [
        f"But building must begin by {until} where {listed(own[2] for own in early)}, so that cannot wait, and the "
        f"hedge's figures are too good. Set `until: {max(early)[1]}`."
    ]


def _blindly(run: StoredRun, last: str) -> list[str]:
    shared = [words for words, table in (("headcounts", "workers"), ("stock", "stock")) if run.input(table).height]
    units = float(run["stock"].filter(period=last)["quantity"].sum())
    stock = f" Carry {amount(units)} units of stock out of {last}." * bool(units)
    return [f"Up to {last} nobody can tell the futures apart, so all have the same {listed(shared)}.{stock}"] * bool(
        shared
    )


def _outlook(run: StoredRun, summary: dict[str, Any]) -> str:
    assert run.settings.hedge
    risk, goal = run.settings.hedge.risk, run.settings.money_goal
    mean, tail = (
        money((-1 if goal == "profit" else 1) * summary[key] + 0.0, run.currency)
        for key in ("expected_cost", "tail_cost")
    )
    worst = f"In the worst {100 * risk.tail:g}% of cases it averages {tail}."
    return f"The expected {goal} is {mean}, {run.calendar.basis}. {worst}"


def _insurance(run: StoredRun, summary: dict[str, Any], futures: list[dict[str, Any]]) -> list[str]:
    price, noise = partial(money, currency=run.currency), 1e-7 * abs(summary["expected_cost"])
    value, low = summary["value_of_hedging"], summary["value_of_hedging_low"]
    changes = [
        (row["future"], row["total_cost"] - row["unhedged_cost"]) for row in futures if row["unhedged_cost"] is not None
    ]
    effects = [
        f"{verb} {listed(parts)}"
        for verb, sign in (("costs", 1), ("saves", -1))
        if (parts := [f"{price(sign * change)} under {name}" for name, change in changes if sign * change > noise])
    ]
    against = "Against the design that this scenario's own data would choose"
    sentences = [f"{against}, the hedge {', and '.join(effects)}."] if effects else []
    if failing := [row["future"] for row in futures if row["unhedged_status"] == "infeasible"]:
        sentences.append(f"Without the hedge there would be no plan under {listed(failing)}.")
    elif value is None:
        sentences.append("Time ran out before the design without the hedge was priced in every future.")
    elif value > noise:
        sure = (
            "That is proven to be a gain."
            if low is not None and low > noise
            else "That is within the gaps: no gain is proven."
        )
        sentences.append(f"On balance, hedging is worth {price(value)} in {goal_name(run)}. {sure}")
    else:
        sentences.append("Hedging gains nothing here: no design was found that beats that of this scenario's own data.")
    information = summary["value_of_information"]
    if information > noise:
        exact = " A figure within the gaps may be noise." * any(
            row["own_best_bound"] is None or row["own_best_cost"] - row["own_best_bound"] > information
            for row in futures
        )
        sentences.append(f"Knowing the future today would be worth {price(information)} more, on average.{exact}")
    return sentences
