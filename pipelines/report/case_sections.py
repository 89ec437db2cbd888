"""The business case: cash by interval, where the saving comes from, and how far it hangs on time."""

from collections.abc import Iterator

import polars as pl

from prodnet.model.analysis.worth import doing
from prodnet.model.frames import total
from prodnet.pipelines.report import charts
from prodnet.pipelines.report.blocks import Cell, Chart, Grid, Section, between, in_unit, number, words
from prodnet.pipelines.report.case_story import assumptions, case_of, findings
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col
_SIDES = ("plan", "status_quo", "difference")


def case_sections(run: StoredRun) -> Iterator[Section]:
    if case_of(run):
        yield Section("case", "Cash and savings", blocks=[cash_chart(run), _waterfall(run), _cash_table(run)])
    if run["horizon"].height > 1:
        yield Section("horizon", "If the last period goes on", blocks=[_horizons(run)])
    if sentences := findings(run, "timing"):
        yield Section("timing", "Earlier or later?", sentences, [_shifts(run)] * bool(run["timing"].height))


def assumptions_section(run: StoredRun) -> Section:
    return Section("assumptions", "Assumptions", assumptions(run))


def cash_by_interval(run: StoredRun) -> pl.DataFrame:
    """interval, when, plan, status_quo, difference, running"""
    sums = total(run["cash_flow"], ["interval"], **{name: c(name) for name in _SIDES})
    when = pl.Series([run.calendar.name(interval) for interval in sums["interval"]], dtype=pl.String)
    return sums.select("interval", when.alias("when"), *_SIDES, running=c("difference").cum_sum())


def cash_chart(run: StoredRun, height: int = 260) -> Chart:
    rows = cash_by_interval(run)
    divisor, unit = charts.in_money(pl.concat([rows["running"], rows["difference"]]), run.currency)
    bars = rows.select("when", c("running") / divisor, value=c("difference") / divisor)
    past = " After the horizon, only depreciation goes on." * (rows.height > len(run.calendar.intervals))
    title = f"Cash by {run.calendar.unit}, against doing nothing"
    return Chart(title, charts.cash(bars, unit, height), f"Not discounted.{past}")


def _waterfall(run: StoredRun) -> Chart:
    steps = run["savings"].filter(c("category") != "total", c("saving").abs() >= 0.005)
    steps = steps.sort(c("saving") < 0, -c("saving").abs()).select("category", "saving", end=c("saving").cum_sum())
    divisor, unit = charts.in_money(pl.concat([steps["end"], steps["saving"]]), run.currency)
    npv = run["business_case"]["npv"][0]
    rows = [(words(name), end - step, end, "gains" if step > 0 else "loses") for name, step, end in steps.iter_rows()]
    bars = pl.DataFrame(
        [
            {"step": name, "start": start / divisor, "end": end / divisor, "effect": effect}
            | {"label": number(end - start, True)}
            for name, start, end, effect in (*rows, ("net present value", 0.0, npv, "in all"))
        ]
    )
    return Chart("Where the saving comes from", charts.waterfall(bars, unit), f"Sums {run.calendar.basis}.")


def _cash_table(run: StoredRun) -> Grid:
    rows = cash_by_interval(run).drop("interval")
    lines: list[list[Cell | str]] = [
        [when, number(plan), number(today), number(difference, True), number(running, True)]
        for when, plan, today, difference, running in rows.iter_rows()
    ]
    header = [in_unit(name, run.currency) for name in ("Plan", "Doing nothing", "Difference", "Running sum")]
    return Grid("", [run.calendar.unit.capitalize(), *header], lines, "Not discounted. Payments are negative.", 6)


def _horizons(run: StoredRun) -> Grid:
    goal = run.settings.money_goal
    rows: list[list[Cell | str]] = [
        [
            str(row["extra"]),
            number(row["profit" if goal == "profit" else "total_cost"]),
            number(row["npv"]),
            number(row["gain"]) + "\nnot proven" * bool(row["design_changed"] and not row["proven"]),
            row["design"] or words(row["status"]),
        ]
        for row in run["horizon"].iter_rows(named=True)
    ]
    header = [in_unit(name, run.currency) for name in (goal.capitalize(), "NPV", "Better than the plan's sites by")]
    note = f"Each row covers the plan's time and the intervals added, {run.calendar.discounting}."
    return Grid("", ["Intervals added", *header, "Best plants and segments"], rows, note, style="words")


def _shifts(run: StoredRun) -> Grid:
    rows: list[list[Cell | str]] = [
        [
            doing(row["decision"], row["plant"], None, row["period"]),
            row["shifted_to"],
            "not possible" if row["status"] == "infeasible" else number(row["value"]),
            between(row["value_low"], row["value_high"]),
        ]
        for row in run["timing"].iter_rows(named=True)
    ]
    return Grid("", ["As planned", "Moved to", in_unit("Loses", run.currency), "Range"], rows)
