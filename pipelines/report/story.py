"""A plan in plain sentences, for the terminal, the report and the workbook."""

import math
from collections import defaultdict

import polars as pl

from prodnet.model.analysis.study import money
from prodnet.model.frames import Tables, total, without
from prodnet.model.network.states import site_name
from prodnet.model.planning.design import events
from prodnet.model.problems import amount, listed
from prodnet.pipelines.report.case_story import case_sentences, findings, horizon_warning, is_after_tax
from prodnet.pipelines.report.hedge_story import goal_name, hedge_sentences
from prodnet.pipelines.report.labels import labelled, labels
from prodnet.pipelines.report.surplus_story import surplus_sentences
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_NOTABLE_SHARE = 0.05
_DECISIONS_SHOWN = 12
_LEAST_SECONDS = 20
"""A shorter search may lie within one of its steps, and says nothing of its pace."""
WORTH = "What each decision is worth"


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


def building(run: StoredRun) -> list[str]:
    """When the work must begin that an opening waits for. A plant stands for the segments that open with it."""
    starts = (
        building_starts(run)
        .sort("begins", maintain_order=True)
        .unique(["plant", "period"], keep="first", maintain_order=True)
    )
    plants = set(run["plants"].filter("opened").select("plant", "period").iter_rows())
    names, parts = labels(run, "plants"), []
    for plant, segment, period, begins in starts.select("plant", "segment", "period", "begins").iter_rows():
        site = site_name(names.get(plant, plant), None if (plant, period) in plants else segment)
        parts.append(
            f"{site} in {run.calendar.name(begins)}" if begins >= 0 else f"{site} at once, if not yet under way"
        )
    return [f"Begin to build {listed(parts, 4)}."] * bool(parts)


def building_starts(run: StoredRun) -> pl.DataFrame:
    """Each opening that takes time, with the interval in which its building `begins`."""
    sites = [
        run[name].filter("opened").select(keys).join(run.input(name).select(*keys, "build_time"), on=keys)
        for name, keys in (("plants", ["period", "plant"]), ("segments", ["period", "plant", "segment"]))
    ]
    opening = pl.concat(sites, how="diagonal").filter(c("build_time") > 0).sort("plant", "segment")
    return opening.with_columns(begins=run.calendar.first - c("build_time"))


def qualifications(run: StoredRun) -> list[str]:
    """Which plant takes up or gives up which family. What ends with its plant is left out."""
    rows = labelled(run, without(run["allocations"], run["plants"].filter("closed"), ["period", "plant"]))
    sentences = []
    for column, words in (("qualified", "Qualify {plant} for {families}"), ("dropped", "At {plant}, stop {families}")):
        for (plant,), own in rows.filter(column).group_by("plant", maintain_order=True):
            dated = own.group_by("period", maintain_order=True).agg("family").iter_rows()
            families = "; ".join(f"{listed(names, 6)} in {period}" for period, names in dated)
            cost = float(own["qualification_cost"].sum())
            price = (
                f", for {money(cost, run.currency)}{' before discounting' * bool(run.calendar.discount_rate)}"
                * bool(cost)
            )
            sentences.append(words.format(plant=plant, families=families) + f"{price}.")
    return sentences


def lost_sales(run: StoredRun) -> list[str]:
    lost = total(labelled(run, run.in_all("sales", "lost")), ["region"], lost=c("lost")).filter(c("lost") > 1e-3)
    if not lost.height:
        return []
    wanted = float(run.in_all("sales", "demand")["demand"].sum())
    units, regions = (
        float(lost["lost"].sum()),
        listed(lost.sort("lost", descending=True, maintain_order=True)["region"], 4),
    )
    return [f"Leave {amount(units)} units of demand ({units / wanted:.1%}) unmet, in {regions}."]


def passed_goods(run: StoredRun) -> list[str]:
    """Where goods that are only passed on pay more than their lane's duty, and why."""
    if not (rows := top_ups(run)).height:
        return []
    currency = run.currency
    ways = [f"{row['origin']}'s goods from {row['from_plant']} to {row['destination']}" for row in rows.to_dicts()]
    return [
        f"Pay {money(float(rows['top_up'].sum()), currency)} above the lanes' own duty ({run.calendar.span}, not "
        f"discounted), on {listed(ways, 3)}. Goods that a plant only passes on keep their origin, and owe what they "
        "would have paid had they gone straight from there."
    ]


def top_ups(run: StoredRun) -> pl.DataFrame:
    """Over the horizon, for each origin and lane, largest first."""
    sums = {name: c(name) for name in ("quantity", "amount", "top_up")}
    rows = total(run.in_all("duties").filter(c("top_up") > 0), ["origin", "from_plant", "kind", "destination"], **sums)
    plants, regions = (labels(run, table) for table in ("plants", "regions"))
    destination = (
        pl.when(kind="transfer").then(c("destination").replace(plants)).otherwise(c("destination").replace(regions))
    )
    rows = rows.with_columns(c("origin", "from_plant").replace(plants), destination=destination)
    return rows.filter(c("top_up") > 0.005).sort("top_up", descending=True, maintain_order=True)


def people(plan: Tables) -> list[str]:
    """Where a plant has several worker groups, they are named."""
    workforce, sentences = plan["workforce"].with_columns(several=c("worker_group").n_unique().over("plant") > 1), []
    for column, verb in (("layoffs", "Lay off"), ("hires", "Hire")):
        parts = []
        plants = workforce.filter(c(column) > 0).partition_by("plant")
        for own in sorted(plants, key=lambda own: -own[column].sum()):
            groups = total(own, ["worker_group"], people=c(column)).sort("people", descending=True, maintain_order=True)
            who = "; " + ", ".join(f"{group} {count:,}" for group, count in groups.head(4).iter_rows())
            when = " to ".join(dict.fromkeys(own["period"].gather([0, -1])))
            parts.append(f"{own[column].sum():,} at {own['plant'][0]} ({when}{who * own['several'][0]})")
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


def has_stalled(progress: pl.DataFrame, asked: float) -> bool:
    """Whether eight times as long would not reach the gap, if each doubling shrank it in the same ratio as the last."""
    known = progress.drop_nulls("gap")
    if not known.height or (seconds := known["seconds"][-1]) < _LEAST_SECONDS:
        return False
    halfway, gap = known.filter(c("seconds") <= seconds / 2)["gap"], known["gap"][-1]
    return len(halfway) > 0 and gap**4 > asked * halfway[-1] ** 3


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
    if gap and record.get("plants_settled"):
        last = run["plants"]["period"][-1]
        sentences.append(
            f"The choice of plants is settled: no plan with other plants open in {last} can be {better}. "
            "Their dates, and all else, may still differ within the gap."
        )
    elif gap and record["timed_out"] and run["plants"].select(c("opened") | c("closed")).to_series().any():
        sentences.append("The choice of plants is not proven: other plants may do better, within the gap.")
    if record["status"] == "feasible" and record["timed_out"]:
        solver = run.settings.solver
        sentences.append(
            f"The time limit of {solver.time_limit:g} s ended the search before it proved the gap of "
            f"{100 * solver.gap:g}% that was asked for{' in every goal' * (len(goals) > 1)}. "
            + (
                "The gap now shrinks so slowly that more time is unlikely to prove it. A wider --gap saves the wait."
                if run.settings.money_alone and has_stalled(run["progress"], solver.gap)
                else "A longer --time-limit may prove it."
            )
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
    record, currency, co2 = run.record, run.currency, run.record.get("co2")
    tax = " after tax" * is_after_tax(run)
    sentences = [f"The plan costs {money(record['total_cost'], currency)}{tax} {run.calendar.basis}."]
    if run.earnings:
        likewise = "Discounted likewise, its" if run.calendar.discount_rate else "Its"
        outcome = f"{'profit' if record['profit'] >= 0 else 'loss'} of {money(abs(record['profit']), currency)}"
        sentences.append(f"{likewise} revenue is {money(record['revenue'], currency)}, for a {outcome}{tax}.")
    sentences += [f"It emits {run.settings.of_co2(amount(co2))}."] if co2 else []
    sentences += [f"Its customer proximity is {amount(record['proximity'])}."] * ("proximity" in run.settings.goals)
    return " ".join(sentences)


def actions(run: StoredRun) -> list[str]:
    """What weighs most comes first, since a page for the board may have no room for the rest."""
    plan = {name: labelled(run, run[name]) for name in ("plants", "segments", "workforce")}
    changes = [*decisions(plan), *building(run), *people(plan), *lost_sales(run), *qualifications(run)]
    return [*changes, *moves(run), *surplus_sentences(run), *passed_goods(run)]


def opening(run: StoredRun) -> dict[str, list[str]]:
    """What comes before all else, by its heading."""
    worths = findings(run, "decisions")
    if (count := run["decisions"].height) > _DECISIONS_SHOWN + 1:
        rest = f"{count - _DECISIONS_SHOWN} more decisions are in results.decisions, and in the report's table."
        worths = [*worths[:_DECISIONS_SHOWN], rest, *worths[count:]]
    parts = {
        "Over a longer horizon, another plan does better": horizon_warning(run),
        of_own_data(run, WORTH): worths,
        "The hedge": hedge_sentences(run),
    }
    return {heading: sentences for heading, sentences in parts.items() if sentences}


def of_own_data(run: StoredRun, heading: str) -> str:
    return heading + ", under this scenario's own data" * bool(run.settings.hedge)


def headline(run: StoredRun) -> list[str]:
    first = [sentence for sentences in opening(run).values() for sentence in sentences]
    return [*first, *actions(run), *case_sentences(run), cost_sentence(run), *certainty(run)]


def cost_by_category(run: StoredRun) -> dict[str, float]:
    return run.balances("cost")
