"""A value that the planner has stated counts, or is refused with its cause."""

import pytest

from prodnet.model.problems import errors
from tests.model.firms import FIRM, firm
from tests.support import about, check, load, published, solve

pytestmark = pytest.mark.thorough

LANES = "plant,region,product,mode,unit_cost,duty_rate,currency\nA,R,,,9,,\n"
VALUED = {"products": "product,kind,customs_value\nP,final,20\n"}
TWO = {
    "products": "product,kind,weight,customs_value\nP,final,1,20\nQ,final,,\n",
    "routings": FIRM["routings"] + "A,line,Q,1,1\n",
    "demand": FIRM["demand"] + "Q,R,1\n",
}
RATES = {"currencies": "currency,rate\nUSD,0.5\n"}
STEPS = "plant,segment,product,route,step,hours_per_unit\nA,line,P,,10,1\nA,line,P,,20,1\n"


@pytest.mark.parametrize(
    ("scenario", "tables", "table", "said"),
    [
        ("", TWO | {"deliveries": "plant,region,cost_per_weight\nA,R,3\n"}, "deliveries", "no weight for 'Q'"),
        ("", TWO | {"transfers": "from_plant,to_plant,co2_per_weight\nA,B,3\n"}, "transfers", "no weight for 'Q'"),
        ("", TWO | {"deliveries": "plant,region,duty_rate\nA,R,5%\n"}, "deliveries", "no customs_value for 'Q'"),
        ("changes: [{table: deliveries, set: {cost_per_weight: 1}}]", {}, "deliveries", "no weight for 'P'"),
        (
            "",
            {
                "external": "external_unit,product,unit_cost\nX,P,1\n",
                "inbound": "source,plant,cost_per_weight\nX,A,1\n",
            },
            "inbound",
            "no weight for 'P'",
        ),
        ("", {"periods": "period,co2_cap\n1,5\n"}, "periods", "Nothing emits"),
        ("", {"periods": "period,co2_price\n1,5\n"}, "periods", "Nothing emits"),
        ("currency: EUR", {"plants": "plant,currency\nA,CNY\nB,CNY\n"}, "plants", "'CNY' has no rate"),
        ("", {"external": "external_unit,product,unit_cost,currency\nX,P,1,USD\n"}, "external", "'USD' has no rate"),
        ("currency: EUR", RATES | {"deliveries": LANES + "B,R,,,$1,,\n"}, "deliveries", "would be read in EUR"),
        ("currency: EUR", RATES | {"deliveries": LANES + "B,R,,,1 €,,USD\n"}, "deliveries", "would be read in USD"),
        ("", RATES | {"deliveries": LANES + "B,R,,,1 USD,,\n"}, "deliveries", "the scenario's currency"),
        ("", {"deliveries": "plant,region,unit_cost\nA,R,1 €\nB,R,£1\n"}, "deliveries", "like the amounts in EUR"),
        (
            "currency: EUR",
            RATES | {"plants": "plant,currency\nA,USD\nB,\n", "routings": FIRM["routings"].replace(",10", ",€10")},
            "routings",
            "would be read in USD",
        ),
        ("currency: EUR", RATES | VALUED | {"deliveries": LANES + "A,R,P,,,5%,USD\n"}, "deliveries", "which is in EUR"),
        ("", {"stock": "plant,product,initial_quantity\nA,P,5\nA,P,5\n"}, "stock", "with the same values"),
        ("", {"external": "external_unit,product,unit_cost,capacity\n" + "X,P,1,5\n" * 2}, "external", "same values"),
        (
            "",
            {"workers": "plant,worker_group,initial_headcount,hours_per_period,hourly_cost\n" + "A,w,1,9,1\n" * 2},
            "workers",
            "with the same values",
        ),
        (
            "changes: [{table: segments, add: [&s {plant: A, segment: s, capacity_hours: 5}, *s]}]",
            {},
            "segments",
            "Make them one",
        ),
        ("", VALUED | {"deliveries": LANES + "B,R,,sea,5,5%,\nB,R,P,,4,,\n"}, "deliveries", "escape the duty"),
        ("", VALUED | {"deliveries": LANES + "B,R,,sea,5,,\nB,R,P,Sea,,5%,\n"}, "deliveries", "the mode 'Sea'"),
        (
            "",
            {"transfers": "from_plant,to_plant,mode,unit_cost,max_quantity\nA,B,sea,1,\nA,B,,,5\n"},
            "transfers",
            "free",
        ),
        ("", {"routings": STEPS + "B,line,P,,20,1\n"}, "routings", "lacks step 10"),
        (
            "changes: [{table: routings, where: {plant: B, step: 20, period: 2}, remove: true}]",
            {"routings": STEPS + "B,line,P,,10,1\nB,line,P,,20,1\n"},
            "routings",
            "lacks step 20",
        ),
        ("", {"routings": STEPS.replace(",,10", ",a,10").replace(",,20", ",A,20")}, "routings", "spelled alike"),
        (
            "",
            {
                "products": "product,kind\nP,final\nM,material\n",
                "supply": "supplier,product,unit_cost\nS,M,1\n",
                "bom": "parent,child,plant,quantity\nP,M,A,1\n",
            },
            "routings",
            "from no parts",
        ),
        ("", {"periods": "period\n2028\n2027\n"}, "periods", "sort the rows"),
    ],
)
def test_what_would_be_dropped_is_refused(scenario, tables, table, said, tmp_path):
    found = errors(check(firm(tmp_path, scenario, **tables)).problems)
    assert [problem.table for problem in found if said in problem.message][:1] == [table], found


@pytest.mark.parametrize(
    ("scenario", "tables", "cost"),
    [
        (
            "",
            {"products": "product,kind,weight\nP,final,0\n", "deliveries": "plant,region,cost_per_weight\nB,R,3\n"},
            4,
        ),
        ("changes: [{table: products, set: {weight: 0}}]", {"deliveries": "plant,region,cost_per_weight\nB,R,3\n"}, 4),
        ("", {"deliveries": LANES + "B,R,,sea,5,,\nB,R,P,,0,,\n"}, 4),
        ("", {"deliveries": LANES + "B,R,,,1,,\n" * 2}, 5),
        ("currency: CAD", {"deliveries": "plant,region,unit_cost\nB,R,$1\n"}, 5),
        ("currency: EUR", RATES | {"deliveries": LANES + "B,R,,,,,USD\nB,R,P,,$2,,\n"}, 5),
        ("currency: EUR", {"deliveries": LANES + "B,R,,,1,,\nB,R,P,,,,EUR\n"}, 5),
        (
            "",
            {"routings": STEPS.replace("unit\n", "unit,unit_cost\n").replace(",1\n", ",1,9\n") + "B,line,P,b,10,1,4\n"},
            4,
        ),
    ],
)
def test_what_is_stated_in_full_passes(scenario, tables, cost, tmp_path):
    path = firm(tmp_path, scenario, **tables)
    assert not errors(check(path).problems)
    assert solve(*load(path)).cost == about(300 * cost)


def test_the_one_currency_of_all_money_is_the_scenarios(tmp_path):
    path = firm(tmp_path, plants="plant,currency\nA,CNY\nB,CNY\n")
    assert not check(path).problems
    assert published(path, tmp_path).record["currency"] == "CNY"
