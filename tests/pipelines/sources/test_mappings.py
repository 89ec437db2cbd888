import pytest

from pipelines.ingest import limits as file_limits
from pipelines.scenario.locate import scenario_files
from pipelines.sources import limits
from pipelines.sources.engine import Engine, QueryError
from tests.pipelines.sources.exports import DEMAND, ITEMS, ORDERS, read, refusals, rows, write_exports
from tests.support import SMALL, check, version, write_network

RAW = DEMAND.partition("tables:")[0]


def test_the_same_network_has_the_same_version_typed_or_mapped(tmp_path):
    path = write_exports(tmp_path / "mapped", DEMAND + "    expect: {rows: 5, sum: {quantity: 210.0001}}")
    assert version(path) == version(write_network(tmp_path / "typed"))
    assert read(path).counts.rows() == [("demand", "orders", 5, 0, 5)]
    assert [file.name for file in scenario_files(path.parent)] == ["scenario.yaml"]


def test_steps_run_in_their_order(tmp_path):
    mapping = """
    raw:
      plan: {file: plan.csv, types: {"20*": number}}
      items: {file: items.csv, types: {Id: number}}
      markets: {file: markets.csv}
    tables:
      demand:
        - from: plan
          unpivot: {keep: [Item (id), No], name: year, value: units}
          where: "units > 1 -- a comment"
          lookup:
            no: {from: items, match: {Item (id): Id}}
            m: {from: markets, match: {upper(no.Sort): Sort, year: Year}, where: "Live = 'y' AND m.Least::INT <= units"}
          having: m.Market IN (SELECT region FROM typed.regions)
          columns: {product: no.No, region: Market, period: year, quantity: "units * No::INT"}
          expect: {rows: 2}
        - typed
    """
    path = write_exports(
        tmp_path,
        mapping,
        typed={"demand": "product,region,quantity\n007,Asia,40\n"},
        plan_csv="Item (id),No,2027,2028\n3,10,6,7\n99,10,1,\n2,10,5,\n",
        markets_csv="Sort,Year,Market,Live,Least\nFINAL,2027,NA,y,0\nFINAL,2028,NA,y,7\nFINAL,2028,Asia,n,0\n"
        "FINAL,2028,Asia,y,8\nCOMPONENT,2027,Mars,y,0\n",
    )
    reading = read(path)
    assert rows(reading, "demand", "product", "region", "period", "quantity", "source_file", "source_row") == [
        ("007", "NA", "2027", 60, "plan.csv", 2),
        ("007", "NA", "2028", 70, "plan.csv", 2),
        ("007", "Asia", None, 40, "data/demand.csv", 2),
    ]
    assert reading.counts.rows() == [("demand", "plan", 4, 2, 2)]


def test_a_value_is_a_column_a_constant_or_an_expression(tmp_path):
    mapping = """
    raw:
      x: {file: x.csv}
    tables:
      plants:
        from: x
        columns: {plant: a - b, name: {value: "it's"}, fixed_cost: 2027, opening_cost: "2027", closing_cost: "3",
                  keep_open: yes, space: 1/4, open_in: 007}
    """
    reading = read(write_exports(tmp_path, mapping, typed={"plants": None}, x_csv="a - b,2027\nUlm,5\n"), ["plants"])
    columns = ("plant", "name", "fixed_cost", "opening_cost", "closing_cost", "keep_open", "space", "open_in")
    assert reading.tables["plants"].typed.select(columns).rows() == [("Ulm", "it's", 2027, 5, 3, True, 0.25, "007")]


def test_a_lookup_finds_exactly_one_row(tmp_path):
    orders = ORDERS + "B1,03,NA,2027-01-01,1\nB2,,NA,2027-01-01,1\nB3,2,NA,2027-01-01,1\nB4,03,NA,2027-01-01,1\n"
    found = refusals(write_exports(tmp_path, orders_csv=orders, items_csv=ITEMS + "2,Other,final\n,Blank,final\n"))
    assert [(p.file, p.row, p.column, p.value) for p in found] == [
        ("orders.csv", 7, "Item", "03"),
        ("orders.csv", 8, "Item", None),
        ("orders.csv", 9, "Item", "2"),
    ]
    assert "Did you mean '3'?" in found[0].message and "1 more row" in found[0].message
    assert "items.csv, row 3 and 5" in found[2].message
    assert all("(erp.yaml, line 8)" in problem.message for problem in found)
    optional = DEMAND.replace("Id}}", "Id}, optional: true}\n    having: p.Id IS NOT NULL")
    assert len(rows(read(write_exports(tmp_path, optional, orders_csv=orders)), "demand", "product")) == 6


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


def test_a_table_comes_from_one_place_unless_it_says_typed(tmp_path):
    [twice] = refusals(write_exports(tmp_path / "a", typed={"demand": SMALL["demand"]}))
    assert (twice.file, twice.row) == ("erp.yaml", 5) and "data/demand.csv" in twice.message
    [lacking] = refusals(write_exports(tmp_path / "b", RAW + "tables: {demand: [typed]}"))
    assert "has no table demand" in lacking.message


def test_mappings_merge_under_extends(tmp_path):
    write_exports(tmp_path)
    (tmp_path / "next").mkdir()
    (tmp_path / "next" / "new.csv").write_text(ORDERS.replace(",25", ",26"))
    (child := tmp_path / "next" / "child.yaml").write_text(
        "extends: ../scenario.yaml\nsources:\n  raw: {orders: {file: new.csv}}\n"
        "changes: [{table: demand, scale: {quantity: 2}}]\n"
    )
    assert rows(read(child), "demand", "quantity", "source_file")[0] == (26, "new.csv")
    assert check(child).network["demand"]["quantity"].sum() == 2 * 211
    child.write_text(
        "extends: ../scenario.yaml\nsources:\n  tables:\n    demand:\n"
        "      sql: SELECT '007' AS product, 'NA' AS region, count(*) AS quantity FROM orders;"
    )
    assert rows(read(child), "demand", "quantity") == [(5,)]


def test_periods_may_be_mapped_and_are_never_left_in_a_chance_order(tmp_path):
    mapping = DEMAND + "  periods: {sql: 'SELECT DISTINCT year(Due) AS period FROM (FROM orders ORDER BY Due DESC)'}"
    reading = read(write_exports(tmp_path, mapping, typed={"periods": None}))
    assert rows(reading, "periods", "period") == [("2027",), ("2028",)]
    assert "ORDER BY" in reading.problems[0].message


@pytest.mark.parametrize(
    "query",
    [
        "FROM read_csv('orders.csv')",
        "FROM 'orders.csv'",
        "FROM duckdb_settings()",
        "FROM information_schema.tables",
        "SELECT current_setting('threads')",
        "FROM query('FROM orders')",
        "COPY orders TO 'copy.csv'",
        "SELECT 1; DROP TABLE orders",
        "SET threads = 4",
    ],
)
def test_a_query_reaches_nothing_but_its_tables(query, tmp_path):
    [problem] = refusals(write_exports(tmp_path, f'{RAW}tables:\n  demand: {{sql: "{query}"}}'))
    assert problem.row == 5 and ("out of reach" in problem.message or "Only one SELECT" in problem.message)


def test_the_engine_itself_is_locked(tmp_path):
    (tmp_path / "a.csv").write_text("a\n1\n")
    engine = Engine()
    for statement in (
        f"FROM '{tmp_path}/a.csv'",
        f"COPY (SELECT 1) TO '{tmp_path}/b.csv'",
        "SET enable_external_access = true",
    ):
        with pytest.raises(QueryError, match=r"disabled|locked"):
            engine.run(statement)
    engine.close()


@pytest.mark.parametrize(
    ("module", "limit", "value", "query", "words"),
    [
        (limits, "QUERY_SECONDS", 0.5, "max(hash(i)) AS quantity FROM range(10000000000000) t(i)", "0.5 seconds"),
        (limits, "QUERY_BYTES", 50e6, "len(repeat('x', 100000000 + i)) AS quantity FROM range(9) t(i)", "more memory"),
        (file_limits, "ROWS", 1000, "i AS quantity FROM range(10000000000000) t(i)", "1,000 rows"),
    ],
)
def test_a_query_past_a_limit_is_refused(module, limit, value, query, words, tmp_path, monkeypatch):
    monkeypatch.setattr(module, limit, value)
    mapping = f"{RAW}tables:\n  demand:\n    sql: SELECT '007' AS product, 'NA' AS region, {query}"
    [problem] = refusals(write_exports(tmp_path, mapping))
    assert problem.row == 5 and words in problem.message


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


def test_an_id_that_was_exported_as_a_float_finds_its_row(tmp_path):
    reading = read(write_exports(tmp_path, orders_csv=ORDERS.replace(",3,", ",3.0,")))
    assert rows(reading, "demand", "product") == [("007",)] * 5
