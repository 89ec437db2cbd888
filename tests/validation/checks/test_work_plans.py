"""Checks on work plans, local bills and standard costs."""

import pytest

from prodnet.model.network.costing import cost_check
from prodnet.validation.checks.gaps import gap_checks
from prodnet.validation.checks.impossible import source_check
from prodnet.validation.checks.outliers import outlier_checks
from prodnet.validation.checks.standard_costs import standard_cost_checks
from prodnet.validation.checks.structure import cycle_check
from prodnet.validation.validator import Validator
from tests.model.shops import CREWS, ROUTINGS, SHOP
from tests.support import CASES, about, load, write_network


def far_from_the_books(network):
    return Validator().validate("", standard_cost_checks(network))


def gaps(folder, **tables):
    return Validator().validate("", gap_checks(network(folder, **tables)))


def network(folder, **tables):
    return load(write_network(folder, "", SHOP, **tables))[0]


@pytest.mark.parametrize(
    ("at_b", "lacking"),
    [
        ([("", 10)], [("error", "at 'B' lacks step 20")]),
        ([("x", 20)], [("warning", "at 'B' (route 'x') lacks step 10")]),
        ([("", 10), ("", 20), ("", 1.5)], [("error", "at 'A' lacks step 1.5")]),
        ([("", 10), ("", 20)], []),
        ([("", "")], []),
        ([("x", 10), ("x", 20), ("y", 10), ("y", 20), ("y", 30)], []),
    ],
)
def test_a_work_plan_that_lacks_another_plants_step(at_b, lacking, tmp_path):
    routings = ROUTINGS + "A,cut,,P,,10,,1,,\nA,oven,,P,,20,,1,,\n"
    routings += "".join(f"B,line,,P,{route},{step},,1,,\n" for route, step in at_b)
    found = gaps(tmp_path, routings=routings)
    for problem, (severity, words) in zip(found, lacking, strict=True):
        assert problem.severity == severity and words in problem.message


def test_steps_are_no_peers_of_each_other(tmp_path):
    routings = ROUTINGS + "A,cut,,P,,1,,0.01,,\nA,oven,,P,,2,,9,,\nA,spare,,P,,3,,0.02,,\n"
    found = Validator().validate("", outlier_checks(network(tmp_path, routings=routings)))
    assert not [p for p in found if p.table == "routings"]


def test_a_plant_with_no_bill_of_its_own_and_no_general_one(tmp_path):
    [found] = gaps(tmp_path, bom="parent,child,plant,quantity\nP,M,A,1\n")
    assert (found.severity, found.row, "'B' would make it from no parts" in found.message) == ("error", 4, True)


def test_a_cycle_among_the_bills_of_two_plants():
    [found] = Validator().validate("", [cycle_check(load(CASES / "extended-local-bill-cycle" / "scenario.yaml")[0])])
    assert "(rows 2, 3)" in found.message


@pytest.mark.parametrize(
    ("bom", "sound"),
    [("P,N,,1\nP,M,B,1\n", True), ("P,M,,1\nP,N,B,1\n", True), ("P,M,,1\nP,N,A,1\nP,N,B,1\n", False)],
)
def test_one_plant_that_can_get_its_parts_is_enough(bom, sound, tmp_path):
    tables = {"bom": f"parent,child,plant,quantity\n{bom}", "supply": "supplier,product,unit_cost\nS,M,1\n"}
    found = Validator().validate("", [source_check(network(tmp_path, **tables))])
    assert ["No supplier sells 'N'" in p.message for p in found] == [True] * (not sound)


BOOKS = {
    "plants": "plant,initially_open\nA,true\nB,false\n",
    "products": (
        "product,kind,standard_cost\nN,material,0.5\nM,material,2\nP,final,50\nC,component,0\nlost,final,9\nQ,final,\n"
    ),
    "supply": "supplier,product,period,unit_cost\nS,M,,2\nS,M,2,90\nT,M,,3\nS,N,,0.5\n",
    "external": "external_unit,product,unit_cost\nX,C,6\nX,P,1\n",
    "bom": "parent,child,plant,quantity\nP,N,,99\nP,M,A,4\nP,N,A,2\nP,C,A,1\nlost,Q,,1\n",
    "workers": CREWS + "A,crew,1,100,20,\n",
    "routings": ROUTINGS
    + "A,cut,crew,P,,10,,9,0.5,1\nA,oven,crew,P,,20,,1,,2\nA,spare,,P,,20,,1,,30\nA,spare,,P,,,,1,,34\n"
    + "B,line,,P,,,,1,,0\nA,cut,,lost,,,,1,,1\n",
}


def test_costs_are_rolled_up(tmp_path):
    p = (4 * 2 + 2 * 0.5 + 6) + (1 + 0.5 * 20) + (2 + 1 * 20)
    assert cost_check(sound := network(tmp_path, **BOOKS)).rows() == [
        ("C", 0, 6, None),
        ("M", 2, 2, 1),
        ("N", 0.5, 0.5, 1),
        ("P", 50, about(p), about(p / 50)),
        ("lost", 9, None, None),
    ]
    assert far_from_the_books(sound) == []


def test_a_price_per_pack_is_caught_with_the_most_money_first(tmp_path):
    supply = "supplier,product,unit_cost\nS,M,48\nS,N,50\n"
    bom = "parent,child,quantity\nP,M,4\nP,N,1\n"
    found = far_from_the_books(network(tmp_path, **BOOKS | {"supply": supply, "bom": bom}))
    assert [p.row for p in found] == [4, 3, 2]  # 200 * 225, 800 * 46 and 200 * 49.5, though N is off by most
    assert "the price of 'M'" in found[0].message
    assert "24 times its standard_cost of 2. On the 800 units needed, the difference is 36,800" in found[1].message


def test_minutes_read_as_hours_are_caught(tmp_path):
    routings = ROUTINGS + "A,cut,crew,P,,10,,30,,1\nA,oven,crew,P,,20,,60,,2\n"
    [found] = far_from_the_books(network(tmp_path, **BOOKS | {"routings": routings}))
    assert "'P' costs 1,818" in found.message and "minutes" in found.message


def test_many_differences_are_no_flood(tmp_path):
    names = [f"m{number}" for number in range(1, 41)]
    found = far_from_the_books(
        network(
            tmp_path,
            products="product,kind,standard_cost\nP,final,820\n" + "".join(f"{name},material,1\n" for name in names),
            supply="supplier,product,unit_cost\n" + "".join(f"S,{name},12\n" for name in names),
            bom="parent,child,quantity\n" + "".join(f"P,{name},{name[1:]}\n" for name in names),
        )
    )
    assert len(found) == 6 and "'P'" in found[0].message and "'m40'" in found[1].message
    assert "36 more" in found[-1].message and f"costs {(12 * 820 + 3) / 820:,.0%} of" in found[-1].message


@pytest.mark.parametrize(
    ("first", "second", "column"),
    [
        ("Main,10", ",20", "route"),
        ("Main,10", "main,20", "route"),
        (",10", ",", "step"),
        ("Main,10", "Main,20", None),
        ("cast,10", "forged,20", None),
    ],
)
def test_a_slip_that_turns_steps_into_alternatives(first, second, column, tmp_path):
    found = gaps(tmp_path, routings=ROUTINGS + f"A,cut,,P,{first},,1,,\nA,oven,,P,{second},,1,,\n")
    assert [(p.row, p.column) for p in found] == [(3, column)] * bool(column)
