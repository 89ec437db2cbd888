import polars as pl
import pytest

from prodnet.model.problems import errors
from prodnet.pipelines.read.noise import not_data
from prodnet.pipelines.read.raw_table import RawTable
from prodnet.pipelines.tables.cells import parse_tables
from prodnet.pipelines.tables.folder import read_sources
from prodnet.validation.verify import verify
from tests.pipelines.tables.reading import read, said, under_header
from tests.support import SMALL, load, write_network


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(tmp_path_factory.mktemp("clean"))[0]


FOOTERS = [
    "(2 rows)",
    "(2 Zeilen betroffen)",
    "(2 ligne(s) affectée(s))",
    "(2 filas afectadas)",
    "(Righe interessate: 2)",
    "(2 rijen getroffen)",
    "2 rows in set (0.00 sec)",
    "2 rows selected.",
    "2 record(s) selected.",
    "Completion time: 2026-03-01T10:00:00",
    "2 rows in set, 1 warning (0.00 sec)",
    "Anzahl: 2",
    "Printed 03.02.2027 by JSMITH",
    "Seite 1 von 1",
    "Source: SAP",
]
TOTALS = ["Total", "Gesamtergebnis", "Total général", "Total general", "Totale complessivo", "Eindtotaal", "Somme", "*"]
DEMAND = "product,region,period,quantity|007,NA,2027,60|007,NA,2028,70|{}|007,Asia,,40"
NOT_DATA = [
    *(("periods", f"period|------|2027|2028||{footer}", "a footer") for footer in FOOTERS),
    *(("periods", f"period|2027|2028|{label}", "a total") for label in TOTALS),
    *(("demand", DEMAND.format(f"{label},,,130"), "a total") for label in ("007 Ergebnis", "Totaal 007", "**", "Suma")),
    ("demand", DEMAND.format("007,NA Total,,130"), "a total"),
    ("demand", DEMAND.format("007,NA,Total,130"), "a total"),
    ("demand", SMALL["demand"] + ",,,170", "a total"),
    (
        "demand",
        "area,product,region,period,quantity|W,007,NA,2027,60|W,007,NA,2028,70|W Total,,,,130|E,007,Asia,,40",
        "a total",
    ),
    ("regions", "region|NA|Asia|Grand Total", "a total"),
    ("regions", "region|NA|region|Asia|(2 rows)", "a footer"),
    ("products", SMALL["products"] + "Total,,140", "a total"),
    ("workers", SMALL["workers"] + "Suzhou,Total,2,100,8", "a total"),
    ("segments", SMALL["segments"] + "Suzhou,Suzhou Total,150,1", "a total"),
    ("segments", under_header("segments", ",,[h],[-]"), "a row of units"),
    ("plants", under_header("plants", ",€/a,€"), "a row of units"),
    ("plants", under_header("plants", "Werk,Fixkosten,Schließung"), "a second header"),
    ("periods", under_header("periods", "Geschäftsjahr"), "a second header"),
    ("supply", under_header("supply", "-----+-----+----") + "(1 row)", "a footer"),
]


@pytest.mark.parametrize(("table", "text", "what"), NOT_DATA)
def test_a_row_that_is_not_data_is_dropped_with_a_warning(table, text, what, clean, tmp_path):
    rows, problems = read(tmp_path, **{table: text})
    assert rows[table].equals(clean[table])
    assert f"is taken for {what}" in said(problems, "warning")
    assert not errors(problems)


@pytest.mark.parametrize(
    "names",
    [
        {"Acme": "Total"},
        {"Acme": "TotalEnergies", "Frame": "Total Care", "Asia": "Result"},
        {"007": "Sum", "Brno": "Total", "crew": "Summe", "line": "Total"},
        {"Asia": "region", "Suzhou": "Werk", "Steel": "NULL"},
        {"2027": "base", "Brno": "(closed)"},
        {"2027": "Sum", "2028": "Win"},
    ],
)
def test_a_name_that_looks_like_something_else_stays(names, clean, tmp_path):
    tables = dict(SMALL)
    for old, new in names.items():
        tables = {name: text.replace(old, new) for name, text in tables.items()}
    rows, problems = read(tmp_path, **tables)
    assert not problems
    for name, frame in clean.items():
        assert rows[name].equals(frame.with_columns(pl.col(pl.String).replace(names)))


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("vendor,item,price|Acme,M,1|Bolt,M,2|Total,M,4|TotalEnergies,M,7", {}),
        ("id,name,city|1,Acme,Ulm|2,Bolt,Linz|3,Total,", {}),
        ("item,qty|A,1|B,2|,4", {}),
        ("item,qty|A,1|B,2|,3", {2: "a total"}),
        ("item,area,qty|P,R,1|P,S,2|P,Total,3|Q,R,5|Q,Total,5", {2: "a total", 4: "a total"}),
        ("mark,item,qty|,P,1|,P,2|*,P,3|**,,3", {2: "a total", 3: "a total"}),
        ("item,qty,price|,pcs,EUR|A,1,2|Item,Qty,Price|B,1,2", {0: "a row of units", 2: "a repeated header"}),
    ],
)
def test_rows_that_are_not_data_with_no_schema(text, found):
    cells = pl.read_csv(text.replace("|", "\n").encode(), infer_schema=False)
    marks = not_data(cells.with_row_index("source_row"), dict(zip(cells.columns, cells.columns, strict=True)), ())
    assert {at: what for at, what in enumerate(marks) if what} == found


def test_mapped_rows_are_all_data_and_name_their_own_files(tmp_path):
    network, _ = load(write_network(tmp_path))
    cells = pl.DataFrame(
        {"plant": ["Total", "Total"], "fixed_cost": ["1", "2"], "source_file": ["a.csv", "b.csv"], "source_row": [2, 2]}
    )
    tables, _ = parse_tables({"plants": RawTable("plants", "erp.yaml", cells=cells, mapped=True)}, None)
    found = verify(tables, {"periods"}, [], network.options).problems
    assert [(p.file, p.row) for p in found if "also in row 2 of b.csv" in p.message] == [("a.csv", 2)]


def test_a_name_may_be_declared_by_rows_that_come_from_elsewhere(tmp_path):
    write_network(tmp_path, demand="product,region,quantity\nTotal Care,NA,5\n")
    raws = read_sources(tmp_path / "data").tables
    assert "subtotal" in parse_tables(raws, None)[0]["demand"].unreadable["product"][0]
    assert parse_tables(raws, None, elsewhere=["products"])[0]["demand"].typed["product"].to_list() == ["Total Care"]
