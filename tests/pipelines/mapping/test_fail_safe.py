"""What a mapping cannot know is an error, and each such error has a way to settle it."""

import openpyxl
import pytest

from prodnet.pipelines.cli.starting import start_project
from tests.pipelines.mapping.exports import DEMAND, raw_table, read, refusals, rows, write_exports
from tests.support import prodnet

RATES = "Lane,Cost,Since,Note\nNA,4,2020-01-01,a\nNA,10,2026-01-01,b\nAsia,2,2020-01-01,c\n"
LANES = "Plant,Market,Kg,Until\nBrno,NA,2,\nBrno,Asia,,2030-01-01\n"


def lanes(folder, steps, cost="1", keys="", **files):
    mapping = f"""
    raw:
      lanes: {{file: lanes.csv, types: {{Kg: number, Until: date}}, {keys}}}
      rates: {{file: rates.csv, types: {{Cost: number, Since: date}}}}
    tables:
      deliveries:
        from: lanes
        {steps}
        columns: {{plant: Plant, region: Market, unit_cost: "{cost}"}}
    """
    typed = {"deliveries": None, "demand": "product,region,quantity\n007,NA,1\n"}
    return write_exports(folder, mapping, typed=typed, **{"lanes_csv": LANES, "rates_csv": RATES} | files)


def lookup(more=""):
    return f"lookup: {{r: {{from: rates, match: {{Market: Lane}}, {more}}}}}"


@pytest.mark.parametrize(
    ("steps", "cost", "costs"),
    [
        ("", "Kg", [2, None]),
        ("", "coalesce(Kg, 1) * 3", [6, 3]),
        ("", "coalesce(Kg * 3, NULL)", [6, None]),
        ("where: Kg IS NULL OR Kg > 5", "1", [1]),
        ("where: Kg > 1\n        expect: {rows: 1}", "Kg", [2]),
        (lookup("take: min"), "r.Cost", [4, 2]),
        (lookup("take: max"), "r.Cost", [10, 2]),
        (lookup("take: sum"), "r.Cost", [14, 2]),
        (lookup("take: mean"), "r.Cost", [7, 2]),
        (lookup("take: {latest: Since}"), "r.Cost", [10, 2]),
        (lookup("optional: true, where: Cost < 3"), "coalesce(r.Cost, 9)", [9, 2]),
    ],
)
def test_what_is_said_in_so_many_words_passes(steps, cost, costs, tmp_path):
    assert [cost for (cost,) in rows(read(lanes(tmp_path, steps, cost)), "deliveries", "unit_cost")] == costs


@pytest.mark.parametrize(
    ("steps", "cost", "files", "words"),
    [
        ("", "Kg * 3", {}, "NULL for 1 row, first for this one, where 'Kg' is blank"),
        ("", "3 / nullif(coalesce(Kg, 0), 0)", {}, "gives NULL"),
        ("where: Until > DATE '2027-01-01'", "1", {}, "'Until' is blank"),
        (lookup("optional: true, where: Cost < 3"), "r.Cost", {}, "The lookup r finds nothing for 1 row"),
        (lookup("take: min") + "\n        having: r.Note <> 'x'", "r.Cost", {}, "holds different texts"),
        (lookup("take: mean"), "r.Cost", {"rates_csv": RATES + "NA,,2021-01-01,d\n"}, "is blank in some"),
        (lookup("take: {latest: Since}"), "r.Cost", {"rates_csv": RATES + "NA,3,2026-01-01,d\n"}, "share the latest"),
        ("where: Plant > Market", "1", {"lanes_csv": LANES.replace("Brno,NA", "20,100")}, "letter by letter"),
        ("", "if(Until IS NULL, 1, 2)", {"lanes_csv": LANES.replace("2030", "1900")}, "blank_dates"),
        (lookup("take: first"), "r.Cost", {}, "min, max, sum, mean"),
        (lookup("where: Cost < 5"), "r.Cost", {"rates_csv": RATES + "NA,,2021-01-01,d\n"}, "'Cost' is blank"),
        (
            lookup("optional: true, take: min"),
            "coalesce(r.Cost, 0)",
            {"rates_csv": RATES.replace("Asia", "ASIA")},
            "though its table has 'ASIA'",
        ),
        ("", "Kg", {"lanes_csv": LANES.replace("\n", "\n,,per 100,\n", 1)}, "units: {Kg: per 100}"),
    ],
)
def test_what_would_decide_in_silence_is_refused(steps, cost, files, words, tmp_path):
    assert words in " ".join(problem.message for problem in refusals(lanes(tmp_path, steps, cost, **files)))


def test_a_confirmed_row_of_units_passes(tmp_path):
    units = LANES.replace("\n", "\n,,per 100,\n", 1)
    path = lanes(tmp_path, "", "coalesce(Kg, 0) / 100", "units: {Kg: per 100}", lanes_csv=units)
    assert rows(read(path), "deliveries", "unit_cost") == [(0.02,), (0,)]


@pytest.mark.parametrize(("keys", "kept"), [("blank_dates: [1900-01-01]", 2), ("blank_dates: []", 1), ("", None)])
def test_a_placeholder_date_that_a_filter_turns_on(keys, kept, tmp_path):
    steps, dated = "where: Until IS NULL OR Until > DATE '2027-01-01'", LANES.replace("2,\n", "2,1900-01-01\n")
    path = lanes(tmp_path, steps, keys=keys, lanes_csv=dated)
    assert len(rows(read(path), "deliveries", "plant")) == kept if kept else "blank_dates" in refusals(path)[0].message


def test_a_placeholder_date_that_changes_nothing_passes(tmp_path):
    path = lanes(tmp_path, "where: Until < DATE '2031-01-01'", lanes_csv=LANES.replace("2,\n", "2,1900-01-01\n"))
    assert len(rows(read(path), "deliveries", "plant")) == 2


def test_an_item_groups_its_rows(tmp_path):
    path = lanes(
        tmp_path, "group: {unit_cost: mean}", "Kg", lanes_csv="Plant,Market,Kg,Until\nBrno,NA,2,\nBrno,NA,5,\n"
    )
    assert rows(read(path), "deliveries", "unit_cost", "source_row") == [(3.5, 2)]


def test_thousands_of_like_errors_are_one(tmp_path):
    [problem] = raw_table(tmp_path, "a,b\n" + "x,1\n" * 9 + "x,one\n" * 3000, "types: {b: number}")[1]
    assert problem.row == 11 and "3,000 in all" in problem.message


def test_a_draft_declares_the_formats_that_it_found(tmp_path):
    (exports := tmp_path / "erp").mkdir()
    (exports / "orders.csv").write_text("Item;Due;Qty\nP;31/01/2027;1,5\n")
    start_project(tmp_path / "mine", False, exports)
    (exports / "orders.csv").write_text("Item;Due;Qty\nP;01/02/2027;1.200\n")
    row = read(tmp_path / "mine" / "scenario.yaml").mapped.raw["orders"].frame.row(0)
    assert (str(row[1]), row[2]) == ("2027-02-01", 1200)


def test_exports_with_placeholders_and_merged_cells_pass_through_a_run(tmp_path):
    book = openpyxl.Workbook()
    for line in (["Id", "No", "Sort", "Size", "Since"], [3, "007", 5, None, "1900-01-01"]):
        book.active.append(line)
    book.active.merge_cells("C2:D2")
    book.save(tmp_path / "items.xlsx")
    path = write_exports(tmp_path, DEMAND.replace("items.csv", "items.xlsx, types: {Since: date}"))
    assert "no errors" in prodnet("check", path, cwd=tmp_path)


def queried(folder, rows):
    mapping = f"""
    raw:
      lanes: {{file: lanes.csv, types: {{Kg: number}}}}
      rates: {{file: rates.csv}}
    tables:
      deliveries: {{sql: "WITH l AS (FROM lanes) SELECT Plant AS plant, Market AS region, 1 AS unit_cost FROM {rows}"}}
    """
    typed = {"deliveries": None, "demand": "product,region,quantity\n007,NA,1\n"}
    return write_exports(folder, mapping, typed=typed, lanes_csv=LANES, rates_csv=RATES)


@pytest.mark.parametrize(
    "rows",
    [
        "lanes WHERE Kg > 1",
        "(FROM l WHERE Kg <> 5)",
        "lanes JOIN rates ON Market = Lane AND Kg > 1",
        "lanes, rates WHERE Market = Lane AND Kg > 1 AND Cost = '4' OR Kg > 9",
    ],
)
def test_a_query_drops_no_row_for_a_null(rows, tmp_path):
    assert "'Kg' is blank" in str(refusals(queried(tmp_path, rows)))


def test_a_query_that_says_what_a_blank_means_passes(tmp_path):
    path = queried(tmp_path, "lanes, rates WHERE Market = Lane AND Note = 'a' AND coalesce(Kg, 0) > 1")
    assert not refusals(path)


def test_a_subquery_drops_no_row_for_a_null(tmp_path):
    path = lanes(tmp_path, "where: Market IN (SELECT Market FROM lanes WHERE Kg > 1)")
    assert "'Kg' is blank" in str(refusals(path))


@pytest.mark.parametrize(("title", "cells"), [("UoM", ("KG", "TO")), ("Currency", ("EUR", "JPY"))])
def test_no_mean_is_taken_across_units_or_currencies(title, cells, tmp_path):
    rates = f"Lane,Cost,Since,{title}\nNA,4,2020-01-01,{cells[0]}\nNA,4000,2026-01-01,{cells[1]}\nAsia,2,2020-01-01,\n"
    assert title in str(refusals(lanes(tmp_path / "a", lookup("take: mean"), "r.Cost", rates_csv=rates)))
    rows = f"Plant,Market,Kg,Until,{title}\nBrno,NA,2,,{cells[0]}\nBrno,NA,2000,,{cells[1]}\n"
    assert title in str(refusals(lanes(tmp_path / "b", "group: {unit_cost: mean}", "Kg", lanes_csv=rows)))
