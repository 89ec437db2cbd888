import pytest

from prodnet.model.problems import SHOWN, errors
from tests.support import SMALL, check, write_network


def swap(table, old, new):
    assert old in SMALL[table]
    return {table: SMALL[table].replace(old, new, 1)}


def more(table, rows):
    return {table: SMALL[table] + rows}


MISTAKES = [
    ({"plants": "plant,fixed_cost\nBrno,€1200\nSuzhou,$800\n"}, "plants", 3, "fixed_cost", "a sign converts nothing"),
    ({"plants": "plant,fixed_cost\nBrno,400.000\nSuzhou,800\n"}, "plants", 2, "fixed_cost", "could be 400 or 400000"),
    ({"plants": "plant,initially_open\nBrno,x\nSuzhou,\n"}, "plants", 3, "initially_open", "does not mean no"),
    ({"periods": "period\n2028\n2027\n"}, "periods", 3, "period", "time order"),
    (swap("segments", "0.85", "85"), "segments", 2, "efficiency", "If you mean 85%"),
    (swap("segments", "0.85", "0"), "segments", 2, "efficiency", "above 0"),
    (swap("segments", "150", ""), "segments", 3, "capacity_hours", "required"),
    (swap("supply", "3.5", "-3.5"), "supply", 2, "unit_cost", "0 or more"),
    (swap("supply", "3.5", "NaN"), "supply", 2, "unit_cost", "'NaN' is not a number"),
    (swap("supply", "3.5", "1e999"), "supply", 2, "unit_cost", "not a number"),
    (swap("supply", "3.5", "1e30"), "supply", 2, "unit_cost", "too large"),
    (swap("plants", "800", "#N/A"), "plants", 3, "fixed_cost", "spreadsheet error"),
    (swap("plants", "800", "25%"), "plants", 3, "fixed_cost", "percentage"),
    (swap("plants", "800", "800,5"), "plants", 3, None, "more cells than the header"),
    (swap("plants", "Suzhou", '"Suzhou'), "plants", 3, None, "quotation mark"),
    (swap("supply", "3.5", '"1,200"'), "supply", 2, "unit_cost", "decimal_mark"),
    ({"supply": "supplier;product;unit_cost\nAcme;Steel;1.200\n"}, "supply", 2, "unit_cost", "ambiguous"),
    ({"plants": "plant;fixed_cost\nBrno;1.5\nSuzhou;2,5\n"}, "plants", 3, "fixed_cost", "decimal point"),
    (swap("workers", "crew,2", "crew,2.5"), "workers", 2, "initial_headcount", "whole number"),
    ({"plants": "plant,keep_open\nBrno,maybe\nSuzhou,\n"}, "plants", 2, "keep_open", "true or false"),
    (swap("products", "component", "compnent"), "products", 3, "kind", "Did you mean 'component'"),
    (swap("deliveries", "Suzhou,NA", "Suzou,NA"), "deliveries", 4, "plant", "Did you mean 'Suzhou'"),
    (swap("demand", "007", "7"), "demand", 2, "product", "Did you mean '007'"),
    (swap("demand", "2028", "2082"), "demand", 3, "period", "not in periods"),
    (swap("routings", "Suzhou,line", "Suzhou,lime"), "routings", 4, "segment", "for plant 'Suzhou'"),
    (more("plants", "Brno,1,1\n"), "plants", 4, None, "also in row 2"),
    (more("bom", "Frame,007,1\n"), "bom", 4, "child", "007 → Frame"),
    (more("bom", "Steel,Frame,1\n"), "bom", 4, "parent", "kind material"),
    (more("supply", "Acme,Frame,1\n"), "supply", 3, "product", "List it in external"),
    (more("transfers", "Brno,Brno,1\n"), "transfers", 3, "to_plant", "itself"),
    (swap("plants", "fixed_cost", "fixed_cots"), "plants", 1, "fixed_cots", "Did you mean 'fixed_cost'"),
    (swap("plants", "fixed_cost", "Fixed cost (EUR)"), "plants", 1, "Fixed cost (EUR)", "Did you mean 'fixed_cost'"),
    (swap("transfers", "unit_cost", "cost"), "transfers", 1, "cost", "Did you mean 'unit_cost'"),
    ({"supply": "supplier,product\nAcme,Steel\n"}, "supply", 1, "unit_cost", "missing"),
    ({"transfers": None, "transfer": SMALL["transfers"]}, "transfers", None, None, "Did you mean 'transfers'"),
    (swap("demand", "period", "Year"), "demand", 1, "Year", "Did you mean 'period'"),
    (swap("plants", "closing_cost", "closure_cost"), "plants", 1, "closure_cost", "Did you mean 'closing_cost'"),
    ({"bom": None, "Bill of materials": SMALL["bom"]}, "bom", None, None, "Did you mean 'bom'"),
    ({"regions": None}, "regions", None, None, "missing"),
    ({"transfers": ""}, "transfers", None, None, "empty"),
    ({"periods": "period,cycle\n2027,a\n2028,b\n2029,a\n"}, "periods", 4, "cycle", "neighbours"),
    ({"supply": "supplier,product,period,unit_cost\nAcme,Steel,2027,3\n"}, "supply", 2, "period", "a blank period"),
    (
        {"plants": "plant,period,max_changes\nBrno,,\nSuzhou,,\nBrno,2028,1\n"},
        "plants",
        4,
        "max_changes",
        "cannot vary",
    ),
    (
        {
            "transfers": (
                "from_plant,to_plant,product,period,unit_cost\nBrno,Suzhou,,,1\nBrno,Suzhou,Frame,,2\n"
                "Brno,Suzhou,,2028,3\n"
            )
        },
        "transfers",
        3,
        "unit_cost",
        "row 4 gives 3",
    ),
    (
        {"regions": "region\nNA\nAsia\nKöln\nMünchen\nÅre\nMalmö\n".encode("utf-8-sig") + b"\xff\n"},
        "regions",
        8,
        None,
        "not valid utf-8",
    ),
]
NO_PLAN = [
    ({"deliveries": "plant,region\nBrno,NA\n"}, "demand", 4, "region", "no plant has a lane"),
    ({"supply": None}, "products", 2, "product", "No supplier sells 'Steel', and '007' needs it"),
    (swap("routings", "Brno,line,crew,Frame,1\n", ""), "products", 3, "product", "Nobody makes or sells 'Frame'"),
    ({"plants": "plant,open_in,close_in\nBrno,,\nSuzhou,2028,2028\n"}, "plants", 3, "close_in", "open_in"),
    (
        {"segments": "plant,segment,capacity_hours,initial_shifts\nBrno,line,900,2\nSuzhou,line,150,\n"},
        "segments",
        2,
        "initial_shifts",
        "above max_shifts",
    ),
    (
        {
            "plants": "plant,space\nBrno,1\nSuzhou,\n",
            "segments": "plant,segment,capacity_hours,space\nBrno,line,900,2\nSuzhou,line,150,\n",
        },
        "plants",
        2,
        "space",
        "take 2 of space",
    ),
    (
        {"supply": "supplier,product,unit_cost,capacity,min_quantity\nAcme,Steel,3,500,600\n"},
        "supply",
        2,
        "min_quantity",
        "above its capacity",
    ),
]
SUSPICIOUS = [
    (more("supply", "Bolt,Steel,3\nDear,Steel,350\n"), "supply", 4, "unit_cost", "100 times"),
    (swap("workers", "100,8", "100,800"), "workers", 3, "hourly_cost", "currency"),
    (
        swap("routings", "Suzhou,line,crew,007,1", "Suzhou,line,crew,007,60"),
        "routings",
        4,
        "hours_per_unit",
        "60 times",
    ),
    (swap("deliveries", "0.25", "5"), "deliveries", 2, "duty_rate", "If you mean 5%"),
    (more("products", "Spare,final,1\n"), "products", 5, "product", "nothing uses it"),
    (more("plants", "Ghost,1,1\n"), "plants", 4, "plant", "nothing uses it"),
    ({"regions": "region,comment\nNA,x\nAsia,\n"}, "regions", 1, "comment", "ignored"),
    (swap("plants", "Suzhou", "Subtotal Europe,1,1\nSuzhou"), "plants", 3, None, "a total"),
    ({"notes": "a,b\n"}, None, None, None, "ignored"),
    (more("plants", "Total,2000.5,20\n"), "plants", 4, None, "a total"),
]


def named(problems, table, row, column, words):
    return [p for p in problems if (p.table, p.row, p.column) == (table, row, column) and words in p.message and p.file]


def test_clean_data_has_no_problem(tmp_path):
    intake = check(write_network(tmp_path))
    assert intake.problems == []
    assert "Every check passed" in intake.data_docs


@pytest.mark.parametrize(("tables", "table", "row", "column", "words"), MISTAKES + NO_PLAN)
def test_a_mistake_is_named_where_it_was_made(tables, table, row, column, words, tmp_path):
    intake = check(write_network(tmp_path, **tables))
    assert intake.network is None
    assert named(errors(intake.problems), table, row, column, words), intake.problems
    assert all(p.no_plan for p in errors(intake.problems)) == ((tables, table, row, column, words) in NO_PLAN)


@pytest.mark.parametrize(("tables", "table", "row", "column", "words"), SUSPICIOUS)
def test_what_is_suspicious_gives_a_warning(tables, table, row, column, words, tmp_path):
    intake = check(write_network(tmp_path, **tables))
    assert intake.network is not None, intake.problems
    assert named(intake.problems, table, row, column, words), intake.problems


def test_all_problems_come_at_once_and_without_echoes(tmp_path):
    tables = (
        swap("segments", "0.85", "85")
        | swap("supply", "3.5", "cheap")
        | swap("routings", "Suzhou", "Suzou")
        | more("bom", "Frame,007,1\n")
    )
    found = errors(check(write_network(tmp_path, **tables)).problems)
    assert sorted((p.table, p.value) for p in found) == [
        ("bom", "007"),
        ("routings", "Suzou"),
        ("segments", "85"),
        ("supply", "cheap"),
    ]


def test_a_long_list_is_cut_with_a_count(tmp_path):
    found = errors(check(write_network(tmp_path, **more("demand", "007,Mars,2027,1\n" * 500))).problems)
    assert (len(found), found[-1].message) == (SHOWN + 1, "... and 480 more like this.")


def test_another_currency_than_the_scenarios_gives_a_warning(tmp_path):
    assert named(
        check(write_network(tmp_path, "currency: EUR", **swap("supply", "3.5", "3.5 USD"))).problems,
        "supply",
        2,
        "unit_cost",
        "USD",
    )


def test_fractional_demand_is_refused_under_whole_units(tmp_path):
    assert named(
        check(write_network(tmp_path, "options: {whole_units: true}", **swap("demand", "60", "60.5"))).problems,
        "demand",
        2,
        "quantity",
        "whole_units",
    )


def test_a_bill_of_materials_past_the_depth_limit_is_refused(tmp_path):
    tables = more("products", "".join(f"P{n},component,0\n" for n in range(150))) | more(
        "bom", "".join(f"P{n},P{n + 1},1\n" for n in range(149))
    )
    assert "deeper than the limit" in errors(check(write_network(tmp_path, **tables)).problems)[0].message


def test_data_docs_keep_names_as_text_and_load_nothing(tmp_path):
    page = check(write_network(tmp_path, **swap("demand", "NA", "<script>x</script>"))).data_docs
    assert "&lt;script&gt;x" in page
    assert "<script" not in page
    assert "http" not in page.replace("http-equiv", "")
