"""The business case in figures and sentences, and what it assumes."""

from typing import Any

import polars as pl

from prodnet.model.analysis.study import money
from prodnet.model.analysis.worth import cut
from prodnet.model.problems import listed
from prodnet.model.schema.money import TAX
from prodnet.pipelines.warehouse.stored import StoredRun

c = pl.col


def findings(run: StoredRun, analysis: str) -> list[str]:
    return run["findings"].filter(analysis=analysis)["sentence"].to_list()


def case_of(run: StoredRun) -> dict[str, Any] | None:
    """Its row of `results.business_case`, if that has figures, and the plan's cash differs from doing nothing."""
    differs = (run["cash_flow"]["difference"] != 0).any()
    return run["business_case"].row(0, named=True) if differs else None


def key_figures(run: StoredRun) -> dict[str, str]:
    if not (case := case_of(run)):
        return {}
    return {
        "Investment": money(case["investment"], run.currency),
        "Net present value": money(case["npv"], run.currency),
        "Payback": _when(run, case["payback"]) if case["peak_funding"] else "at once",
        "Internal rate of return": "none" if case["irr"] is None else _per_interval(run, case["irr"]),
    }


def case_sentences(run: StoredRun) -> list[str]:
    """Against doing nothing, and whether a longer horizon agrees. One that does not is in `horizon_warning`."""
    found, case = findings(run, "status_quo"), case_of(run)
    sentences = [*_figures(run, case), *found] if case else found
    if not run["horizon"].height:
        depreciation = ", but for the depreciation that is left" * bool(run["payments"]["period"].null_count())
        end = run.calendar.name(len(run.calendar.intervals) - 1) if run.calendar.in_years else "the last period"
        sentences = [*sentences, f"Nothing after {end} counts{depreciation}."]
    return [*sentences, *(findings(run, "horizon") if not horizon_warning(run) else ())]


def horizon_warning(run: StoredRun) -> list[str]:
    if not run["horizon"]["by_horizon"].any():
        return []
    return [*findings(run, "horizon"), "To plan for that longer time, add a period after the last, with `repeats`."]


def _figures(run: StoredRun, case: dict[str, Any]) -> list[str]:
    npv, low = case["npv"], case["npv_low"]
    invests = f"invests {money(case['investment'], run.currency)}" if case["investment"] > 0 else "invests nothing"
    least = f" It is proven to be at least {money(cut(low), run.currency)}." if low and 0 < low < 0.995 * npv else ""
    later = run["cash_flow"].filter(c("period").is_null(), c("difference") != 0).height
    basis = run.calendar.basis + ", with the tax relief on later depreciation" * bool(later)
    sentences = [
        f"Against doing nothing, the plan {invests}, and has a net present value (NPV) of "
        f"{money(npv, run.currency)}, {basis}.{least}"
    ]
    if not case["peak_funding"]:
        return [
            *sentences,
            "It is never behind in cash, so it needs no funding and has no internal rate of return (IRR).",
        ]
    first, discounted = case["payback"], case["discounted_payback"]
    pays = "It does not pay back in that time" if first is None else f"It pays back in {_when(run, first)}"
    if first is not None and discounted != first:
        pays += ", and with interest " + ("not at all" if discounted is None else f"in {_when(run, discounted)}")
    sentences.append(f"{pays}. It is at most {money(case['peak_funding'], run.currency)} behind in cash.")
    if case["irr"] is None:
        return [
            *sentences,
            "It has no internal rate of return (IRR), as its cash does not turn just once from out to in.",
        ]
    return [*sentences, f"Its internal rate of return (IRR) is {_per_interval(run, case['irr'])}."]


def _when(run: StoredRun, interval: int | None) -> str:
    return "none" if interval is None else run.calendar.name(interval)


def _per_interval(run: StoredRun, rate: float) -> str:
    return f"{rate:,.1%} {run.calendar.per}"


def is_after_tax(run: StoredRun) -> bool:
    return TAX in run["costs"]["category"]


def assumptions(run: StoredRun) -> list[str]:
    """The rate, the horizon, the tax, and what the scenario changes or demands."""
    calendar = run.calendar
    repeated = [
        f"{period} stands for {calendar.length(count)}" for period, count in calendar.repeats.items() if count > 1
    ]
    sentences = [f"Money counts {calendar.basis}." + f" {listed(repeated)}." * bool(repeated), _tax(run)]
    sentences += run["changes"]["sentence"].to_list()
    if rules := [rule.name for rule in run.settings.constraints]:
        sentences.append(f"The plan keeps the firm's rule{'s' * (len(rules) > 1)} {listed(rules)}.")
    return sentences


def _tax(run: StoredRun) -> str:
    if not is_after_tax(run):
        return "No tax is counted."
    sentence = f"Figures are after tax, at {_range(run.input('periods')['tax_rate'])}."
    abroad = [
        f"{plant} earns a markup of {_range(own['markup'])}, taxed at {_range(own['tax_rate'])}"
        for (plant,), own in run.input("plants").filter(c("markup") > 0).group_by("plant", maintain_order=True)
    ]
    return f"{sentence} {'; '.join(abroad)}." if abroad else sentence


def _range(rates: pl.Series) -> str:
    return " to ".join(dict.fromkeys(f"{100 * rate:.4g}%" for rate in rates.sort().gather([0, -1])))
