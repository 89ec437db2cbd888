import pytest

from tests.pipelines.mapping.exports import DEMAND, ORDERS, read, refusals, write_exports
from tests.support import SMALL, check

pytestmark = pytest.mark.thorough


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("region: Market", "region: Markte", 11, "Did you mean 'Market'?"),
        ("region: Market", "region: Europe", 11, "{value: Europe}"),
        ("region: Market", "region: Mar ket", 11, "Did you mean 'Market'?"),
        ("region: Market", "regoin: Market", 11, "Did you mean 'region'?"),
        ("      region: Market\n", "", 9, "'region' is missing"),
        ("p.No", "p.Srot", 10, "Did you mean 'Sort'?"),
        ("p.No", "q.No", 10, "names no lookup"),
        ("{Item: Id}", "{Iten: Id}", 8, "Did you mean 'Item'?"),
        ("{Item: Id}", "{Item: Idd}", 8, "Did you mean 'Id'?"),
        ("from: items", "from: itms", 8, "Did you mean 'items'?"),
        ("from: orders", "from: order", 6, "Did you mean 'orders'?"),
        ("    lookup:", "    lokup:", 7, "Did you mean 'lookup'?"),
        ("  demand:", "  demnd:", 5, "Did you mean 'demand'?"),
        ("Due: date, ", "", 12, "types: {Due: date}"),
        ("Qty: number", "Qtty: number", 3, "Did you mean 'Qty'?"),
        ("Qty: number", "Qty: decimal", 3, "'number'"),
        ("year(Due)", "yaer(Due)", 12, "year"),
        ("year(Due)", "year(Due", 12, "not valid SQL"),
        ("quantity: Qty", "quantity: sum(Qty)", 13, "need `sql`"),
        ("{Item: Id}", "{Item: Id}, where: coalesce(Sort, 1)", 8, "quotation marks"),
        ("quantity: Qty", "quantity: Qty\n    expect: {rows: 6}", 14, "says 6 rows, and there are 5"),
        ("quantity: Qty", "quantity: Qty\n    expect: {sum: {quantity: 210.001}}", 14, "210.001, and it sums to 210"),
        ("quantity: Qty", "quantity: Qty\n    expect: {sum: {Qty: 210}}", 14, "no number that this item maps"),
        ("quantity: Qty", "quantity: Qty\n    where: Market > '2027-01-01'", 14, "letter by letter"),
    ],
)
def test_a_mistake_names_its_line(old, new, line, words, tmp_path):
    found = [
        p
        for p in refusals(write_exports(tmp_path, DEMAND.replace(old, new)))
        if "is missing. Add demand" not in p.message
    ]
    assert [(problem.file, problem.row) for problem in found] == [("erp.yaml", line)]
    assert words in found[0].message


def test_an_expression_that_fails_names_the_raw_row(tmp_path):
    mapping = DEMAND.replace(", Qty: number", "").replace("quantity: Qty", "quantity: Qty::INT")
    [problem] = refusals(write_exports(tmp_path, mapping, orders_csv=ORDERS.replace(",70", ",many")))
    assert (problem.file, problem.row, problem.column, problem.value) == ("orders.csv", 4, "Qty", "many")
    assert "(erp.yaml, line 13)" in problem.message


def test_all_problems_come_in_one_go(tmp_path):
    mapping = DEMAND + (
        "  supply:\n    sql: |\n      SELECT 'Acme' AS supplier, No AS product,\n"
        "        -3 AS unit_cost FROM items WHERE Id = '1'\n"
        "  history:\n    from: items\n    where: Srot = 'x'\n    columns: {product: Nox, quantity: 1}\n"
        "  proximity:\n    sql: |\n      SELECT 'Brno' AS plant,\n        Markt AS region, 1 AS score FROM items\n"
    )
    orders = ORDERS + "B1,9,NA,2027-01-01,1\nB2,3,NA,soon,1\nB3,3,Mars,2027-01-01,1\n"
    found = check(
        write_exports(tmp_path, mapping, typed={"supply": None, "proximity": None}, orders_csv=orders)
    ).problems
    places = {(problem.file, problem.row): problem.message for problem in found if problem.severity == "error"}
    assert set(places) == {("orders.csv", row) for row in (7, 8, 9)} | {("erp.yaml", row) for row in (15, 20, 21, 25)}
    assert "(erp.yaml, line 11)" in places["orders.csv", 9]
    assert "row 1 of the query's result" in places["erp.yaml", 15]


@pytest.mark.parametrize(("where", "warned"), [("", True), ("where: ValidTo IS NULL, ", False)])
def test_rows_that_differ_in_a_date_that_the_item_never_names_get_a_warning(where, warned, tmp_path):
    mapping = (
        "raw:\n  x: {file: x.csv}\ntables:\n"
        f"  bom: {{from: x, {where}columns: {{parent: Head, child: Part, quantity: Qty}}}}"
    )
    bills = "Head,Part,Qty,ValidTo\n007,Frame,1,2020-12-31\n007,Frame,2,\n"
    path = write_exports(tmp_path, mapping, typed={"bom": None, "demand": SMALL["demand"]}, x_csv=bills)
    found = [(p.severity, p.file, p.row, p.column) for p in read(path).problems if "ValidTo" in p.message]
    assert found == [("warning", "x.csv", 3, "ValidTo")] * warned


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("    lookup:", "    where: Market >= '01.07.2027'\n    lookup:", "takes '01.07.2027' for text"),
        ("    lookup:", '    where: Market = "NA"\n    lookup:', "'single' quotation marks"),
        ("    lookup:", "    expect: {sum: {quantity: 1,250}}\n    lookup:", "A number is cut at the comma"),
        ("    columns:", "      q: {from: items, match: {Market: Id}, optional: true}\n    columns:", "finds nothing"),
        ("year(Due)", "nullif(year(Due), 2028)", "period is NULL"),
    ],
)
def test_a_planners_slip_is_named(old, new, words, tmp_path):
    mapping = DEMAND.replace(old, new)
    assert [p for p in read(write_exports(tmp_path, mapping)).problems if words in p.message]
