"""Mistakes in the input for rules 29 to 34."""

import pytest

from prodnet.model.problems import errors
from tests.model.firms import candidate, firm
from tests.support import check, copy_case

pytestmark = pytest.mark.thorough

OFFER = {"external": "external_unit,product,unit_cost\nE,P,3\n"}
BREAKS = "source,product,from_quantity,rate,applies\n"


def change(text):
    return f"changes:\n  - {{{text}}}"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("invest-discount-falling", "Rates must rise"),
        ("invest-repeats-in-a-cycle", "a flexitime cycle of its own"),
        ("invest-repeats-missing-years", "give it a `repeats` of 1"),
        ("invest-tax-needs-profit", "objectives: [profit]"),
    ],
)
def test_a_known_case(name, words, tmp_path):
    problem, *_ = errors(check(copy_case(name, tmp_path / "case")).problems)
    assert words in problem.message and problem.row


@pytest.mark.parametrize(
    ("scenario", "tables", "words"),
    [
        ("", {"periods": "period,tax_rate\n1,30\n"}, "row 2, column tax_rate: 30 is out of range"),
        ("", {"plants": candidate(build_time=1.5)}, "column build_time: 1.5 is not a whole number"),
        ("", {"plant_products": "plant,yield\nA,0\n"}, "column yield: 0 is out of range"),
        ("", OFFER | {"discounts": BREAKS + "E,P,5,100%,\n"}, "from 0 to below 1"),
        ("", OFFER | {"discounts": BREAKS + "E,P,5,0.1,\nE,P,9,0.2,above\n"}, "both `all` and `above`"),
        (
            "",
            OFFER | {"products": "product,kind\nP,final\nQ,final\n", "discounts": BREAKS + "E,Q,5,0.1,\n"},
            "discounts.csv, row 2, column product: 'E' has no offer of 'Q'",
        ),
        ("options: {discount_rate: 8}", {}, "If you mean 8%, write that, or 0.08"),
        (change("table: routings, grow: {unit_cost: 1.07}"), {}, "takes a rate, and not a factor"),
        (change("table: routings, grow: {lead_time: 7%}"), {}, "row 3, column lead_time: lead_time cannot vary"),
        (change("table: deliveries, scale: {customs_value: 2}"), {}, "take the product's"),
        ("constraints: [{name: r, sum: costs.amount, where: {category: tax}, max: 1}]", {}, "which no rule counts"),
        (
            "analyses: {sweeps: [{name: s, table: periods, column: repeats, values: [2]}]}",
            {"periods": "period,cycle\n1,a\n2,a\n"},
            "A point of this sweep is not allowed",
        ),
    ],
)
def test_a_mistake_names_its_place_and_cause(scenario, tables, words, tmp_path):
    [problem] = errors(check(firm(tmp_path, scenario, **tables)).problems)
    assert words in str(problem)


def test_likely_slips_are_warnings_and_stated_readings_pass(tmp_path):
    tables = OFFER | {
        "periods": "period,repeats,tax_rate\n2027,1,30%\n2029,2,30%\n2031,3,30%\n2032,,\n",
        "plants": candidate(tax_rate=0.1),
        "plant_products": "plant,yield\nA,3%\n",
        "deliveries": "plant,region,duty_rate,customs_value\nA,R,0.1,60\n",
        "discounts": BREAKS + "E,P,5,0.1,\n",
    }
    found = check(firm(tmp_path, change("table: external, remove: true"), **tables)).problems
    assert [(each.severity, each.table, each.row, each.column) for each in found] == [
        ("warning", "periods", 4, "repeats"),
        ("warning", "periods", 5, "tax_rate"),
        ("warning", "plants", 3, "tax_rate"),
        ("warning", "plant_products", 2, "yield"),
    ]


def test_building_time_warns_of_months_and_of_a_yearly_budget(tmp_path):
    rule = "constraints: [{name: capex, sum: costs.amount, per: period, max: 9000}]"
    never, budget = check(firm(tmp_path, rule, plants=candidate(build_time=18))).problems
    assert (never.severity, never.row, never.column) == ("warning", 3, "build_time")
    assert "'capex' counts a whole opening_cost in the period of the opening" in budget.message
