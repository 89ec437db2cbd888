"""Files as reports, databases and Excel write them: each gives the clean file's rows, or says what is wrong."""

import json
import shutil

import polars as pl
import pytest

from model.problems import errors
from pipelines.ingest.cells import parse_tables
from pipelines.ingest.names import ALTERNATIVE, OPERATION, VALID_FROM, VALID_TO, VERSION, tells_rows_apart
from pipelines.ingest.noise import not_data
from pipelines.ingest.raw import RawTable
from pipelines.ingest.sources import read_sources
from tests.support import ROOT, SMALL, about, check, load, solve, write_network
from validation.verify import verify

FAULTS = sorted((ROOT / "tests" / "faults").glob("file-*"))


def read(folder, **tables):
    """The rows of the tables given, with a bar for each line break, and what is said about them short of the checks."""
    write_network(folder, **{name: text.replace("|", "\n") for name, text in tables.items()})
    raws = read_sources(folder / "data").tables
    parsed, problems = parse_tables(raws, None)
    problems += [problem for raw in raws.values() for problem in raw.problems]
    problems += [
        raws[name].problem(reason)
        for name, rows in parsed.items()
        for cells in rows.unreadable
        for reason in cells.drop_nulls()
    ]
    return {name: rows.typed.drop("source_row", "source_file") for name, rows in parsed.items()}, problems


def said(problems, severity):
    return " ".join(problem.message for problem in problems if problem.severity == severity)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(tmp_path_factory.mktemp("clean"))[0]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda path: path.name)
def test_a_reported_fault(fault, tmp_path):
    path = shutil.copytree(fault, tmp_path / "case") / "scenario.yaml"
    expected, intake = json.loads((fault / "expected.json").read_text()), check(path)
    plan = intake.network and solve(intake.network, load(path)[1])
    told = " ".join(problem.message for problem in errors(intake.problems) or intake.problems)
    assert any(
        (plan.status if plan else "invalid") == right["status"]
        and (plan and plan.total_cost) == about(right.get("total_cost"))
        and right.get("mentions", "") in told
        for right in expected.get("any", [expected])
    ), (plan and plan.total_cost, told)


def under_header(table, lines):
    return SMALL[table].replace("\n", f"|{lines}|", 1)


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


BOM = "parent,child,quantity,{}|007,Frame,1,|Frame,Steel,1,{}|Frame,Steel,1,{}"
ROUTINGS = "plant,segment,product,hours_per_unit,{}|Brno,line,007,1,10|Brno,{},007,1,20"
REFUSED = [
    ("demand", SMALL["demand"] + "007,Europe Total,2027,7", "subtotal"),
    ("demand", SMALL["demand"] + "007,NA,*,7", "leave the cell empty"),
    ("demand", under_header("demand", "Material,Sales area,Year,Amount"), "second header"),
    ("routings", under_header("routings", ",,,,min"), "Convert its numbers"),
    ("plants", under_header("plants", ",1000 EUR,TEUR"), "Convert its numbers"),
    ("plants", "plant,fixed_cost,|,2027,2028|Brno,1,2", "two rows"),
    ("plants", "plant,costs,|,fixed_cost,closing_cost|Brno,1,2", "two rows"),
    ("plants", "plant,fixed_cost,closing_cost|Brno,12,5,|Suzhou,800,10", "more cells"),
    ("plants", "plant,fixed_cost,remark|Brno,1,200,|Suzhou,2,400,|Ulm,3,100,", "more cells"),
    ("segments", SMALL["segments"].replace("2000", "Infinity"), "required"),
    *(("demand", SMALL["demand"] + f"{day},NA,2027,7", "a date") for day in ("10-Mar", "03. Okt", "3/10/2026")),
    ("demand", SMALL["demand"] + '"4,00638E+12",NA,2027,7', "Excel has shortened"),
    ("supply", "supplier,product,unit_cost|1.2E+11,Steel,3|1.2E+11,Steel,3", "appears twice"),
    ("bom", BOM.format("DATUV", "20190101", "20240101"), "DATUV"),
    ("bom", "parent,child,quantity|,,per 100|007,Frame,1|Frame,Steel,2", "'per 100'"),
    ("plants", "plant,fixed_cost|,EUR/month|Brno,1|Suzhou,2", "'EUR/month'"),
    ("bom", BOM.format("UoM", "kg", "g"), "one unit"),
    ("bom", BOM.format("Alternative", 1, 2), "`where`"),
    ("bom", BOM.format("plant_name", "Brno", "Suzhou"), "name the column `plant`"),
    ("bom", "parent,child,quantity,STLAL|007,Frame,1,1|007,Steel,1,2", "an alternative"),
    ("bom", "parent,child,quantity,Gültig bis|007,Frame,1,31.12.2020|007,Steel,1,", "Gültig bis"),
    ("demand", "product,region,quantity,Version|007,NA,5,1|007,NA,6,2", "a version"),
    ("supply", "supplier,product,unit_cost,valid_from|Acme,Steel,3,2020|Acme,Steel,4,2024", "valid_from"),
    ("routings", ROUTINGS.format("Vorgang", "line"), "`step`"),
    ("routings", ROUTINGS.format("steps", "saw"), "`step`"),
    ("routings", ROUTINGS.format("routing", "line"), "`route`"),
    ("routings", ROUTINGS.format("valid_to", "saw"), "valid_to"),
]


@pytest.mark.parametrize(("table", "text", "words"), REFUSED)
def test_what_would_be_misread_is_refused_with_its_cause(table, text, words, tmp_path):
    assert words in said(read(tmp_path, **{table: text})[1], "error")


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("bom", BOM.format("position", 10, 20), "is ignored"),
        ("bom", BOM.format("operation", 10, 20), "are added up"),
        ("bom", BOM.format("status", "old", "new"), "are added up"),
        ("bom", BOM.format("valid_from", 2020, 2020), "whatever its dates"),
        ("bom", BOM.format("plant_name", "Brno", "Brno"), "Did you mean 'plant'"),
        ("demand", "product,region,quantity,order,due_date|007,NA,5,1,2027-01-05|007,NA,6,2,2027-02-01", "is ignored"),
        ("routings", ROUTINGS.format("routing", "saw"), "Did you mean 'route'"),
        ("routings", ROUTINGS.format("labour_hours", "saw"), "Did you mean 'worker_hours'"),
        ("routings", ROUTINGS.format("alternative", "saw"), "is ignored"),
        ("products", "product,kind,cost|Steel,material,1|Frame,component,2|007,final,3", "'standard_cost'"),
        ("demand", "product,region,period,quantity|007,NA,2027,5|007,NA,2028,6|007,NA,NULL,11", "subtotal"),
        ("demand", "product,region,period,quantity|007,NA,2027,5|007,NA,NULL,4", "period is NULL"),
        ("routings", ROUTINGS.format("Task No", "saw"), "name the column `step`"),
        ("periods", "period|2027|2028|Confidential", "unlike the other periods"),
    ],
)
def test_an_ordinary_file_keeps_its_rows_and_gets_a_warning(table, text, words, tmp_path):
    rows, problems = read(tmp_path, **{table: text})
    assert (rows[table].height, errors(problems)) == (text.count("|"), [])
    assert words in said(problems, "warning")


def test_a_separator_at_the_end_of_every_row_changes_nothing(clean, tmp_path):
    ended = {name: text.replace("\n", ",\n").replace(",\n", "\n", 1) for name, text in SMALL.items()}
    rows, problems = read(tmp_path, **ended)
    assert not problems
    assert all(rows[name].equals(frame) for name, frame in clean.items())


@pytest.mark.parametrize("word", ["NULL", "\\N", "(null)", "#NULL"])
def test_a_databases_null_is_a_blank(word, clean, tmp_path):
    plants = f"plant,fixed_cost,closing_cost,space,close_in,keep_open|Brno,1200.5,10,{word},{word},{word}|Suzhou,800,10"
    rows, problems = read(tmp_path, plants=plants, demand=SMALL["demand"].replace(",,", f",{word},"))
    assert [(p.severity, p.column) for p in problems] == [("warning", "period")]
    assert rows["plants"].equals(clean["plants"]) and rows["demand"].equals(clean["demand"])


@pytest.mark.parametrize(
    ("text", "value"),
    [("12-", -12), ("(12)", -12), ("1.200,50-", -1200.5), ("(€ 12)", -12), ("12- EUR", -12), ("12,-", 12)],
)
def test_negative_numbers_as_accounts_write_them(text, value, tmp_path):
    rows, _ = read(tmp_path, supply=f"supplier;product;unit_cost|Acme;Steel;{text}")
    assert rows["supply"]["unit_cost"].to_list() == [value]


@pytest.mark.parametrize(
    ("what", "titles"),
    [
        (VALID_FROM, "valid_from DATUV Gültig_ab StartDate EffectiveDate valido_dal geldig_vanaf Date_de_début"),
        (VALID_TO, "ValidTo gueltig_bis EndDate effective_end Fecha_fin_de_validez geldig_tot"),
        (ALTERNATIVE, "Alternative alt_bom STLAL Variante"),
        (VERSION, "BOM_Version revision versie"),
        (OPERATION, "Vorgangsnummer OperationSequence op_no N°_opération operazione"),
        (None, "order_date order_no position due_date date ship_to remark invalid id"),
    ],
)
def test_names_that_tell_rows_apart(what, titles):
    assert {title: tells_rows_apart(title) for title in titles.split()} == dict.fromkeys(titles.split(), what)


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
