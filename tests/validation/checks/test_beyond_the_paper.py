"""Mistakes in the input for rules 20 to 28."""

import pytest

from prodnet.model.problems import errors
from tests.model.firms import FIRM, MOVE, firm
from tests.support import check, load, solve, version

pytestmark = pytest.mark.thorough

RATES = {"currencies": "currency,rate\nCZK,0.04\n"}


def rule(text):
    return f"constraints:\n  - {{name: r, {text}}}"


MISTAKES = [
    (
        "",
        {"allocations": "plant,family\nA,FF\n"},
        "allocations.csv, row 2, column family: No product has the family 'FF'",
    ),
    ("", MOVE | {"plants": "plant,initially_open\nA,false\nB,true\n"}, "A starts closed, so it cannot start qualified"),
    ("", {"allocations": "plant\nA\n", "families": "family\nF\n"}, "B has a routing for 'F' and no row in allocations"),
    ("", MOVE | {"families": "family,min_plants,max_plants\nF,2,1\n"}, "min_plants 2 is above max_plants 1"),
    ("", MOVE | {"families": "family,min_plants\nF,3\n"}, "needs 3 plants, and 2 can make it"),
    ("", {"stock": "plant,min_quantity,max_quantity\nA,9,8\n"}, "stock.csv, row 2, column min_quantity"),
    ("", RATES | {"plants": "plant,currency\nA,\nB,CSK\n"}, "row 3, column currency: 'CSK' has no rate. Did you mean"),
    ("", {"plants": "plant,currency\nA,EUR\nB,CZK\n"}, "has no rate"),
    ("", RATES | {"plants": "plant,period,currency\nA,,\nB,,\nB,2,CZK\n"}, "the same in all periods"),
    ("currency: CZK", RATES, "its rate is 1"),
    (
        "",
        {"regions": "region,max_shipping_time\nR,2\n", "deliveries": "plant,region,shipping_time\nA,R,3\n"},
        "within its max_shipping_time",
    ),
    (
        "",
        {"products": "product,kind,weight\nP,final,2 kg\n", "deliveries": "plant,region,cost_per_weight\nA,R,1\n"},
        "column weight",
    ),
    ("", {"sales": "market,price\nR,5\n"}, "The column 'region' is missing"),
    ("objectives: [cost, profit]", {}, "name one of cost and profit"),
    (rule("sum: plants.open, max: 1"), {}, "row 3: `sum` cannot be 'plants.open'"),
    (rule("sum: plants.is_open, where: {plant: C}, max: 1"), {}, "row 3: The rule 'r' names the plant 'C'"),
    (rule("sum: plants.is_open, per: [region], max: 1"), {}, "plants has no key 'region'"),
    (rule("sum: plants.is_open, per: [period], min: 3"), {}, "can never hold: plants.is_open for 1 is 2 at most"),
    (rule("sum: plants.is_open, min: 3, max: 2"), {}, "above its max"),
    (rule("sum: stock.quantity, max: 2"), {}, "names nothing"),
    (rule("sum: costs.amount, min: 2"), {}, "`max` only"),
    (rule("sum: deliveries.quantity, min: 30%"), {}, "a share needs `of`"),
]


@pytest.mark.parametrize(("scenario", "tables", "words"), MISTAKES)
def test_a_mistake_is_named(scenario, tables, words, tmp_path):
    found = errors(check(firm(tmp_path, scenario, **tables)).problems)
    assert any(words in str(problem) for problem in found), found


def test_demand_that_is_free_to_lose_gets_a_warning_under_cost(tmp_path):
    [warning] = check(firm(tmp_path, sales="region,min_share\nR,50%\n")).problems
    assert (warning.severity, warning.row, warning.column) == ("warning", 2, "min_share")


def test_money_that_changes_its_currency_and_stock_that_counts_once_are_refused(tmp_path):
    sales, stock = (
        "region,product,price,lost_sale_cost,currency\nR,,5,9,\nR,P,100,,CZK\n",
        "plant,initial_quantity\nA,5\nA,5\n",
    )
    found = check(firm(tmp_path, **RATES, sales=sales, stock=stock)).problems
    assert {(p.severity, p.row, p.column) for p in found} == {
        ("error", 3, "lost_sale_cost"),
        ("error", 2, None),
        ("error", 3, None),
    }


def test_a_file_named_like_an_absent_table_is_an_error(tmp_path):
    [error] = errors(check(firm(tmp_path, **{"stock 2026": "a,b\n1,2\n"})).problems)
    assert "Did you mean 'stock'?" in error.message


def test_a_title_like_an_absent_column_is_an_error(tmp_path):
    [error] = errors(check(firm(tmp_path, plants="plant,curency\nA,USD\nB,USD\n")).problems)
    assert "Did you mean 'currency'?" in error.message


def test_constraints_append_and_count_towards_the_version(tmp_path):
    parent = firm(tmp_path, rule("sum: production.quantity, where: {plant: B}, per: [period], max: 50"))
    (child := tmp_path / "child.yaml").write_text(
        "extends: scenario.yaml\n"
        "constraints: [{name: s, sum: production.quantity, where: {plant: B, period: 1}, max: 0}]"
    )
    assert solve(*load(child)).cost == pytest.approx(1000 + 2 * 700)
    assert version(child) != version(parent)


def test_a_change_of_family_is_as_if_the_file_said_so(tmp_path):
    tables = {"allocations": "plant,qualification_cost\nB,200\n"}
    changed = firm(tmp_path / "a", "changes: [{table: products, set: {family: G}}]", **tables)
    assert version(changed) == version(firm(tmp_path / "b", products=FIRM["products"].replace(",F", ",G"), **tables))
