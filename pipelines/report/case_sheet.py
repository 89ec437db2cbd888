"""The workbook's business case: formulas over the cash flows, each stored with its value, and a chart."""

from typing import Any

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from prodnet.pipelines.report.blocks import OKABE_ITO, in_unit, words
from prodnet.pipelines.report.case_sections import cash_by_interval
from prodnet.pipelines.report.case_story import assumptions
from prodnet.pipelines.warehouse.stored import StoredRun

NAME = "Business case"
_RATE = "$B$3"
_HEADER = 20
"""The row above the cash flows, counted from 1."""
_SUMS = ("Difference", "Running sum", "Discounted", "Discounted running sum")


def write_case(book: Any, run: StoredRun, heading: Any) -> None:
    sheet, rows = book.add_worksheet(NAME), cash_by_interval(run)
    flows = run["cash_flow"].filter((pl.col("difference") != 0).any().over("category"))
    categories = flows.pivot("category", index="interval", values="difference").drop("interval")
    first, last, rate = _HEADER + 1, _HEADER + rows.height, run.calendar.discount_rate
    money, end = book.add_format({"num_format": "#,##0"}), xl_col_to_name(5 + categories.width)
    titles = [run.calendar.unit.capitalize(), "Interval", *_SUMS, *(words(name) for name in categories.columns)]
    for column, title in enumerate(titles):
        sheet.write_string(_HEADER - 1, column, title, heading)
    discounted_sum = 0.0
    for n, (row, parts) in enumerate(zip(rows.iter_rows(named=True), categories.iter_rows(), strict=True), first):
        discounted = row["difference"] / (1 + rate) ** row["interval"]
        discounted_sum += discounted
        sheet.write_string(f"A{n}", row["when"])
        sheet.write_number(f"B{n}", row["interval"])
        sheet.write_formula(f"C{n}", f"=SUM(G{n}:{end}{n})", money, row["difference"])
        sheet.write_formula(f"D{n}", f"=SUM(C${first}:C{n})", money, row["running"])
        sheet.write_formula(f"E{n}", f"=C{n}/(1+{_RATE})^B{n}", money, discounted)
        sheet.write_formula(f"F{n}", f"=SUM(E${first}:E{n})", money, discounted_sum)
        sheet.write_row(f"G{n}", parts, money)
    for n, sentence in enumerate(assumptions(run), last + 2):
        sheet.write_string(f"A{n}", sentence)
    _write_figures(book, sheet, run, first, last)
    sheet.insert_chart("D2", _chart(book, run, first, last))
    sheet.set_column(0, 0, 34)
    sheet.set_column(1, len(titles), 21)
    sheet.hide_gridlines(2)


def _write_figures(book: Any, sheet: Any, run: StoredRun, first: int, last: int) -> None:
    case, calendar = run["business_case"].row(0, named=True), run.calendar
    money, share = (book.add_format({"num_format": form}) for form in ("#,##0", "0.0%"))
    right = book.add_format({"align": "right"})
    sheet.write_string("A1", "The plan against doing nothing", book.add_format({"bold": True}))
    sheet.write_string(f"A{_HEADER - 1}", in_unit("Cash gained, by category", run.currency))
    titles = [f"Discount rate {calendar.per}", in_unit("Net present value (NPV)", run.currency)]
    titles += ["Internal rate of return (IRR)", in_unit("Peak funding", run.currency), ""]
    titles += [in_unit("Investment", run.currency), "Payback, as planned", "Discounted payback, as planned"]
    sheet.write_column("A3", titles)
    sheet.write_number("B3", calendar.discount_rate, book.add_format({"num_format": "0.0#%", "bg_color": "#FFF4CE"}))
    later = f"+NPV({_RATE},C{first + 1}:C{last})" * (last > first)  # NPV() discounts its first cell too
    sheet.write_formula("B4", f"=C{first}{later}", money, case["npv"])
    if case["irr"] is None:
        sheet.write_string("B5", "none", right)
    else:
        sheet.write_formula("B5", f"=IRR(C{first}:C{last},{case['irr']:.4f})", share, case["irr"])
    sheet.write_formula("B6", f"=-MIN(0,D{first}:D{last})", money, case["peak_funding"])
    sheet.write_number("B8", case["investment"], money)
    for cell, interval in (("B9", case["payback"]), ("B10", case["discounted_payback"])):
        sheet.write_string(cell, "none" if interval is None else calendar.name(interval), right)
    sheet.write_string("A12", "Another rate values this plan anew, but may")
    sheet.write_string("A13", "make another plan the best: run it again.")


def _chart(book: Any, run: StoredRun, first: int, last: int) -> Any:
    def series(column: int) -> dict[str, Any]:
        cells = {key: [NAME, first - 1, at, last - 1, at] for key, at in (("categories", 0), ("values", column))}
        return cells | {"name": [NAME, _HEADER - 1, column]}

    bars, line = book.add_chart({"type": "column"}), book.add_chart({"type": "line"})
    bars.add_series(series(2) | {"fill": {"color": OKABE_ITO[0]}, "gap": 40})
    line.add_series(series(3) | {"line": {"color": OKABE_ITO[1]}})
    bars.combine(line)
    bars.set_title({"name": f"Cash by {run.calendar.unit}, against doing nothing", "name_font": {"size": 12}})
    bars.set_x_axis({"label_position": "low"})
    bars.set_legend({"position": "bottom"})
    bars.set_size({"width": 720, "height": 330})
    return bars
