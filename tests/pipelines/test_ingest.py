"""However a file was saved, it gives the same version as the clean one."""

import csv
import io
import re
import unicodedata
import zipfile
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from model.problems import errors
from model.schema.inputs import INPUTS
from pipelines.cli.starting import start_project
from pipelines.ingest import limits
from pipelines.ingest.cells import parse_tables
from pipelines.ingest.sources import read_sources
from tests.support import SMALL, check, load, version, write_network


def german(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";")).replace("1200,5", "1.200,5")


def header(change):
    return lambda text: change(text.split("\n", 1)[0]) + "\n" + text.split("\n", 1)[1]


FORMS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf16 with no mark": lambda text: text.encode("utf-16-le"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "german": german,
    "sep line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "thousands": lambda text: text.replace("1200.5", '"1,200.5"').replace("2000", '"2,000"'),
    "spaced thousands": lambda text: text.replace("1200.5", "1\u202f200.5").replace("2000", "2'000"),
    "per cent": lambda text: text.replace("0.25", "25%").replace("0.85", "85 %"),
    "currency": lambda text: text.replace("1200.5", "€ 1200.5").replace("3.5", "3.5 EUR"),
    "dash for zero": lambda text: text.replace("material,0", "material,-"),
    "header words": header(lambda line: line.replace("_", " ").title()),
    "title rows": lambda text: "Export of 3 May; plant data\n\n" + text + "\n , \n",
    "rule of dashes": header(lambda line: f"{line}\n{re.sub('[^,]+', '---', line)}"),
    "padding": lambda text: text.replace(",", " , ").replace("\n", "\u00a0\n"),
    "padded quotes": lambda text: "".join(
        " , ".join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in text.splitlines()
    ),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "a stranger's column": lambda text: "".join(f"{line},remark\n" for line in text.splitlines()),
    "whole numbers with a point": lambda text: text.replace("2028,70", "2028.0,70.0"),
    "kinds in capitals": lambda text: text.replace("final", "FINAL"),
}


@pytest.fixture
def clean(tmp_path):
    return version(write_network(tmp_path / "clean"))


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_changes_nothing(form, clean, tmp_path):
    assert version(write_network(tmp_path, base={name: FORMS[form](text) for name, text in SMALL.items()})) == clean


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Águeda Süd", "cp1252"),
        ("Łódź", "cp1250"),
        ("Нижний Новгород", "cp1251"),
        ("苏州工厂", "gbk"),
        ("なごや工場", "cp932"),
        ("부산공장", "cp949"),
    ],
)
def test_code_pages(name, encoding, tmp_path):
    tables = {table: text.replace("Brno", name) for table, text in SMALL.items()}
    clean = version(write_network(tmp_path / "clean", base=tables))
    assert version(write_network(tmp_path / "one", base=tables, plants=tables["plants"].encode(encoding))) == clean
    assert (
        version(
            write_network(
                tmp_path / "all",
                f"encoding: {encoding}",
                {table: text.encode(encoding) for table, text in tables.items()},
            )
        )
        == clean
    )
    assert (
        version(write_network(tmp_path / "mac", base=tables, plants=unicodedata.normalize("NFD", tables["plants"])))
        == clean
    )


@pytest.mark.parametrize(("yes", "no"), [("TRUE", "False"), ("WAHR", "FALSCH"), ("yes", "NO"), ("x", ""), ("1", "0")])
def test_booleans(yes, no, tmp_path):
    network, _ = load(write_network(tmp_path, plants=f"plant,keep_open\nBrno,{yes}\nSuzhou,{no}\n"))
    assert network["plants"].filter(period="2027")["keep_open"].to_list() == [True, False]


@pytest.mark.parametrize(("mark", "price"), [("point", 1200), ("comma", 1.2)])
def test_the_scenario_settles_an_ambiguous_number(mark, price, tmp_path):
    network, _ = load(
        write_network(tmp_path, f"decimal_mark: {mark}", supply="supplier;product;unit_cost\nAcme;Steel;1,200\n")
    )
    assert network["supply"]["unit_cost"][0] == price


def test_a_stated_decimal_comma_leaves_a_comma_separated_file_alone(tmp_path):
    network, _ = load(
        write_network(tmp_path, "decimal_mark: comma", supply="supplier,product,unit_cost\nAcme,Steel,1.125\n")
    )
    assert network["supply"]["unit_cost"][0] == 1.125


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    path = one_workbook(
        tmp_path, transfers=[["from_plant", "to_plant", "product"], ["Brno", "Suzhou", "Frame"], ["Suzhou", "Brno"]]
    )
    book = openpyxl.load_workbook(tmp_path / "net.xlsx")
    book["Transfers"].merge_cells("C4:C5")
    book.save(tmp_path / "net.xlsx")
    assert load(path)[0]["transfers"]["product"].to_list() == ["Frame"] * 4


def test_a_dash_lifts_a_limit_for_one_period(tmp_path):
    network, _ = load(
        write_network(
            tmp_path, supply="supplier,product,period,unit_cost,capacity\nAcme,Steel,,3,500\nAcme,Steel,2028,,-\n"
        )
    )
    assert network["supply"].select("unit_cost", "capacity", "source_row", "source_rows").rows() == [
        (3, 500, 2, None),
        (3, None, 3, "3, 2"),
    ]


def test_identifiers_stay_text(tmp_path):
    network, _ = load(write_network(tmp_path, regions="region\nNA\nAsia\n1E5\nnull\n007\nTRUE\n"))
    assert set(network["regions"]["region"]) == {"NA", "Asia", "1E5", "null", "007", "TRUE"}


def typed(text):
    """A table's rows as Excel holds them."""
    return [
        [float(cell) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", cell) else cell or None for cell in row]
        for row in csv.reader(io.StringIO(text))
    ]


def save_workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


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


def test_a_date_with_a_month_name_gets_the_standard_label(tmp_path):
    path = write_network(
        tmp_path, periods="period\n1 Jan 2027\n01-Jul-27\n", demand="product,region,quantity\n007,NA,1\n"
    )
    assert load(path)[0].periods == ["2027-01-01", "2027-07-01"]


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


def test_limits_on_size(tmp_path, monkeypatch):
    path = write_network(tmp_path, transfers=None)
    with zipfile.ZipFile(tmp_path / "data" / "transfers.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b"0" * 3 * limits.MB)
    with (tmp_path / "data" / "history.csv").open("wb") as handle:
        handle.truncate(limits.FILE_BYTES + 1)
    monkeypatch.setattr(limits, "WORKBOOK_UNPACKED_BYTES", 2 * limits.MB)
    monkeypatch.setattr(limits, "ROWS", 4)
    told = {problem.table: problem.message for problem in errors(check(path).problems)}
    assert "unpacks to more than 2 MB" in told["transfers"]
    assert "larger than the limit" in told["history"]
    assert "more than 4 rows" in told["deliveries"]


quick = settings(
    max_examples=150, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
CELLS = st.sampled_from(
    [
        "plant",
        "period",
        "fixed_cost",
        "keep_open",
        "open_in",
        "1,2",
        "1.200",
        '"',
        "",
        "-",
        "€",
        "%",
        "\0",
        "1/2/2027",
        "Total",
        "٣",
        "1e400",
    ]
) | st.text(max_size=5)
FILES = st.binary(max_size=200) | st.builds(
    lambda rows, sep, encoding: "\n".join(map(sep.join, rows)).encode(encoding, "replace"),
    st.lists(st.lists(CELLS, max_size=5), max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)


@quick
@given(FILES, st.sampled_from(["plants.csv", "plants.csv", "periods.csv", "plants.xlsx", "plants.parquet"]))
def test_the_reader_never_crashes(tmp_path_factory, content, name):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / name).write_bytes(content)
    [raw] = (tables := read_sources(folder).tables).values()
    assert raw.name in parse_tables(tables, None)[0] or errors(raw.problems)


@settings(quick, max_examples=10)
@given(st.integers(1, 599), st.randoms(use_true_random=False))
def test_splitting_a_demand_row_and_reordering_change_nothing(tmp_path_factory, tenths, random):
    tables = SMALL | {
        "demand": SMALL["demand"].replace("2027,60", f"2027,{tenths / 10}\n007,NA,2027,{(600 - tenths) / 10}")
    }
    for name in tables.keys() - {"periods"}:
        first, *rows = tables[name].splitlines()
        tables[name] = "\n".join([first, *random.sample(rows, len(rows))])
    assert version(write_network(tmp_path_factory.mktemp("a"), base=tables)) == version(
        write_network(tmp_path_factory.mktemp("b"))
    )
