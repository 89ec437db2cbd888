from prodnet.pipelines.scenario.locate import scenario_files
from tests.pipelines.mapping.exports import DEMAND, ITEMS, ORDERS, read, refusals, rows, write_exports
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


def test_an_id_that_was_exported_as_a_float_finds_its_row(tmp_path):
    reading = read(write_exports(tmp_path, orders_csv=ORDERS.replace(",3,", ",3.0,")))
    assert rows(reading, "demand", "product") == [("007",)] * 5
