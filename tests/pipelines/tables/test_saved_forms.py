import re
import unicodedata

import pytest

from prodnet.pipelines.runs.reading import read_input
from prodnet.pipelines.scenario.scenario import load_scenario
from tests.support import SMALL, load, version, write_network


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
    one = write_network(tmp_path / "one", base=tables, plants=tables["plants"].encode(encoding))
    reasons = read_input(load_scenario(one)).tables["segments"].unreadable["plant"].drop_nulls()
    assert "`encoding:`" in reasons[0] if len(reasons) else version(one) == clean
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


def test_a_date_with_a_month_name_gets_the_standard_label(tmp_path):
    path = write_network(
        tmp_path, periods="period\n1 Jan 2027\n01-Jul-27\n", demand="product,region,quantity\n007,NA,1\n"
    )
    assert load(path)[0].periods == ["2027-01-01", "2027-07-01"]
