"""A plan in plain sentences, for the terminal, the report and the workbook."""

import math
from collections import defaultdict

import polars as pl

from prodnet.model.analysis.study import money
from prodnet.model.frames import Tables, total, without
from prodnet.model.planning.design import events
from prodnet.model.problems import amount, listed
from prodnet.pipelines.report.hedge_story import goal_name, hedge_sentences
from prodnet.pipelines.report.labels import labelled, labels
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_NOTABLE_SHARE = 0.05
_DECISIONS_SHOWN = 12


def decisions(plan: Tables) -> list[str]:
    """What opens and closes, period by period. Segments that open with their plant are named with it."""
    opening = plan["plants"].filter("opened").select("period", "plant")
    together = plan["segments"].filter("opened").join(opening, on=["period", "plant"], maintain_order="left")
    fitted = {key: listed(rows["segment"], 4) for key, rows in together.group_by("period", "plant")}
    others = plan | {"segments": without(plan["segments"], opening, ["period", "plant"])}
    by_period: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for site, verb, period in events(others):
        by_period[period][verb.removesuffix("s")].append(
            site + (f" (with {fitted[period, site]})" if (period, site) in fitted else "")
        )
    sentences = [
        f"{period}: {'; '.join(f'{verb} {listed(sites, 8)}' for verb, sites in steps.items())}."
        for period, steps in by_period.items()
    ]
    return sentences or ["Keep all plants and segments as they are."]


def qualifications(run: StoredRun) -> list[str]:
    """Which plant takes up or gives up which family. What ends with its plant is left out."""
    rows = labelled(run, without(run["allocations"], run["plants"].filter("closed"), ["period", "plant"]))
    sentences = []
    for column, words in (("qualified", "Qualify {plant} for {families}"), ("dropped", "At {plant}, stop {families}")):
        for (plant,), own in rows.filter(column).group_by("plant", maintain_order=True):
            dated = own.group_by("period", maintain_order=True).agg("family").iter_rows()
            families = "; ".join(f"{listed(names, 6)} in {period}" for period, names in dated)
            cost = float(own["qualification_cost"].sum())
            price = f", for {money(cost, run.record['currency'] or '')}" * bool(cost)
            sentences.append(words.format(plant=plant, families=families) + f"{price}.")
    return sentences


def lost_sales(run: StoredRun) -> list[str]:
    lost = total(labelled(run, run["sales"]), ["region"], lost=c("lost")).filter(c("lost") > 1e-3)
    if not lost.height:
        return []
    wanted = float(run["sales"]["demand"].sum())
    units, regions = (
        float(lost["lost"].sum()),
        listed(lost.sort("lost", descending=True, maintain_order=True)["region"], 4),
    )
    return [f"Leave {amount(units)} units of demand ({units / wanted:.1%}) unmet, in {regions}."]


def passed_goods(run: StoredRun) -> list[str]:
    """Where goods that are only passed on pay more than their lane's duty, and why."""
    if not (rows := top_ups(run)).height:
        return []
    currency = run.record["currency"] or ""
    ways = [f"{row['origin']}'s goods from {row['from_plant']} to {row['destination']}" for row in rows.to_dicts()]
    return [
        f"Pay {money(float(rows['top_up'].sum()), currency)} (undiscounted) above the lanes' own duty, on "
        f"{listed(ways, 3)}. Goods that a plant only passes on keep their origin, and owe what they would have paid "
        "had they gone straight from there."
    ]


def top_ups(run: StoredRun) -> pl.DataFrame:
    """Over the horizon, for each origin and lane, largest first."""
    sums = {name: c(name) for name in ("quantity", "amount", "top_up")}
    rows = total(run["duties"].filter(c("top_up") > 0), ["origin", "from_plant", "kind", "destination"], **sums)
    plants, regions = (labels(run, table) for table in ("plants", "regions"))
    destination = (
        pl.when(kind="transfer").then(c("destination").replace(plants)).otherwise(c("destination").replace(regions))
    )
    rows = rows.with_columns(c("origin", "from_plant").replace(plants), destination=destination)
    return rows.filter(c("top_up") > 0.005).sort("top_up", descending=True, maintain_order=True)


def people(plan: Tables) -> list[str]:
    by_plant = total(plan["workforce"], ["plant", "period"], hires=c("hires"), layoffs=c("layoffs"))
    sentences = []
    for column, verb in (("hires", "Hire"), ("layoffs", "Lay off")):
        moves = (
            by_plant.filter(c(column) > 0)
            .group_by("plant", maintain_order=True)
            .agg(c(column).sum(), first=c("period").first(), last=c("period").last())
        )
        parts = [
            f"{count:,} at {plant} ({first if first == last else f'{first} to {last}'})"
            for plant, count, first, last in moves.sort(column, descending=True, maintain_order=True).iter_rows()
        ]
        sentences += [f"{verb} {listed(parts, 4, 'more at other plants')}."] * bool(parts)
    return sentences


def moves(run: StoredRun) -> list[str]:
    """Plants whose share of all production hours changes notably: its segments' hours, or its people's if more."""
    keys = ["period", "plant"]
    machines, people = (
        total(labelled(run, run[name]), keys, hours=c(column))
        for name, column in (("segments", "hours_used"), ("workforce", "hours_worked"))
    )
    hours = pl.concat([machines, people]).group_by(keys, maintain_order=True).max()
    hours = hours.with_columns(share=c("hours") / c("hours").sum().over("period")).filter(c("share").is_not_nan())
    ends = (
        hours.group_by("plant", maintain_order=True)
        .agg(first=c("share").first(), last=c("share").last())
        .with_columns(shift=c("last") - c("first"))
    )
    notable = ends.filter(c("shift").abs() >= _NOTABLE_SHARE).sort("shift", descending=True, maintain_order=True)
    parts = [f"{plant} from {first:.0%} to {last:.0%}" for plant, first, last, _ in notable.iter_rows()]
    return [f"Move work. Shares of production hours by {hours['period'][-1]}: {listed(parts, 4)}."] if parts else []


def _proven(subject: str, goal: str, gap: float) -> str:
    """The gap is a share of the plan's own figure, and a promise, so it is rounded up."""
    extreme, verb = ("least", "lower") if goal == "cost" else ("most", "raise")
    if not gap:
        return f"{subject[0].upper()}{subject[1:]} is proven to be the {extreme} possible"
    return f"It is proven that no plan can {verb} {subject} by more than {math.ceil(round(gap * 1e4, 6)) / 1e4:.2%}"


def certainty(run: StoredRun) -> list[str]:
    record, sentences = run.record, []
    gap, goals = record["gap"], run.settings.goals
    goal = run.settings.money_goal
    best, better = ("cheapest", "cheaper") if goal == "cost" else ("most profitable", "better")
    if run["aggregation"].height and gap is None:
        sentences.append(
            f"Plants and segments were chosen on product groups, so the plan is not proven to be the {best}, and "
            "nothing says how near it is."
        )
    elif run.settings.hedge and gap is not None:
        sentences.append(_proven(f"the hedge's {goal_name(run)}", goal, gap) + ".")
    elif gap is None:
        sentences.append(f"Time ran out before any bound was known: a {better} plan may exist.")
    else:
        among = (
            ""
            if goals == [goal]
            else " under the earlier goals"
            if goals[0] != goal
            else ", before any tolerance was spent"
        )
        sentences.append(f"{_proven(goal, goal, gap)}{among}.")
    if record["status"] == "feasible" and record["timed_out"]:
        solver = run.settings.solver
        sentences.append(
            f"The time limit of {solver.time_limit:g} s ended the search before it proved the gap of "
            f"{100 * solver.gap:g}% that was asked for{' in every goal' * (len(goals) > 1)}. "
            "A longer --time-limit may prove it."
        )
    for held in run["sources"].filter(table_name="design")["file"]:
        sentences.append(f"That holds for the design of {held.rpartition(' (run ')[0]}. Another may do better.")
    if record.get("kept_from"):
        sentences.append(
            "The previous plan's plants and segments are kept: none were found that are better by more than the gap "
            "asked for."
        )
    if warnings := run["problems"].filter(severity="warning").height:
        sentences.append(f"There {'is 1 warning' if warnings == 1 else f'are {warnings} warnings'} to read.")
    audited = "The plan, and that of each future," if run.settings.hedge else "The plan"
    return [*sentences, f"{audited} passed an independent audit of every rule and cost."]


def cost_sentence(run: StoredRun) -> str:
    periods, record = run.periods, run.record
    span = f"in {periods[0]}" if len(periods) == 1 else f"from {periods[0]} to {periods[-1]}"
    discounted = ", discounted" if run.settings.options.discount_rate else ""
    currency, co2 = record["currency"] or "", record.get("co2")
    sentences = [f"The plan costs {money(record['total_cost'], currency)} {span}{discounted}."]
    if run.earnings:
        outcome = f"{'profit' if record['profit'] >= 0 else 'loss'} of {money(abs(record['profit']), currency)}"
        sentences.append(f"Its revenue is {money(record['revenue'], currency)}, for a {outcome}.")
    sentences += [f"It emits {amount(co2)} units of CO2."] if co2 else []
    sentences += [f"Its customer proximity is {amount(record['proximity'])}."] * ("proximity" in run.settings.goals)
    return " ".join(sentences)


def findings(run: StoredRun, analysis: str) -> list[str]:
    return run["findings"].filter(analysis=analysis)["sentence"].to_list()


def actions(run: StoredRun) -> list[str]:
    plan = {name: labelled(run, run[name]) for name in ("plants", "segments", "workforce")}
    return [*decisions(plan), *qualifications(run), *people(plan), *moves(run), *lost_sales(run), *passed_goods(run)]


def opening(run: StoredRun) -> dict[str, list[str]]:
    """What comes before all else, by its heading."""
    worths = findings(run, "decisions")
    if (count := run["decisions"].height) > _DECISIONS_SHOWN + 1:
        rest = f"{count - _DECISIONS_SHOWN} more decisions are in results.decisions, and in the report's table."
        worths = [*worths[:_DECISIONS_SHOWN], rest, *worths[count:]]
    parts = {of_own_data(run, "What each decision is worth"): worths, "The hedge": hedge_sentences(run)}
    return {heading: sentences for heading, sentences in parts.items() if sentences}


def of_own_data(run: StoredRun, heading: str) -> str:
    return heading + ", under this scenario's own data" * bool(run.settings.hedge)


def headline(run: StoredRun) -> list[str]:
    first = [sentence for sentences in opening(run).values() for sentence in sentences]
    return [*first, *actions(run), cost_sentence(run), *findings(run, "status_quo"), *certainty(run)]


def cost_by_category(run: StoredRun) -> dict[str, float]:
    return run.balances("cost")
