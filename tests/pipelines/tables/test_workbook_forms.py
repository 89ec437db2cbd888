import csv
import io
import re
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest

from prodnet.model.problems import errors
from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.cli.starting import start_project
from tests.pipelines.tables.reading import workbook
from tests.support import SMALL, check, load, version, write_network


@pytest.fixture
def clean(tmp_path):
    return version(write_network(tmp_path / "clean"))


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    path = one_workbook(
        tmp_path, transfers=[["from_plant", "to_plant", "product"], ["Brno", "Suzhou", "Frame"], ["Suzhou", "Brno"]]
    )
    book = openpyxl.load_workbook(tmp_path / "net.xlsx")
    book["Transfers"].merge_cells("C4:C5")
    book.save(tmp_path / "net.xlsx")
    assert load(path)[0]["transfers"]["product"].to_list() == ["Frame"] * 4


def typed(text):
    """A table's rows as Excel holds them."""
    return [
        [float(cell) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", cell) else cell or None for cell in row]
        for row in csv.reader(io.StringIO(text))
    ]


def save_workbook(path, sheets):
    path.write_bytes(workbook(**sheets))


def one_workbook(folder, **sheets):
    save_workbook(
        folder / "net.xlsx",
        {
            name.title(): [["A title"], [], *rows]
            for name, rows in ({n: typed(t) for n, t in SMALL.items()} | sheets).items()
        },
    )
    (folder / "scenario.yaml").write_text("data: net.xlsx\n")
    return folder / "scenario.yaml"


def test_one_workbook_for_all(clean, tmp_path):
    assert version(one_workbook(tmp_path, pivot=[["not ours"]])) == clean


def test_a_file_of_each_kind(clean, tmp_path):
    path = write_network(tmp_path, demand=None, plants=None, supply=None)
    save_workbook(tmp_path / "data" / "Demand.XLSX", {"Notes": [["hello"]], "Tabelle1": typed(SMALL["demand"])})
    (tmp_path / "data" / "~$Demand.XLSX").write_bytes(b"lock")
    pl.read_csv(SMALL["plants"].encode()).write_parquet(tmp_path / "data" / "plants.parquet")
    (tmp_path / "data" / "SUPPLY.tsv").write_text(SMALL["supply"].replace(",", "\t"))
    assert version(path) == clean


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "=B1*2"])
def test_a_cell_with_no_value_is_no_zero(cell, tmp_path):
    [problem] = errors(
        check(one_workbook(tmp_path, plants=[["plant", "fixed_cost"], ["Brno", 1], ["Suzhou", cell]])).problems
    )
    assert (problem.file, problem.sheet, problem.row, problem.column) == ("net.xlsx", "Plants", 5, "fixed_cost")


@pytest.mark.parametrize(
    ("declared", "used"),
    [
        (["2027-01-01", "2027-07-01"], [datetime(2027, 1, 1), date(2027, 7, 1)]),
        ([datetime(2027, 1, 1), datetime(2027, 7, 1)], ["01.01.2027", "01.07.2027"]),
        (["1/1/2027", "7/1/2027"], ["2027-01-01 00:00:00", "7/1/27"]),
        (["2027-01", "2027-07"], [datetime(2027, 1, 1), "Jul-27"]),
        ([2027, 2028], ["2027", "2,028"]),
        (["2 027", "2.028E+03"], ["２０２７", "2028"]),
    ],
)
def test_a_period_is_the_same_however_it_was_typed(declared, used, tmp_path):
    demand = [
        ["product", "region", "period", "quantity"],
        *(["007", "NA", period, 10 + n] for n, period in enumerate(used)),
    ]
    network, _ = load(one_workbook(tmp_path, periods=[["period"], *([period] for period in declared)], demand=demand))
    assert network["demand"].select("period", "quantity").rows() == list(zip(network.periods, (10, 11), strict=True))


def test_the_template_filled_in_gives_the_same_network(clean, tmp_path):
    start_project(tmp_path / "new", template=True)
    book = openpyxl.load_workbook(tmp_path / "new" / "network.xlsx")
    for name, text in SMALL.items():
        names, *rows = typed(text)
        assert [cell.value for cell in book[name][1] if cell.comment] == INPUTS[name].names
        for row in rows:
            book[name].append([dict(zip(names, row, strict=True)).get(column) for column in INPUTS[name].names])
    book.save(tmp_path / "new" / "network.xlsx")
    assert version(tmp_path / "new" / "scenario.yaml") == clean
    assert check(tmp_path / "new" / "scenario.yaml").problems == []
