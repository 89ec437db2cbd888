import pytest

from prodnet.model.problems import errors
from prodnet.pipelines.tables.titles import ALTERNATIVE, OPERATION, VALID_FROM, VALID_TO, VERSION, tells_rows_apart
from tests.pipelines.tables.reading import read, said, under_header
from tests.support import SMALL


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(tmp_path_factory.mktemp("clean"))[0]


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
    ("routings", ROUTINGS.format("steps", "saw"), "Did you mean 'step'"),
    ("routings", ROUTINGS.format("route_name", "line"), "`route`"),
    ("routings", ROUTINGS.format("valid_to", "saw"), "valid_to"),
    ("demand", "product,region,period,quantity|007,NA,2027,5|007,NA,2028,6|007,NA,,11", "subtotal"),
    ("demand", "product,region,period,quantity|007,NA,2027,5|007,NA,NULL,4", "period is NULL"),
    ("periods", "period|2027|2028|Confidential", "unlike the other periods"),
    ("routings", ROUTINGS.format("routing", "saw"), "Did you mean 'route'"),
    ("routings", ROUTINGS.format("labour_hours", "saw"), "Did you mean 'worker_hours'"),
    ("products", "product,kind,cost|Steel,material,1|Frame,component,2|007,final,3", "'standard_cost'"),
    ("plants", under_header("plants", ",€m,£k"), "Convert its numbers"),
    ("plants", "Costs in EUR thousands||plant,fixed_cost|Brno,1|Suzhou,2", "converts nothing"),
    ("plants", "plant,rent|Brno,€ 1200|Suzhou,tbd", "ignore: [plants.rent]"),
    ("plants", "plant,|Brno,1200|Suzhou,800", "ignore: [plants.column_2]"),
    ("supply", "supplier,product,unit_cost,PEINH|Acme,Steel,350,100", "a price unit"),
    ("routings", "plant,segment,product,hours_per_unit,unit|Brno,Line,007,30,MIN", "gives the unit 'MIN'"),
    ("supply", "supplier,product,unit_cost,Price basis|Acme,Steel,350,per hundred", "gives the unit 'per hundred'"),
    ("demand", "product,region,quantity,delivered_qty|007,NA,5,2", "ignore: [demand.delivered_qty]"),
    ("plants", "plant,fixed_cost,closing_cost|Brno,1,2|Suzhou,10", "fewer cells"),
    ("plants", 'plant,remark,fixed_cost|Brno,"a,1|Ulm,b,2|Suzhou,5",3', "quotation mark"),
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
        ("routings", ROUTINGS.format("alternative", "saw"), "is ignored"),
        ("demand", "product,region,quantity,Net value,CustomerNo|007,NA,5,90.5,4711", "is ignored"),
        ("plants", ",plant|0,Brno|1,Suzhou", "has cells but no name"),
        ("routings", ROUTINGS.format("Task No", "saw"), "name the column `step`"),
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
    plants = f"plant,fixed_cost,closing_cost,space,close_in,keep_open|Brno,1200.5,10,{word},{word},{word}"
    plants += "|Suzhou,800,10,,,"
    rows, problems = read(tmp_path, plants=plants)
    assert not problems and rows["plants"].equals(clean["plants"])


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
